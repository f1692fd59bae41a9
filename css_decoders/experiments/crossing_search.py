"""Locating crossings with few shots, so that the full run can spend its shots there."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from css_decoders.analysis.scaling.crossing_fit import (
    Region,
    critical_region,
    rates_around,
    round_step,
)
from css_decoders.analysis.scaling.curves import SIGNIFICANT, Curves, find_crossings, size_trend
from css_decoders.analysis.series import curves_of, split_into_series
from css_decoders.analysis.thresholds.series_fit import can_be_fitted
from css_decoders.experiments.running.stopping import Stop
from css_decoders.results.results import Results

Measure = Callable[[Sequence[float], Stop], Results]
Allows = Callable[[float], bool]


@dataclass(frozen=True, kw_only=True)
class _Scan:
    """The rates that a scan starts with, those that it may add one at a time, and its effort.

    A `thorough` scan tries every rate before it gives up on a decoder. Each of the `pilots` runs
    only if those before it left a crossing unfound. In the full run a point ends at `failures`,
    unless the user said when.
    """

    first: tuple[float, ...]
    higher: tuple[float, ...]
    lower: tuple[float, ...]
    pilots: tuple[Stop, ...]
    zooms: int
    each_side: int
    thorough: bool
    failures: int | None = None


_CODE_CAPACITY = _Scan(
    first=(0.05, 0.08, 0.12, 0.18),
    higher=(0.26, 0.36, 0.5, 0.7, 1.0),
    lower=(0.03, 0.015, 0.007, 0.003, 0.001, 0.0003),
    pilots=(Stop(shots=2000), Stop(shots=16_000)),
    zooms=2,
    each_side=3,
    thorough=True,
)
# Here a shot costs far more above threshold than below, so the scan climbs in small steps, and
# spends few shots where failures are common.
_REPEATED_ROUNDS = _Scan(
    first=(0.003, 0.005),
    higher=tuple(float(f"{0.007 * 1.3**step:.2g}") for step in range(16)),
    lower=(0.002, 0.001, 0.0005, 0.0002),
    pilots=(Stop(shots=8000, failures=150), Stop(shots=8000, failures=400)),
    zooms=1,
    each_side=2,
    thorough=False,
    failures=400,
)
# Curves that are level and above this have saturated.
_PLATEAU = 0.4
# T′ and I′ cross near the best decoder, so they are followed only this much further.
_BEYOND_DECODERS = 1.3
_EXTENSIONS = 3
_LEAST_EACH_SIDE = 2


def search(
    measure: Measure,
    allows: Allows,
    stop: Stop,
    repeated_rounds: bool = False,
    explore: Measure | None = None,
) -> Results:
    """Return full-length rows around every quantity's crossing, or the scan if there is none.

    `measure` samples every distance at some rates, and `explore` does so for the scan, if that
    differs. `allows` says if the noise has a rate. `repeated_rounds` is for circuits and faulty
    measurements, whose thresholds are lower.
    """
    explore = explore or measure
    scan = _REPEATED_ROUNDS if repeated_rounds else _CODE_CAPACITY
    rates = list(filter(allows, scan.first)) or list(filter(allows, scan.lower))
    for most in scan.pilots:
        pilot = replace(most, shots=min(most.shots, stop.shots))
        rates, results = _widened(explore, allows, pilot, scan, rates)
        if all(map(find_crossings, _curves(results))):
            break
    regions = _regions(results)
    if not regions:
        note = (
            f"A search from {rates[0]:g} to {rates[-1]:g} with up to {pilot.shots:,} shots found "
            "no crossing, so those are the rows. Give the rates yourself to look elsewhere."
        )
        return replace(results, notes=(*results.notes, note))
    for _ in range(scan.zooms):
        rates = sorted({*rates, *_covering(regions.values(), allows, each_side=1)})
        # Further rates can dissolve a marginal crossing, which then keeps its first region.
        regions |= _regions(explore(rates, pilot))
    if not (stop.shots_given or stop.may_end_early):
        stop = replace(stop, failures=scan.failures)
    final = _covering(regions.values(), allows, each_side=scan.each_side)
    return _extended(measure, allows, stop, final) if len(final) > 1 else measure(rates, stop)


def _widened(
    measure: Measure, allows: Allows, pilot: Stop, scan: _Scan, rates: list[float]
) -> tuple[list[float], Results]:
    """Widen the range towards each crossing that it lacks, until there are no more rates to try."""
    while True:
        results = measure(rates, pilot)
        higher = [rate for rate in scan.higher if rate > rates[-1] and allows(rate)]
        lower = [rate for rate in scan.lower if rate < rates[0] and allows(rate)]
        decoders = _curves(results, decoders_only=True)
        found = [crossings[0].p for crossings in map(find_crossings, decoders) if crossings]
        is_past = len(found) == len(decoders) and rates[-1] > _BEYOND_DECODERS * max(
            found, default=0
        )
        uncrossed = [curves for curves in _curves(results) if not find_crossings(curves)]
        untried = [
            *(higher if not is_past and not all(map(_ends_above_threshold, uncrossed)) else []),
            *(lower if not all(map(_ever_wins, uncrossed)) else []),
            *(higher + lower if scan.thorough and len(found) < len(decoders) else []),
        ]
        if not untried:
            return rates, results
        rates = sorted({*rates, untried[0]})


def _ever_wins(curves: Curves) -> bool:
    return bool((size_trend(curves).score <= -SIGNIFICANT).any())


def _ends_above_threshold(curves: Curves) -> bool:
    """Return whether, at the highest rate, larger codes lose or all have saturated."""
    trend = size_trend(curves)
    if len(trend.p) < 2:
        return False
    climbs = trend.mean[-1] - trend.mean[-2] > 2 * SIGNIFICANT * trend.mean_error[-1]
    saturated = trend.mean[-1] > _PLATEAU and not climbs and trend.score[-1] > -SIGNIFICANT
    return bool(saturated or trend.score[-1] >= SIGNIFICANT)


def _extended(measure: Measure, allows: Allows, stop: Stop, rates: list[float]) -> Results:
    """Return the full run, with more rates wherever it puts a crossing at or past their end."""
    results = measure(rates, stop)
    step = round_step(min(high - low for low, high in pairwise(rates)))
    for _ in range(_EXTENSIONS):
        more = {rate for curves in _curves(results) for rate in _lacking(curves, rates, step)}
        if not (more := set(filter(allows, more)) - {0, *rates}):
            break
        rates = sorted({*rates, *more})
        results = measure(rates, stop)
    return results


def _lacking(curves: Curves, rates: list[float], step: float) -> list[float]:
    """Return the rates that would put the crossing of these curves well inside the grid."""
    if crossings := find_crossings(curves):
        centre = crossings[0].p
        inside = rates[_LEAST_EACH_SIDE - 1] <= centre <= rates[-_LEAST_EACH_SIDE]
        return [] if inside else rates_around(centre, step, each_side=_LEAST_EACH_SIDE)
    foreseen = _foreseen_crossing(curves)
    if foreseen is None:
        return []
    # The change of sign becomes certain only some way past the crossing.
    if 2 * foreseen > rates[0] + rates[-1]:
        return rates_around(max(foreseen, rates[-1]) + step, step, each_side=1)
    return rates_around(min(foreseen, rates[0]) - step, step, each_side=1)


def _foreseen_crossing(curves: Curves) -> float | None:
    """Return where the trend with size is heading for zero, if that is within a grid's length."""
    trend = size_trend(curves)
    if len(trend.p) < 2 or not trend.mean.all() or abs(trend.score).max() < SIGNIFICANT:
        return None
    slope, intercept = np.polyfit(trend.p, trend.growth / trend.mean, 1)
    is_near = abs(slope * trend.p.mean() + intercept) < 1.5 * abs(slope) * np.ptp(trend.p)
    return float(-intercept / slope) if is_near else None


def _curves(results: Results, *, decoders_only: bool = False) -> list[Curves]:
    series = filter(can_be_fitted, split_into_series(results.rows))
    return [curves_of(each.rows) for each in series if each.is_decoder or not decoders_only]


def _regions(results: Results) -> dict[int, Region]:
    """Return the region of each series that crosses, by its place among the series."""
    return {
        place: critical_region(curves, first)
        for place, curves in enumerate(_curves(results))
        for first in find_crossings(curves)[:1]
    }


def _covering(regions: Iterable[Region], allows: Allows, *, each_side: int) -> list[float]:
    """Return evenly spaced rates that reach about one width to each side of every centre.

    A region that earlier ones have all but covered adds nothing.
    """
    rates: set[float] = set()
    for centre, width in regions:
        below = sum(centre - 1.5 * width <= rate <= centre for rate in rates)
        above = sum(centre <= rate <= centre + 1.5 * width for rate in rates)
        if min(below, above) < each_side:
            step = round_step(width / max(each_side, 1.5))
            rates.update(filter(allows, rates_around(centre, step, each_side=each_side)))
    return sorted(rates)
