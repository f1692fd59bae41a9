"""Panels that show one fitted series: its curves, and their collapse."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from css_decoders.analysis.scaling.ansatz import Ansatz
from css_decoders.analysis.scaling.crossing_fit import best_fit, first_crossing
from css_decoders.analysis.scaling.curves import Curves
from css_decoders.analysis.series import Series, curves_of
from css_decoders.analysis.thresholds.series_fit import Fit
from css_decoders.arrays import FloatArray
from css_decoders.plots import style
from css_decoders.plots.markers import draw_rows, height
from css_decoders.results.rows import DISAGREES, MEASURES
from css_decoders.results.tables import with_error

_SMOOTH = 100
_LEGEND_ROWS = 6


class Fitted(NamedTuple):
    """A series and its fit, with what sets it apart from the others in its figure."""

    series: Series
    fit: Fit
    name: str

    @property
    def title(self) -> str:
        return ": ".join(
            filter(None, [style.plain(self.name), style.quantity_name(self.fit.quantity)])
        )


def draw_curves(axes: Axes, fitted: Fitted, parameter: str) -> None:
    """Draw the quantity against p for each distance, with the threshold and its 95% interval."""
    curves, fit = curves_of(fitted.series.rows), fitted.fit
    rows = [row for row in fitted.series.rows if DISAGREES not in row.flags]
    style.choose_scales(axes, [row.p or 0 for row in rows], list(map(height, rows)))
    for index, distance in enumerate(curves.distances):
        curve = [row for row in rows if row.distance == distance]
        look = style.size_style(index, len(curves.distances))
        draw_rows(axes, [row.p or 0 for row in curve], curve, label=f"$d$ = {distance:g}", **look)
    if fit.threshold is None:
        verdict = "no threshold"
    else:
        axes.axvspan(fit.low or 0, fit.high or 0, color=style.SHADE, linewidth=0, zorder=1)
        axes.axvline(fit.threshold, color=style.INK, linewidth=0.8, linestyle=(0, (4, 2)), zorder=1)
        verdict = f"threshold {with_error(fit.threshold, fit.stderr or 0)}"
    name = style.parameter_name(parameter)
    style.label(axes, x=name, y=_value_name(fit), title=fitted.title, subtitle=verdict)
    _legend(axes, curves, loc=_free_corner(axes, curves, fit))


def draw_collapse(axes: Axes, fitted: Fitted, parameter: str) -> None:
    """Draw the points of the fit window against the scaling variable, on the fitted curve."""
    curves = curves_of(fitted.series.rows)
    ansatz, points = best_fit(curves, first_crossing(curves))
    for index, distance in enumerate(curves.distances):
        curve = points.at_distance(distance)
        look = style.size_style(index, len(curves.distances)) | {"linestyle": "none"}
        if len(curve):
            x, label = _scaled(ansatz, curve), f"$d$ = {distance:g}"
            style.error_bars(axes, x, curve.value, curve.stderr, label=label, **look)
    x = np.linspace(_scaled(ansatz, points).min(), _scaled(ansatz, points).max(), _SMOOTH)
    axes.plot(x, ansatz(1, ansatz.threshold + x), color=style.MUTED, linewidth=1, zorder=1)
    name = style.parameter_name(parameter)
    scaled = rf"({name} $-$ threshold) $d^{{\,1/\nu}}$"
    verdict = f"data collapse, ν = {with_error(ansatz.nu, fitted.fit.nu_stderr or 0)}"
    style.label(axes, x=scaled, y=_value_name(fitted.fit), title=fitted.title, subtitle=verdict)
    _legend(axes, curves, loc="best")


def _legend(axes: Axes, curves: Curves, *, loc: str) -> None:
    compact = {"ncols": 2, "fontsize": 7, "handlelength": 1, "columnspacing": 0.8}
    if len(curves):
        style.legend(axes, loc=loc, **(compact if len(curves.distances) > _LEGEND_ROWS else {}))


def _free_corner(axes: Axes, curves: Curves, fit: Fit) -> str:
    """Return a corner that rising curves leave empty, on the wider side of the threshold."""
    if fit.threshold is None or axes.get_yscale() == "log" or curves.value[-1] < curves.value[0]:
        return "best"
    share = (fit.threshold - curves.p.min()) / np.ptp(curves.p)
    return "upper left" if share > 1 / 3 else "lower right"


def _scaled(ansatz: Ansatz, points: Curves) -> FloatArray:
    return (points.p - ansatz.threshold) * points.distance ** (1 / ansatz.nu)


def _value_name(fit: Fit) -> str:
    return style.quantity_name(fit.quantity) if fit.quantity in MEASURES else style.FAILURE_LABEL
