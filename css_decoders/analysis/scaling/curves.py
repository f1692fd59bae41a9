"""One quantity against a swept parameter for several code sizes, and where the curves cross."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from css_decoders.arrays import BoolArray, FloatArray

# A form is rejected if its χ² is less likely than this.
REJECTION_LEVEL = 0.01
# A trend with size counts once it is this many standard errors from zero.
SIGNIFICANT = 2.5
# A turn is sought among all pairs of sizes at every rate, so it needs more.
_SIGNIFICANT_TURN = 4.0

# A rate that rests on under about ten failures has no trustworthy standard error.
_LARGEST_RELATIVE_ERROR = 1 / 3
# An exact value has no standard error, but a fit needs a finite weight for it.
_LEAST_RELATIVE_ERROR = 1e-5
_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Curves:
    """Measurements, as four (points,) arrays sorted by distance and then by p.

    They are independent, unless `shared_shots` says that each curve comes from one set of shots.
    """

    distance: FloatArray
    p: FloatArray
    value: FloatArray
    stderr: FloatArray
    shared_shots: bool = False

    @classmethod
    def of(cls, points: ArrayLike, *, shared_shots: bool = False) -> Self:
        """Return the curves through (distance, p, value, stderr) rows."""
        table = np.asarray(points, dtype=float).reshape(-1, 4)
        distance, p, value, stderr = table[np.lexsort((table[:, 1], table[:, 0]))].T
        wrong = (
            ~np.isfinite(table).all(axis=1) | (table[:, 0] <= 0) | (table[:, 2:] < 0).any(axis=1)
        )
        if wrong.any():
            raise ValueError(
                f"The point (distance, p, value, stderr) = {tuple(table[wrong][0].tolist())} is "
                "not a measurement. Each must be finite, with a positive distance."
            )
        return cls(distance, p, value, stderr, shared_shots)

    def __len__(self) -> int:
        return len(self.p)

    def __getitem__(self, kept: BoolArray) -> Self:
        columns = (self.distance[kept], self.p[kept], self.value[kept], self.stderr[kept])
        return type(self)(*columns, self.shared_shots)

    @property
    def distances(self) -> FloatArray:
        return np.unique(self.distance)

    @cached_property
    def error(self) -> FloatArray:
        """The standard errors. Exact values get the best of the others, lest they rule a fit."""
        sampled = (self.stderr > 0) & (self.stderr < self.value / 10)
        relative = self.stderr[sampled] / self.value[sampled]
        least = max(relative.min() if sampled.any() else 0, _LEAST_RELATIVE_ERROR)
        return np.maximum(self.stderr, least * self.value + _TINY)

    @property
    def reliable(self) -> BoolArray:
        """Which points have an error that a fit can trust."""
        return self.error < _LARGEST_RELATIVE_ERROR * self.value

    def at_distance(self, distance: float) -> Self:
        return self[self.distance == distance]

    def interpolated(self, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return (distances, rates) values and errors, which are NaN beyond each curve's ends."""

        def along(curve: Curves, heights: FloatArray) -> FloatArray:
            logs = np.interp(rates, curve.p, np.log(heights + _TINY), left=np.nan, right=np.nan)
            return np.exp(logs)

        curves = [self.at_distance(distance) for distance in self.distances]
        values = np.array([along(curve, curve.value) for curve in curves])
        return values, np.array([along(curve, curve.error) for curve in curves])


class LineFit(NamedTuple):
    """A weighted straight line. Its `height` at the `centre` is independent of its slope.

    The errors are widened by √(χ²/freedom) where that exceeds one.
    """

    centre: float
    height: float
    height_stderr: float
    slope: float
    slope_stderr: float
    chi_squared: float
    freedom: int

    @classmethod
    def through(cls, x: FloatArray, y: FloatArray, weights: FloatArray) -> Self:
        """Return the fit to points whose weights are their inverse variances."""
        centre, height = (float(np.average(each, weights=weights)) for each in (x, y))
        information = float(weights @ (x - centre) ** 2)
        slope = float(weights @ ((x - centre) * (y - height))) / information
        chi_squared, freedom = float(weights @ (y - height - slope * (x - centre)) ** 2), len(x) - 2
        widening = max(1.0, chi_squared / freedom) if freedom else 1.0
        errors = [(widening / each) ** 0.5 for each in (float(weights.sum()), information)]
        return cls(centre, height, errors[0], slope, errors[1], chi_squared, freedom)

    def __call__(self, x: Any) -> Any:
        return self.height + self.slope * (x - self.centre)

    @property
    def rejected(self) -> bool:
        return bool(self.freedom and chdtrc(self.freedom, self.chi_squared) < REJECTION_LEVEL)


