"""Locating crossings with few shots, so that the full run can spend its shots there."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from css_decoders.analysis.scaling.curves import SIGNIFICANT, Curves, find_crossings, size_trend
from css_decoders.analysis.scaling.zoom import Region, critical_region, rates_around, round_step
from css_decoders.analysis.series import curves_of, grouped
from css_decoders.baselines.registry import BASELINES
from css_decoders.experiments.running.stopping import Stop
from css_decoders.results.results import Results
from css_decoders.results.rows import MEASURES, Row

Measure = Callable[[Sequence[float], Stop], Results]

# The scan starts where most thresholds lie, and moves outwards one rung at a time.
_FIRST_RATES = (0.05, 0.08, 0.12, 0.18)
_HIGHER_RATES = (0.26, 0.36, 0.5, 0.7, 1.0)
_LOWER_RATES = (0.03, 0.015, 0.007, 0.003, 0.001, 0.0003)
_PILOT_SHOTS = (2000, 16_000)
_ZOOMS = 2
_STEPS_EACH_SIDE = 3


def search(measure: Measure, allows: Callable[[float], bool], stop: Stop) -> Results:
    """Return full-length rows around every decoder's crossing, or the scan if there is none.

    `measure` samples every distance at some rates, and `allows` says if the noise has a rate.
    """
    for shots in _PILOT_SHOTS:
        pilot = Stop(shots=min(shots, stop.shots))
        rates, results = _scan(measure, allows, pilot)
        if all(map(find_crossings, _guides(results.rows))):
            break
    if not _regions(results.rows):
        note = (
            f"A search from {rates[0]:g} to {rates[-1]:g} with {pilot.shots:,} shots found no "
            "crossing, so those are the rows. Give the rates yourself to look elsewhere."
        )
        return replace(results, notes=(*results.notes, note))
    for _ in range(_ZOOMS):
        rates = sorted({*rates, *filter(allows, _grid(_regions(results.rows), each_side=1))})
        results = measure(rates, pilot)
    # Further rates can dissolve a marginal crossing.
    regions = _regions(results.rows)
    final = list(filter(allows, _grid(regions, each_side=_STEPS_EACH_SIDE))) if regions else rates
    return measure(final, stop)


def _scan(
    measure: Measure, allows: Callable[[float], bool], pilot: Stop
) -> tuple[list[float], Results]:
    """Widen the range until every guide crosses, or the rungs run out."""
    higher, lower = (list(filter(allows, rungs)) for rungs in (_HIGHER_RATES, _LOWER_RATES))
    rates = list(filter(allows, _FIRST_RATES)) or lower
    while True:
        results = measure(rates, pilot)
        uncrossed = [curves for curves in _guides(results.rows) if not find_crossings(curves)]
        if not uncrossed or not (higher or lower):
            return rates, results
        never_wins = any((size_trend(curves).score > -SIGNIFICANT).all() for curves in uncrossed)
        rungs = lower if lower and (never_wins or not higher) else higher
        rates = sorted({*rates, rungs.pop(0)})


def _guides(rows: Sequence[Row]) -> list[Curves]:
    """Return the curves of each baseline and of the first rule, which stands for all rules."""
    decoders = grouped((row for row in rows if row.quantity not in MEASURES), lambda r: r.quantity)
    rules = [name for name in decoders if name not in BASELINES]
    return [curves_of(group) for name, group in decoders.items() if name not in rules[1:]]


def _regions(rows: Sequence[Row]) -> list[Region]:
    guides = _guides(rows)
    return [critical_region(each, first) for each in guides for first in find_crossings(each)[:1]]


def _grid(regions: Sequence[Region], *, each_side: int) -> list[float]:
    """Return evenly spaced rates that reach about one width to each side of every centre."""
    step = round_step(min((region.width for region in regions), default=1) / (each_side + 0.5))
    around = (rates_around(region.centre, step, each_side=each_side) for region in regions)
    return sorted(set().union(*around))
