"""The threshold of infinite codes, from how the curves of finite ones depart from one crossing.

At the threshold, and at no other rate, the curves approach a limit with distance:

    height(d) = limit + A·d**(−ω) + B·d**(−2ω)

Each curve is smoothed by itself, which assumes nothing about ν. A rate is then as likely to be the
threshold as its heights are to follow this law, averaged over the unknown A, B and ω.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtrc, logit

from css_decoders.analysis.scaling.ansatz import Ansatz, NoThresholdError
from css_decoders.analysis.scaling.crossing_fit import WINDOWS
from css_decoders.analysis.scaling.curves import REJECTION_LEVEL, Curves
from css_decoders.arrays import FloatArray

_EXPONENTS = np.geomspace(0.5, 4, 25)
_FEWEST_SIZES = 3
# The usual sizes of c and e. As priors, they keep a curve from swerving beyond its last point.
_TYPICAL_BENDS = np.array([0.3, 0.07])
# How far from the crossing a threshold is sought, and how far beyond the sampled rates, in x.
_REACH, _BEYOND = 3.0, 1.0
_CANDIDATES = 201
_ZOOMS = 2
# As shares of the posterior's peak: where that ends, and the most that may lie at the end of reach.
_FOOT, _NEGLIGIBLE = 0.005, 0.05


class Extrapolation(NamedTuple):
    """The threshold of infinite codes, its 95% interval, and the least distance that gave it."""

    threshold: float
    low: float
    high: float
    smallest: int


class Drift(NamedTuple):
    """The crossing of two small codes and that of two large ones, and the error of the change."""

    small: tuple[int, int]
    large: tuple[int, int]
    first: float
    last: float
    stderr: float

    def __str__(self) -> str:
        small, large = ("d = {} and {}".format(*pair) for pair in (self.small, self.large))
        return f"from {self.first:.4g} for {small} to {self.last:.4g} for {large}"


@dataclass(frozen=True, eq=False)
class SmoothCurves:
    """height = a_d + b_d·x + c·x² + e·x³, fitted to the logit of the values near a crossing.

    The scaling variable x and the ceiling of the logit are those of the crossing's `ansatz`.
    """

    ansatz: Ansatz
    points: Curves
    coefficients: FloatArray
    covariance: FloatArray
    rejected: bool

    @classmethod
    def near(cls, ansatz: Ansatz, curves: Curves) -> Self:
        """Return the fit in the widest window that χ² accepts, or else in the narrowest."""
        reach = np.abs(ansatz.x(curves.distance, curves.p))
        fits = []
        for window in WINDOWS:
            points = _with_slopes(curves[reach <= window])
            if len(points) <= 2 * len(points.distances) or len(points.distances) < _FEWEST_SIZES:
                continue
            fits.append(cls._fitted(ansatz, points))
            if not fits[-1].rejected:
                break
        if not fits:
            raise NoThresholdError("that needs three distances, each with rates near the crossing")
        return fits[-1]

    @classmethod
    def _fitted(cls, ansatz: Ansatz, points: Curves) -> Self:
        share = points.value / ansatz.ceiling
        error = points.error / (points.value * (1 - share))
        terms = _terms(ansatz, points, points.distance, points.p) / error[:, None]
        priors = np.eye(terms.shape[1])[-2:] / _TYPICAL_BENDS[:, None]
        terms, targets = np.vstack([terms, priors]), np.append(logit(share) / error, [0, 0])
        solver = np.linalg.pinv(terms)
        coefficients = solver @ targets
        chi_squared = float(((terms @ coefficients - targets) ** 2).sum())
        freedom = len(targets) - len(coefficients)
        covariance = solver @ solver.T * max(1, chi_squared / freedom)
        rejected = bool(chdtrc(freedom, chi_squared) < REJECTION_LEVEL)
        return cls(ansatz, points, coefficients, covariance, rejected)

    @property
    def candidates(self) -> FloatArray:
        """Evenly spaced rates, as far as the curves can be followed."""
        centre, width, p = self.ansatz.threshold, self.ansatz.width, self.points.p
        low = max(centre - _REACH * width, p.min() - _BEYOND * width)
        high = min(centre + _REACH * width, p.max() + _BEYOND * width)
        return np.linspace(max(low, 0) if p.min() >= 0 else low, high, _CANDIDATES)

    def heights(self, distances: FloatArray, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the (rates, distances) heights, and their covariance at each rate."""
        terms = _terms(self.ansatz, self.points, *np.meshgrid(distances, rates))
        return terms @ self.coefficients, terms @ self.covariance @ terms.mT