class Trend(NamedTuple):
    """How a quantity changes with code size at each p. Negative means that larger codes win.

    `mean` is its mean over sizes, `growth` its slope against log distance, and
    `score` is that in standard errors.
    """

    p: FloatArray
    mean: FloatArray
    mean_error: FloatArray
    growth: FloatArray
    score: FloatArray


class Crossing(NamedTuple):
    """A change of the trend's sign near `p`, certainly between `low` and `high`.

    It is `rising` if larger codes win below it and lose above it.
    """

    p: float
    low: float
    high: float
    rising: bool


class Turn(NamedTuple):
    """A value that falls up to `distance`, then rises by `factor` up to `end`; or the reverse."""

    distance: float
    end: float
    factor: float

    def __str__(self) -> str:
        first, then = ("falls", "rises") if self.factor > 1 else ("rises", "falls")
        ratio = max(self.factor, 1 / self.factor)
        size = f"{ratio:.3g}-fold" if ratio >= 2 else f"by {100 * abs(self.factor - 1):.2g}%"
        return f"{first} up to d = {self.distance:g}, then {then} {size} up to d = {self.end:g}"


def find_turn(points: Curves) -> Turn | None:
    """Return where the trend with distance significantly reverses, among points at one rate."""
    value, error = points.value + _TINY, points.error
    for sign in (1, -1):
        at = int(np.argmin(sign * value + error))
        scores = sign * (value - value[at]) / np.hypot(error, error[at])
        if min(scores[: at + 1].max(), scores[at:].max()) > _SIGNIFICANT_TURN:
            end = at + int(scores[at:].argmax())
            # An error that is as large as the value makes this the least factor that is certain.
            low, high = np.maximum(value, error)[[at, end]]
            return Turn(float(points.distance[at]), float(points.distance[end]), float(high / low))
    return None


def size_trend(curves: Curves) -> Trend:
    """Return the trend at every p that at least two of the curves span."""
    rates = np.unique(curves.p)
    values, errors = (array.reshape(-1, len(rates)) for array in curves.interpolated(rates))
    shared = np.isfinite(values).sum(axis=0) > 1
    values, errors = values[:, shared], errors[:, shared]
    sizes = np.where(np.isfinite(values), np.log(curves.distances)[:, None], np.nan)
    sizes -= np.nanmean(sizes, axis=0)
    contrast = np.nansum(sizes * values, axis=0)
    return Trend(
        p=rates[shared],
        mean=np.nanmean(values, axis=0),
        mean_error=np.nanmean(errors, axis=0) / len(errors) ** 0.5,
        growth=contrast / np.nansum(sizes**2, axis=0),
        score=contrast / np.sqrt(np.nansum((sizes * errors) ** 2, axis=0)),
    )


def find_crossings(curves: Curves) -> list[Crossing]:
    """Return the significant crossings in order of p. Rising and falling ones alternate."""
    trend = size_trend(curves)
    crossings: list[Crossing] = []
    for left, right in pairwise(_significant_runs(trend.score, pooled=not curves.shared_shots)):
        rising = bool(trend.score[right[0]] > 0)
        changes_sign = rising == (trend.score[left[0]] < 0)
        # Noise on a plateau can change the sign too, but the curves do not climb there.
        losing, winning = (right, left) if rising else (left, right)
        climb = trend.mean[losing].max() - trend.mean[winning].max()
        climbs = climb > SIGNIFICANT * trend.mean_error[losing].max()
        is_new = not crossings or crossings[-1].rising != rising
        if changes_sign and climbs and is_new:
            crossings.append(_crossing(trend, left, right, rising))
    return crossings


def _significant_runs(scores: FloatArray, *, pooled: bool) -> list[list[int]]:
    """Return the runs of one sign that hold a significant score or, if `pooled`, sum to one."""

    def strength(run: FloatArray) -> float:
        return float(max(abs(run).max(), abs(run.sum()) / len(run) ** 0.5 if pooled else 0))

    runs = [list(run) for _, run in groupby(range(len(scores)), key=lambda i: scores[i] > 0)]
    return [run for run in runs if strength(scores[run]) >= SIGNIFICANT]


def _crossing(trend: Trend, left: list[int], right: list[int], rising: bool) -> Crossing:
    """Interpolate between two runs, and bracket with the nearest rates that are certain alone."""
    certain = np.abs(trend.score) >= SIGNIFICANT
    low = max((i for i in left if certain[i]), default=left[0])
    high = min((i for i in right if certain[i]), default=right[-1])
    ends = [left[-1], right[0]]
    p = np.average(trend.p[ends], weights=np.abs(trend.growth[ends[::-1]]) + _TINY)
    return Crossing(float(p), float(trend.p[low]), float(trend.p[high]), rising)
