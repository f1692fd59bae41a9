"""The crossing of curves, from one scaling form: its errors, and where to sample next."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, logit

from css_decoders.analysis.scaling.ansatz import TYPICAL_NU, Ansatz, NoThresholdError
from css_decoders.analysis.scaling.curves import (
    REJECTION_LEVEL,
    SIGNIFICANT,
    Crossing,
    Curves,
    find_crossings,
    find_turn,
    size_trend,
)
from css_decoders.arrays import BoolArray, FloatArray

_RESAMPLES = 500

# Half-widths of the fit window in the scaling variable x, widest first. The odds of failure change
# by about a factor of e for each unit of x.
WINDOWS = (3.0, 2.0, 1.4, 1.0, 0.7, 0.5)
_WIDEST_GAP = 2.0
_FEWEST_POINTS = 5
_POINTS_FOR_DEGREE = {3: 9, 2: 6, 1: _FEWEST_POINTS}
_LEAST_CONVERGED_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class ScalingFit:
    """A fitted scaling form and the points that it was fitted to.

    The bootstrap errors are widened by √(χ²/degrees of freedom) where that exceeds one, and
    further if the form is `rejected` or the grid is too `coarse` to follow the curves. `shifts`
    says how far the threshold moves with half the "window", without the "smallest_size" and with
    a "correction" to scaling; None where the data are too few to tell.
    """

    ansatz: Ansatz
    points: Curves
    stderr: float
    nu_stderr: float
    shifts: dict[str, float | None]
    coarse: bool

    @property
    def threshold(self) -> float:
        return self.ansatz.threshold

    @property
    def chi_squared(self) -> float:
        return self.ansatz.chi_squared(self.points)

    @property
    def degrees_of_freedom(self) -> int:
        return _freedom(self.ansatz, self.points)

    @property
    def rejected(self) -> bool:
        """Whether the points scatter about the form by more than their errors explain."""
        return _rejected(self.ansatz, self.points)


def first_crossing(curves: Curves) -> Crossing:
    """Return the crossing at the lowest p, or raise NoThresholdError with what is seen instead."""
    if len(curves.distances) < 2:
        raise NoThresholdError("a threshold needs at least two distances")
    if crossings := find_crossings(curves):
        return crossings[0]
    if not curves.value.any():
        raise NoThresholdError("no crossing in range: every value is zero, so raise the rates")
    one_rate = len(np.unique(curves.p)) == 1
    verdict = "one rate cannot show a crossing" if one_rate else "no crossing in range"
    raise NoThresholdError(f"{verdict}: {_trend_in_words(curves)}")


def _trend_in_words(curves: Curves) -> str:
    for p in np.unique(curves.p):
        if turn := find_turn(curves[curves.p == p]):
            return f"at p = {p:g} the value {turn}"
    scores = size_trend(curves).score
    wins, loses = (scores < -SIGNIFICANT).any(), (scores > SIGNIFICANT).any()
    if wins == loses:
        return "the distances cannot be told apart, so take more shots or a wider range"
    seen = f"larger codes do {'better' if wins else 'worse'} wherever they differ"
    end, way, p = (-1, "above", curves.p.max()) if wins else (0, "below", curves.p.min())
    if abs(scores[end]) < SIGNIFICANT:
        return f"{seen}, but look alike at {p:g}, so take more shots or add rates {way} that"
    return f"{seen}, so try rates {way} {p:g}"


def fit_crossing(curves: Curves, crossing: Crossing) -> ScalingFit:
    """Fit the scaling form around one crossing, or raise NoThresholdError with the reason."""
    try:
        ansatz, points = best_fit(curves, crossing)
        widening = max(1, ansatz.chi_squared(points) / _freedom(ansatz, points)) ** 0.5
        stderr, nu_stderr = (widening * _bootstrap(ansatz, points)).tolist()
    except NoThresholdError as error:
        raise NoThresholdError(
            f"the curves cross between {crossing.low:.6g} and {crossing.high:.6g}, but {error}, "
            "so add rates or shots there"
        ) from None
    gap_error = _gap_error(ansatz, points)
    shifts = _shifts(ansatz, points)
    # A form that χ² rejects is usually spoiled by the smallest codes.
    misfit = (shifts["smallest_size"] or 0) if _rejected(ansatz, points) else 0
    stderr = math.hypot(stderr, gap_error, misfit)
    return ScalingFit(ansatz, points, stderr, nu_stderr, shifts, coarse=gap_error > 0)


def best_fit(curves: Curves, crossing: Crossing) -> tuple[Ansatz, Curves]:
    """Return the fitted form and the points in its window, without the work of finding errors."""
    ansatz, points = _widest_good_fit(usable_points(curves, crossing), crossing)
    if not points.p.min() <= ansatz.threshold <= points.p.max():
        raise NoThresholdError("the fit leaves the sampled range")
    return ansatz, points


def usable_points(curves: Curves, crossing: Crossing) -> Curves:
    """Drop the points that belong to another crossing, and those without a reliable error."""
    ours = np.ones(len(curves), dtype=bool)
    for other in find_crossings(curves):
        ours &= np.abs(curves.p - crossing.p) <= np.abs(curves.p - other.p)
    ours |= (crossing.low <= curves.p) & (curves.p <= crossing.high)
    return _enough(curves[ours & curves.reliable])


def _enough(points: Curves, *, distances: int = 2) -> Curves:
    sizes, counts = np.unique(points.distance, return_counts=True)
    if len(points) < _FEWEST_POINTS or len(sizes) < distances or (counts > 1).sum() < 2:
        raise NoThresholdError("too few points lie near the crossing")
    return points


def _first_guess(curves: Curves, crossing: Crossing) -> Ansatz:
    """Return a form that holds only the scales of the data, and a typical ν."""
    trend = size_trend(curves)
    if len(trend.p) < 2:
        raise NoThresholdError("too few points lie near the crossing")
    height = float(np.exp(np.interp(crossing.p, trend.p, np.log(trend.mean))))
    # Any ceiling well above the crossing serves near it; the true plateau serves best far away.
    ceiling = max(0.5, 2.5 * height, 1.02 * float(curves.value.max()))
    largest = float(curves.distance.max())
    stretched = (curves.p - crossing.p) * (curves.distance / largest) ** (1 / TYPICAL_NU)
    rise = logit(curves.value / ceiling) - logit(height / ceiling)
    # The plateau says nothing about the slope at the crossing.
    sloping = rise < max(1, np.sort(rise)[_FEWEST_POINTS - 1]) * (1 + 1e-9)
    sloping &= (rise < 0) | (np.abs(stretched) <= np.abs(stretched[rise < 0]).max(initial=0))
    slope = np.abs(rise[sloping]).sum() / np.abs(stretched[sloping]).sum()
    return Ansatz(crossing.p, 1 / slope, ceiling, largest, np.array([0, 1 / TYPICAL_NU]))


def _core(curves: Curves, crossing: Crossing) -> BoolArray:
    """Return which points belong in any window: those that hold the crossing between them."""
    rates = np.unique(curves.p)
    above, each_side = np.searchsorted(rates, crossing.p, side="right"), 1 + curves.shared_shots
    nearest = np.isin(curves.p, rates[max(above - each_side, 0) : above + each_side])
    bracketed = (crossing.low <= curves.p) & (curves.p <= crossing.high)
    return nearest | (bracketed & curves.shared_shots)


def _widest_good_fit(curves: Curves, crossing: Crossing) -> tuple[Ansatz, Curves]:
    """Narrow the window until χ² accepts the form. If it never does, take the best attempt."""
    guess = _first_guess(curves, crossing)
    reach = np.abs(guess.x(curves.distance, curves.p))
    always = _core(curves, crossing) | (reach <= np.sort(reach)[_FEWEST_POINTS - 1])
    attempts: list[tuple[Ansatz, Curves]] = []
    # With shared shots, further points add no information and χ² cannot judge the form.
    for window in (0.0,) if curves.shared_shots else WINDOWS:
        points = curves[always | (reach <= window)]
        if attempts and len(points) < _POINTS_FOR_DEGREE[3]:
            break
        with suppress(NoThresholdError):
            ansatz = _refit(guess, points)
            if not _rejected(ansatz, points):
                return ansatz, points
            attempts.append((ansatz, points))
    if not attempts:
        raise NoThresholdError("no scaling form fits them")
    return min(attempts, key=lambda fit: fit[0].chi_squared(fit[1]) / _freedom(*fit))


def _refit(start: Ansatz, points: Curves, *, corrected: bool = False) -> Ansatz:
    _enough(points, distances=2 + corrected)
    degree = max(k for k, needed in _POINTS_FOR_DEGREE.items() if len(points) >= needed)
    return start.started(points, degree=degree, corrected=corrected).fitted(points)


def _freedom(ansatz: Ansatz, points: Curves) -> int:
    return len(points) - len(ansatz.parameters)


def _rejected(ansatz: Ansatz, points: Curves) -> bool:
    return bool(chdtrc(_freedom(ansatz, points), ansatz.chi_squared(points)) < REJECTION_LEVEL)


def _bootstrap(ansatz: Ansatz, points: Curves) -> FloatArray:
    """Return the spread of the threshold and ν over fits to points redrawn within their errors."""
    noise = np.random.default_rng(0).normal(size=(_RESAMPLES, len(points)))
    if points.shared_shots:
        # Shared shots move a whole curve up or down together.
        noise = noise[:, np.searchsorted(points.distances, points.distance)]
    fits = ansatz.refitted(points, points.value + points.error * noise)
    if len(fits) < _LEAST_CONVERGED_SHARE * _RESAMPLES:
        raise NoThresholdError("they are too noisy for a stable fit")
    spread: FloatArray = np.std([(fit.threshold, fit.nu) for fit in fits], axis=0, ddof=1)
    return spread


def _gap_error(ansatz: Ansatz, points: Curves) -> float:
    """Return an allowance for interpolating across a gap between rates that is too wide to trust.

    It vanishes at the ends of the gap, and is at most an eighth of the gap in its middle.
    """
    offsets = points.p - ansatz.threshold
    below, above = -offsets[offsets <= 0].max(), offsets[offsets >= 0].min()
    gap, trusted = below + above, _WIDEST_GAP * ansatz.width
    return float(below * above / (2 * gap) * (1 - (trusted / gap) ** 2)) if gap > trusted else 0.0


def _shifts(ansatz: Ansatz, points: Curves) -> dict[str, float | None]:
    def shift(kept: Curves, *, corrected: bool = False) -> float | None:
        try:
            return _refit(ansatz, kept, corrected=corrected).threshold - ansatz.threshold
        except NoThresholdError:
            return None

    reach = np.abs(ansatz.x(points.distance, points.p))
    return {
        "window": shift(points[reach <= reach.max() / 2]),
        "smallest_size": shift(points[points.distance > points.distance.min()]),
        "correction": shift(points, corrected=True),
    }


class Region(NamedTuple):
    """Where curves cross, and the change in p over which the largest code's odds grow by e."""

    centre: float
    width: float


def critical_region(curves: Curves, crossing: Crossing) -> Region:
    """Return the region of a fit or, failing that, of the rates around the crossing."""
    try:
        ansatz, _ = best_fit(curves, crossing)
    except NoThresholdError:
        return Region(crossing.p, (crossing.high - crossing.low) / 2)
    return Region(ansatz.threshold, ansatz.width)


def round_step(step: float) -> float:
    """Return the nearest 0.01·2**k. Grids of such steps nest, so they share their rates."""
    return math.ldexp(0.01, round(math.log2(step / 0.01)))


def rates_around(centre: float, step: float, *, each_side: int) -> list[float]:
    """Return the multiple of `step` nearest the centre, and its neighbours on each side.

    >>> rates_around(0.1092, 0.005, each_side=2)
    [0.1, 0.105, 0.11, 0.115, 0.12]
    """
    middle = round(centre / step)
    return [float(f"{(middle + k) * step:.12g}") for k in range(-each_side, each_side + 1)]
