"""The figures of a threshold run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from css_decoders.analysis.caveats import Caveats
from css_decoders.analysis.grouping import grouped
from css_decoders.analysis.series import Series, listed, shared_name
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.analysis.thresholds.series_fit import Fit, can_be_fitted
from css_decoders.plots import style
from css_decoders.plots.comparison import comparison_sheet
from css_decoders.plots.markers import OPEN
from css_decoders.plots.one_series import draw_collapse, draw_curves
from css_decoders.plots.sandwich import draw_sandwich
from css_decoders.plots.sheet import Panel, Sheet, share_failure_axis
from css_decoders.results.rows import BASELINE, TRACE_DISTANCE

_SUMMARY_CURVES = 3
_LONGEST_TICK = 22
_CROSSING: dict[str, Any] = {"marker": "|", "markersize": 11, "color": style.MUTED}


class _Fitted(NamedTuple):
    series: Series
    fit: Fit


def threshold_sheet(results: Thresholds, series: Sequence[Series], kind: str) -> Sheet:
    """Return the "curves" or the "collapse" of every series, the "sandwich", or a "summary"."""
    pairs = zip(filter(can_be_fitted, series), results.fits, strict=True)
    figures = {
        "summary": _summary,
        "curves": _curves,
        "collapse": _collapses,
        "sandwich": _sandwiches,
    }
    panels = figures[kind](results, [_Fitted(*pair) for pair in pairs])
    return Sheet(panels, shared_name(series), finish=share_failure_axis)


def _curves(results: Thresholds, fitted: Sequence[_Fitted]) -> list[Panel]:
    draw = partial(draw_curves, parameter=results.parameter)
    return [partial(draw, series=series, fit=fit) for series, fit in fitted]


def _collapses(results: Thresholds, fitted: Sequence[_Fitted]) -> list[Panel]:
    draw = partial(draw_collapse, parameter=results.parameter)
    return [partial(draw, series=s, fit=fit) for s, fit in fitted if fit.threshold is not None]


def _sandwiches(results: Thresholds, _: Sequence[_Fitted]) -> list[Panel]:
    """Return a panel for the largest code of each series."""
    panels: list[Panel] = []
    placed = (point for point in results.bounds if point.p is not None)
    for points in grouped(placed, lambda point: point.series).values():
        largest = max(point.distance or 0 for point in points)
        points = [point for point in points if (point.distance or 0) == largest]
        panels.append(partial(draw_sandwich, points=points, parameter=results.parameter))
    return panels


def _variants(results: Thresholds, leaders: Sequence[_Fitted]) -> list[Panel]:
    """Return one panel with the largest code under every variant, if there are several."""
    if len({fit.variant for _, fit in leaders}) < 2:
        return []
    largest = max(row.distance or 0 for series, _ in leaders for row in series.rows)
    cut = [
        replace(series, rows=rows)
        for series, _ in leaders
        if (rows := tuple(row for row in series.rows if row.distance == largest))
    ]
    title = f"the variants at d = {largest}"
    return list(comparison_sheet(cut, results.parameter, overlaid=None, title=title).panels)


def _summary(results: Thresholds, fitted: Sequence[_Fitted]) -> list[Panel]:
    """Return the most telling curves, one collapse, one sandwich, and all thresholds."""
    leaders = [group[0] for group in grouped(fitted, lambda each: each.series.name).values()]
    others = [each for each in fitted if each not in leaders]
    contrasts = [each for each in others if each.series.kind == BASELINE]
    contrasts += [each for each in others if each.fit.quantity == TRACE_DISTANCE]
    shown = leaders + contrasts[: max(0, _SUMMARY_CURVES - len(leaders))]
    placed = [each for each in fitted if each.fit.threshold is not None]
    estimates = partial(_draw_estimates, placed=placed, parameter=results.parameter)
    return [
        *_curves(results, shown),
        *_collapses(results, placed[:1]),
        *(_variants(results, leaders) or _sandwiches(results, fitted)[:1]),
        *([estimates] if len(placed) > 1 else []),
    ]


def _draw_estimates(axes: Axes, placed: Sequence[_Fitted], parameter: str) -> None:
    order = list(dict.fromkeys(each.series.name for each in placed))
    placed = sorted(placed, key=lambda e: (order.index(e.series.name), e.series.kind == BASELINE))
    fits = [each.fit for each in placed]
    decoders = list(dict.fromkeys(each.fit.quantity for each in placed if each.series.is_decoder))
    looks = dict(zip(decoders, style.decoder_styles(decoders), strict=True))
    for line, fit in enumerate(fits):
        look = looks.get(fit.quantity, {"color": style.MUTED, "marker": "h"})
        look = {"color": look["color"], "marker": look["marker"]} | (
            OPEN if fit.approximate else {}
        )
        axes.plot(fit.threshold or 0, line, zorder=3, **_CROSSING)
        if fit.extrapolated is not None:
            ends = [fit.extrapolated_low or 0, fit.extrapolated_high or 0]
            axes.plot(ends, [line, line], color=look["color"], linewidth=1.6)
            axes.plot(fit.extrapolated, line, markersize=6, **look)
    names = [
        listed([style.plain(fit.series), style.short_name(fit.quantity)]) + " ≈" * fit.approximate
        for fit in fits
    ]
    _name_lines(axes, names)
    approximate = [fit for fit in fits if fit.approximate]
    style.label(
        axes,
        x=style.parameter_name(parameter),
        title="all thresholds",
        subtitle="with 95% intervals; | is the crossing",
        warning=f"≈ {Caveats.on_shared_shots(approximate).of_engine}" if approximate else "",
    )


def _name_lines(axes: Axes, names: Sequence[str]) -> None:
    """Name each line at its tick or, lest long names squeeze every panel, just above it."""
    lines, size = range(len(names)), min(8.5, 150 / len(names))
    axes.set_ylim(len(names) - 0.5, -0.7)
    if max(map(len, names)) <= _LONGEST_TICK:
        axes.set_yticks(lines, names, fontsize=size)
        return
    axes.set_yticks(lines, [""] * len(names))
    for line, name in enumerate(names):
        place = ((0, line), (3, 4), ("axes fraction", "data"), "offset points")
        axes.annotate(name, *place, fontsize=0.85 * size, color=style.INK, in_layout=False)
