"""The figure of decoders side by side: points for each decoder, or curves if something is swept."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from css_decoders.analysis.series import grouped, trusted_error
from css_decoders.plots import style
from css_decoders.plots.markers import draw_rows, height
from css_decoders.results.rows import MEASURES, Row
from css_decoders.results.tables import point_name, with_error


def comparison_figure(rows: Sequence[Row], *, title: str = "", parameter: str = "p") -> Figure:
    """Return the failure rates against the first of p, student_p and distance that varies."""
    rows = [row for row in rows if row.quantity not in MEASURES]
    if not rows:
        raise ValueError("No decoder has a failure rate to draw. Choose decoders that apply.")
    axis_names = {
        "p": style.parameter_name(parameter),
        "student_p": f"assumed {style.parameter_name(parameter)}",
        "distance": "distance $d$",
    }
    swept = next((name for name in axis_names if _varies(rows, name)), None)
    groups = grouped(rows, lambda row: _panel_name(row, rows, swept))
    figure, panels = style.panels(len(groups), size=(5, 3.6), title=title if swept else "")
    for axes, (name, group) in zip(panels, groups.items(), strict=True):
        if swept:
            _draw_sweep(axes, group, swept)
            style.label(axes, x=axis_names[swept], y=style.FAILURE_LABEL, title=style.plain(name))
        else:
            _draw_point(axes, group)
            style.label(axes, x=style.FAILURE_LABEL, title=style.plain(name))
    return figure


def _varies(rows: Sequence[Row], field: str) -> bool:
    return len({getattr(row, field) for row in rows} - {None}) > 1


def _panel_name(row: Row, rows: Sequence[Row], swept: str | None) -> str:
    if swept is None:
        return point_name(row)
    parts = [
        row.code if _varies(rows, "code") else "",
        row.noise if _varies(rows, "noise") else "",
        f"d = {row.distance}" if row.distance and swept != "distance" else "",
        f"p = {row.p:g}" if row.p is not None and swept != "p" else "",
        row.variant,
    ]
    return ", ".join(filter(None, parts))


def _decoder_name(row: Row, *, with_rate: bool = True) -> str:
    rate = f" {row.student_p:g}" if with_rate and row.student_p is not None else ""
    student = style.plain(f" assuming {row.student_noise}{rate}") if row.student_noise else ""
    return style.short_name(row.quantity) + student


def _draw_sweep(axes: Axes, rows: Sequence[Row], swept: str) -> None:
    placed = [row for row in rows if getattr(row, swept) is not None]
    style.choose_scales(axes, [getattr(row, swept) for row in placed], list(map(height, placed)))
    # A student whose rate follows the teacher's is one curve.
    follows = swept == "student_p" or all(row.student_p in (None, row.p) for row in rows)
    curves = grouped(placed, lambda row: _decoder_name(row, with_rate=not follows))
    looks = style.decoder_styles([curve[0].quantity for curve in curves.values()])
    for (name, curve), look in zip(curves.items(), looks, strict=True):
        draw_rows(axes, [getattr(row, swept) for row in curve], curve, label=name, **look)
    if swept == "distance":
        axes.set_xticks(sorted({row.distance or 0 for row in placed}))
    for row in rows:
        if swept == "student_p" and row.student_p is None and row.quantity == "ml":
            axes.axhline(row.value, color=style.MUTED, linewidth=1, label="ML with the true noise")
    style.legend(axes)


def _draw_point(axes: Axes, rows: Sequence[Row]) -> None:
    names = [" ".join(filter(None, [_decoder_name(row), row.variant])) for row in rows]
    values, errors = np.transpose([(row.value, trusted_error(row)) for row in rows])
    bars = axes.barh(range(len(rows)), values, xerr=errors, height=0.6, color="#8fbfe0", capsize=3)
    labels = list(map(with_error, values, errors))
    axes.bar_label(bars, labels, padding=4, fontsize=8.5, color=style.INK)
    axes.set_yticks(range(len(rows)), names)
    axes.set_xlim(0, 1.55 * (values + errors).max() or 1)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
