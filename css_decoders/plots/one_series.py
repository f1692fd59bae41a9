"""Panels that show one series: against p, against distance, and collapsed on its fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from css_decoders.analysis.caveats import Caveats
from css_decoders.analysis.grouping import grouped
from css_decoders.analysis.scaling.ansatz import Ansatz
from css_decoders.analysis.scaling.crossing_fit import best_fit, first_crossing
from css_decoders.analysis.scaling.curves import Curves
from css_decoders.analysis.series import Series, curves_of
from css_decoders.analysis.suppression import each_round, suppression_of
from css_decoders.analysis.text import factor_text
from css_decoders.analysis.thresholds.series_fit import Fit
from css_decoders.analysis.thresholds.tables import threshold_cells
from css_decoders.arrays import FloatArray
from css_decoders.plots import style
from css_decoders.plots.markers import draw_rows, height, key_to_marks
from css_decoders.results.rows import Row
from css_decoders.results.tables import with_error

_SMOOTH = 100
_CROSSING: dict[str, Any] = {"color": style.MUTED, "linewidth": 0.9, "linestyle": (0, (4, 2))}


def draw_curves(axes: Axes, series: Series, parameter: str, fit: Fit | None = None) -> None:
    """Draw the quantity against p for each distance, with any threshold and crossing.

    A decoder at a single rate is drawn against distance instead.
    """
    rows = series.rows
    if series.is_decoder and len({row.p for row in rows}) == 1:
        draw_suppression(axes, series, parameter)
        return
    style.choose_scales(axes, [row.p or 0 for row in rows], list(map(height, rows)))
    curves = sorted(grouped(rows, lambda row: row.distance or 0).items())
    for index, (distance, curve) in enumerate(curves):
        look = _look(series, index, len(curves))
        draw_rows(axes, [row.p or 0 for row in curve], curve, label=f"$d$ = {distance}", **look)
    style.label(
        axes,
        x=style.parameter_name(parameter),
        y=_value_name(series),
        title=_title(series),
        subtitle=_mark_threshold(axes, fit) if fit else "",
        warning=key_to_marks(axes, rows, joined=not series.ambiguous),
    )
    style.legend(axes)


def draw_suppression(axes: Axes, series: Series, parameter: str) -> None:
    """Draw the failure rate against distance for each p, per round if there are rounds."""
    per_round = any(row.per_round is not None for row in series.rows)
    rows: Sequence[Row] = series.rows
    if per_round:
        rows = [each_round(row) for row in rows if row.per_round is not None]
    style.choose_scales(axes, [], list(map(height, rows)))
    if any(map(height, rows)):
        axes.set_yscale("log")
    factors = {each.p: f": Λ = {factor_text(each)}" for each in suppression_of(series)}
    curves = sorted(grouped(rows, lambda row: row.p).items(), key=lambda pair: pair[0] or 0)
    for index, (p, curve) in enumerate(curves):
        rate = "" if p is None else f"{style.parameter_name(parameter)} = {p:g}"
        name = (rate + factors.get(p, "")).removeprefix(": ")
        look = _look(series, index, len(curves))
        draw_rows(axes, [row.distance or 0 for row in curve], curve, label=name, **look)
    axes.set_xticks(sorted({row.distance or 0 for row in rows}))
    style.label(
        axes,
        x="distance $d$",
        y="failure rate per round" if per_round else style.FAILURE_LABEL,
        title=_title(series),
        subtitle="* Λ changes with distance" * any("*" in text for text in factors.values()),
        warning=key_to_marks(axes, rows, joined=not series.ambiguous),
    )
    style.legend(axes)


def draw_collapse(axes: Axes, series: Series, parameter: str, fit: Fit) -> None:
    """Draw the points of the fit window against the scaling variable, on the fitted curve."""
    curves = curves_of(series.rows)
    ansatz, points = best_fit(curves, first_crossing(curves))
    for index, distance in enumerate(curves.distances):
        curve = points.at_distance(distance)
        look = style.size_style(index, len(curves.distances)) | {"linestyle": "none"}
        if len(curve):
            x, label = _scaled(ansatz, curve), f"$d$ = {distance:g}"
            style.error_bars(axes, x, curve.value, curve.stderr, label=label, **look)
    x = np.linspace(_scaled(ansatz, points).min(), _scaled(ansatz, points).max(), _SMOOTH)
    axes.plot(x, ansatz(1, ansatz.threshold + x), color=style.MUTED, linewidth=1, zorder=1)
    style.label(
        axes,
        x=rf"({style.parameter_name(parameter)} $-$ crossing) $d^{{\,1/\nu}}$",
        y=_value_name(series),
        title=_title(series),
        subtitle=f"data collapse, ν = {with_error(ansatz.nu, fit.nu_stderr or 0)}",
        warning=Caveats.of([fit]).of_engine,
    )
    style.legend(axes)


def _mark_threshold(axes: Axes, fit: Fit) -> str:
    """Draw the threshold in its interval and the crossing as a dashed line, and return both."""
    if fit.threshold is None:
        return "no threshold"
    axes.axvline(fit.threshold, zorder=1, **_CROSSING)
    crossing = f"┆ crossing {with_error(fit.threshold, fit.stderr or 0)}"
    crossing += ", drifting" * fit.drifts
    if fit.extrapolated is None:
        return f"no threshold for infinite codes\n{crossing}"
    ends = (fit.extrapolated_low or 0, fit.extrapolated_high or 0)
    axes.axvspan(*ends, color=style.SHADE, alpha=0.7, linewidth=0, zorder=0.9)
    axes.axvline(fit.extrapolated, color=style.INK, linewidth=0.9, zorder=1)
    return "│ threshold {} ({})\n".format(*threshold_cells(fit)) + crossing


def _look(series: Series, index: int, count: int) -> dict[str, Any]:
    return style.size_style(index, count) | ({"linestyle": "none"} if series.ambiguous else {})


def _title(series: Series) -> str:
    return ": ".join(filter(None, [style.plain(series.name), style.quantity_name(series.quantity)]))


def _scaled(ansatz: Ansatz, points: Curves) -> FloatArray:
    return (points.p - ansatz.threshold) * points.distance ** (1 / ansatz.nu)


def _value_name(series: Series) -> str:
    return style.FAILURE_LABEL if series.is_decoder else style.quantity_name(series.quantity)
