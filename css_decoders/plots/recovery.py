"""Failure rates of recovery channels against the rate of the noise."""

from collections import defaultdict
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from css_decoders.channels.names import RECOVERIES
from css_decoders.decoding.bounds import trace_distance_bounds
from css_decoders.plots import style
from css_decoders.results.rows import TRACE_DISTANCE, Row

_NAMES = {
    "rotated-petz": "rotated Petz",
    "twirled-petz": "twirled Petz",
    "measured-optimal": "measure, then optimal",
    "twirled-ml": "ML for the Pauli twirl",
}
_LOG_RANGE = 20
_ROUNDING = 1e-20


def recovery_figure(rows: Sequence[Row], *, parameter: str = "p") -> Figure:
    """Return a panel for each code: failure rates, and the band that T′ allows the optimum.

    A sweep of the student's rate is drawn against that rate, in a panel for each true rate.
    """
    recoveries = [row for row in rows if row.quantity in RECOVERIES]
    by_student = len({(row.p, row.student_p) for row in recoveries}) > len({row.p for row in rows})
    groups = defaultdict(list)
    for row in rows:
        distance = "" if row.distance is None else f" d={row.distance}"
        groups[row.code + distance + (f", true {parameter}={row.p:g}" * by_student)].append(row)
    student = f", assuming {recoveries[0].student_noise}" if recoveries[0].student_noise else ""
    figure, panels = style.panels(len(groups), size=(5.6, 4.0), title=rows[0].noise + student)
    for axes, (title, group) in zip(panels, groups.items(), strict=True):
        _draw_recoveries(axes, group, "student_p" if by_student else "p")
        if not by_student:
            _draw_band(axes, [row for row in group if row.quantity == TRACE_DISTANCE])
        axes.set_title(style.plain(title), fontsize=10)
        axes.set(xlabel="assumed " * by_student + parameter, ylabel=style.FAILURE_LABEL)
    style.legend(panels[0])
    return figure


def _draw_recoveries(axes: Axes, rows: list[Row], swept: str) -> None:
    rows = sorted((r for r in rows if r.quantity in RECOVERIES), key=lambda r: getattr(r, swept))
    for name, look in zip(RECOVERIES, style.decoder_styles(list(RECOVERIES)), strict=True):
        if points := [(getattr(row, swept), row.value) for row in rows if row.quantity == name]:
            label = _NAMES.get(name) or style.quantity_name(name)
            if name == "optimal":
                look.update(style.BOLD, zorder=1.9)
            axes.plot(*zip(*points, strict=True), label=label, **look)
    if getattr(rows[-1], swept) > _LOG_RANGE * getattr(rows[0], swept) > 0:
        axes.set_xscale("log")
    values = [row.value for row in rows]
    if max(values) > _LOG_RANGE * min(values) > _ROUNDING:
        axes.set_yscale("log")


def _draw_band(axes: Axes, rows: list[Row]) -> None:
    if len(rows) < 2:
        return
    rates, distances = zip(*sorted((row.p or 0.0, row.value) for row in rows), strict=True)
    # The band is wide, so the recoveries alone set the scale.
    axes.set_ylim(axes.get_ylim())
    label = "bounds on the optimum from $T'$"
    bounds = trace_distance_bounds(distances)
    axes.fill_between(rates, *bounds, color=style.SHADE, alpha=0.5, linewidth=0, label=label)