def extrapolate(curves: SmoothCurves) -> Extrapolation:
    """Return the threshold, without the smallest codes if χ² says that they break the law."""
    distances = curves.points.distances
    while True:
        rates, density, chi_squared = _zoomed_posterior(curves, distances)
        accepted = chdtrc(len(distances) - 2, chi_squared) >= REJECTION_LEVEL
        if accepted or len(distances) == _FEWEST_SIZES:
            break
        distances = distances[1:]
    if not accepted:
        raise NoThresholdError("the curves approach no common limit, so use larger distances")
    at_ends = np.interp(curves.candidates[[0, -1]], rates, density, left=0, right=0)
    if at_ends.max() > _NEGLIGIBLE * density.max():
        raise NoThresholdError("the data do not bound it, so add larger distances or more shots")
    low, threshold, high = _quantiles(rates, density, [0.025, 0.5, 0.975])
    return Extrapolation(threshold, low, high, int(distances[0]))


def drift(curves: SmoothCurves) -> Drift | None:
    """Return where the middle distance crosses the smallest and the largest, if it does."""
    sizes = curves.points.distances
    small, middle, large = map(int, sizes[[0, len(sizes) // 2, -1]])
    first, last = _crossing(curves, small, middle), _crossing(curves, middle, large)
    if first is None or last is None:
        return None
    change = last[1] - first[1]
    stderr = float(change @ curves.covariance @ change) ** 0.5
    return Drift((small, middle), (middle, large), first[0], last[0], stderr)


def _crossing(curves: SmoothCurves, small: int, large: int) -> tuple[float, FloatArray] | None:
    """Return where two curves cross, and the derivatives of that rate by the coefficients."""
    rates = curves.candidates
    terms = _terms(curves.ansatz, curves.points, *np.meshgrid([small, large], rates))
    difference = terms[:, 1] - terms[:, 0]
    gap = difference @ curves.coefficients
    changes = np.flatnonzero(np.diff(gap > 0))
    if not len(changes):
        return None
    at = changes[np.abs(rates[changes] - curves.ansatz.threshold).argmin()]
    slope = (gap[at + 1] - gap[at]) / (rates[at + 1] - rates[at])
    return float(rates[at] - gap[at] / slope), -difference[at] / slope


def _with_slopes(points: Curves) -> Curves:
    """Drop the distances that have a single point."""
    sizes, counts = np.unique(points.distance, return_counts=True)
    return points[np.isin(points.distance, sizes[counts > 1])]


def _terms(ansatz: Ansatz, fitted: Curves, distance: FloatArray, p: FloatArray) -> FloatArray:
    """Return what each coefficient multiplies, along a last axis."""
    x = ansatz.x(distance, p)[..., None]
    own = distance[..., None] == fitted.distances
    return np.concatenate([own, own * x, x**2, x**3], axis=-1)


def _posterior(
    curves: SmoothCurves, distances: FloatArray, rates: FloatArray
) -> tuple[FloatArray, float]:
    """Return the relative probability that each rate is the threshold, and the least χ².

    Differences between heights are free of the limit. They are normal about zero, with the
    covariance of the data plus that of the corrections, whose amplitudes are not known.
    """
    heights, covariance = curves.heights(distances, rates)
    differences = np.diff(np.eye(len(distances)), axis=0)
    # A correction is about 1/d at the smallest size, and the next one is about its square.
    first = ((distances / distances[0]) ** -_EXPONENTS[:, None] / distances[0])[:, None, :, None]
    corrections = first @ first.mT + first**2 @ first.mT**2
    spread = differences @ (covariance + corrections) @ differences.T
    observed = differences @ heights[..., None]
    chi_squared = (observed * np.linalg.solve(spread, observed[None])).sum(axis=(-2, -1))
    log_density = -(chi_squared + np.linalg.slogdet(spread)[1]) / 2
    return np.exp(log_density - log_density.max()).sum(axis=0), float(chi_squared.min())


def _zoomed_posterior(
    curves: SmoothCurves, distances: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """Return rates that resolve the posterior however narrow it is, and what it gives at them."""
    rates = curves.candidates
    for _ in range(_ZOOMS):
        density, _ = _posterior(curves, distances, rates)
        low, high = rates[_ends_of_peak(density)]
        rates = np.linspace(low, high, _CANDIDATES)
    return rates, *_posterior(curves, distances, rates)


def _ends_of_peak(density: FloatArray) -> list[int]:
    """Return where the highest peak has died away. Far beyond it, saturated curves meet again."""
    peak, low = density.argmax(), np.flatnonzero(density < _FOOT * density.max())
    return [low[low < peak].max(initial=0), low[low > peak].min(initial=len(density) - 1)]


def _quantiles(rates: FloatArray, density: FloatArray, levels: list[float]) -> list[float]:
    below = (np.cumsum(density) - density / 2) / density.sum()
    return [float(rate) for rate in np.interp(levels, below, rates)]
