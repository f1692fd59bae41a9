"""Panels that show one series: against p, against distance, and collapsed on its fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from css_decoders.analysis.scaling.ansatz import Ansatz
from css_decoders.analysis.scaling.crossing_fit import best_fit, first_crossing
from css_decoders.analysis.scaling.curves import Curves
from css_decoders.analysis.series import NOTE_SEPARATOR, Series, curves_of
from css_decoders.analysis.suppression import factor_text, per_round_if_known, suppression_of
from css_decoders.analysis.thresholds.series_fit import Fit
from css_decoders.analysis.thresholds.tables import crossing_cells, threshold_cells
from css_decoders.arrays import FloatArray
from css_decoders.plots import style
from css_decoders.plots.markers import draw_rows, height, key_to_marks
from css_decoders.results.rows import grouped
from css_decoders.results.text import rate_words, with_error

_SMOOTH = 100


def draw_curves(axes: Axes, series: Series, parameter: str, fit: Fit | None = None) -> None:
    """Draw the quantity against p for each distance, with any threshold and crossing.

    A decoder at a single rate is drawn against distance instead.
    """
    rows = series.rows
    if series.is_decoder and rows[0].distance and len({row.p for row in rows}) == 1:
        draw_suppression(axes, series, parameter)
        return
    style.choose_scales(axes, [row.p or 0 for row in rows], list(map(height, rows)))
    curves = sorted(grouped(rows, lambda row: row.distance or 0).items())
    for index, (distance, curve) in enumerate(curves):
        look = _look(series, index, len(curves))
        name = f"${series.size}$ = {distance}" if distance else ""
        draw_rows(axes, [row.p or 0 for row in curve], curve, label=name, **look)
    style.label(
        axes,
        x=style.parameter_name(parameter),
        y=_value_name(series),
        title=_title(series),
        subtitle=(mark_threshold(axes, fit, style.INK) or missed(fit)) if fit else "",
        warning=key_to_marks(axes, rows, joined=not series.ambiguous),
    )
    style.legend(axes)


def draw_suppression(axes: Axes, series: Series, parameter: str) -> None:
    """Draw the failure rate against distance for each p, per round if there are rounds."""
    rows, per_round = per_round_if_known(series.rows), any(row.rounds for row in series.rows)
    saturated = len(series.rows) - len(rows)
    style.choose_scales(axes, [], list(map(height, rows)))
    if any(map(height, rows)):
        axes.set_yscale("log")
    factors = {each.p: f": Λ = {factor_text(each)}" for each in suppression_of(series)}
    curves = sorted(grouped(rows, lambda row: row.p).items(), key=lambda pair: pair[0] or 0)
    for index, (p, curve) in enumerate(curves):
        rate = rate_words(style.parameter_name(parameter), p)
        name = (rate + factors.get(p, "")).removeprefix(": ")
        look = _look(series, index, len(curves))
        draw_rows(axes, [row.distance or 0 for row in curve], curve, label=name, **look)
    axes.set_xticks(sorted({row.distance or 0 for row in rows}))
    style.label(
        axes,
        x=style.SIZE_LABELS[series.size],
        y="failure rate per round" if per_round else style.FAILURE_LABEL,
        title=_title(series),
        subtitle="* Λ changes with distance" * any("*" in text for text in factors.values()),
        warning=f"saturated: {saturated} not drawn\n" * bool(saturated)
        + key_to_marks(axes, rows, joined=not series.ambiguous),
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
            x, label = _scaled(ansatz, curve), f"${series.size}$ = {distance:g}"
            ends = (curve.value - curve.stderr, curve.value + curve.stderr)
            style.error_bars(axes, x, curve.value, *ends, label=label, **look)
    x = np.linspace(_scaled(ansatz, points).min(), _scaled(ansatz, points).max(), _SMOOTH)
    axes.plot(x, ansatz(1, ansatz.threshold + x), color=style.MUTED, linewidth=1, zorder=1)
    style.label(
        axes,
        x=rf"({style.parameter_name(parameter)} $-$ crossing) ${series.size}^{{\,1/\nu}}$",
        y=_value_name(series),
        title=_title(series),
        subtitle=f"data collapse, ν = {with_error(ansatz.nu, fit.nu_stderr or 0)}",
    )
    style.legend(axes)


def mark_threshold(axes: Axes, fit: Fit, color: str) -> str:
    """Draw the threshold in its interval, or else the crossing in its, and return it in words."""
    if fit.threshold is None:
        return ""
    at, ends, dashes = fit.threshold, (fit.low, fit.high), "--"
    words = "crossing {} ({})".format(*crossing_cells(fit)) + ", drifting" * fit.drifts
    if fit.extrapolated is not None:
        at, ends, dashes = fit.extrapolated, (fit.extrapolated_low, fit.extrapolated_high), "-"
        words = "threshold {} ({})".format(*threshold_cells(fit))
    axes.axvspan(ends[0] or 0, ends[1] or 0, color=color, alpha=0.12, linewidth=0, zorder=0.9)
    axes.axvline(at, color=color, linewidth=0.9, linestyle=dashes, zorder=1)
    return words


def missed(fit: Fit) -> str:
    """Return what the data show in place of a crossing, and where to look for one."""
    return style.plain(fit.note.split(NOTE_SEPARATOR)[0].removeprefix("no crossing in range: "))


def _look(series: Series, index: int, count: int) -> dict[str, Any]:
    return style.size_style(index, count) | ({"linestyle": "none"} if series.ambiguous else {})


def _title(series: Series) -> str:
    quantity = style.quantity_name(series.quantity)
    if series.per_logical_qubit:
        quantity = "mutual information $I'/k$"
    return ": ".join(filter(None, [style.plain(series.name), quantity]))


def _scaled(ansatz: Ansatz, points: Curves) -> FloatArray:
    return (points.p - ansatz.threshold) * points.distance ** (1 / ansatz.nu)


def _value_name(series: Series) -> str:
    if series.per_logical_qubit:
        return "$I'/k$ (bits per logical qubit)"
    return style.FAILURE_LABEL if series.is_decoder else style.quantity_name(series.quantity)
