"""Failure rates of recovery channels against the rate of the noise."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from css_decoders.channels.names import RECOVERIES
from css_decoders.channels.report import RecoveryReport
from css_decoders.decoding.bounds import trace_distance_bounds
from css_decoders.plots import style
from css_decoders.plots.markers import draw_bars, draw_rows, key_to_marks
from css_decoders.plots.panels import Panels
from css_decoders.results.rows import EXACT, TRACE_DISTANCE, Row, grouped
from css_decoders.results.text import listed

_NAMES = {
    "rotated-petz": "rotated Petz",
    "twirled-petz": "twirled Petz",
    "measured-optimal": "measure, then optimal",
}
# Anything smaller is zero but for rounding, and would stretch a logarithmic axis.
_ROUNDING = 1e-20


def recovery_panels(rows: Sequence[Row], parameter: str) -> Panels:
    """Return a panel for each code and noise: failure rates, and the band that T′ allows the best.

    A sweep of the student's rate is drawn against that rate, in a panel for each true rate.
    """
    recoveries = [row for row in rows if row.quantity in RECOVERIES]
    recoveries = [replace(row, value=0) if row.value < _ROUNDING else row for row in recoveries]
    rates = {(row.p, row.student_p) for row in recoveries}
    by_student = len(rates) > len({p for p, _ in rates})

    def name(row: Row) -> str:
        code = listed([row.code, f"d = {row.distance}" if row.distance else ""])
        rate = (
            f"{parameter} = {row.p:g}"
            if row.p is not None and (by_student or len(rates) == 1)
            else ""
        )
        return listed(
            [code, row.noise, rate, row.student_noise and f"assuming {row.student_noise}"]
        )

    panels = []
    for title, group in grouped(recoveries, name).items():
        problem = (group[0].code, group[0].distance, group[0].noise, TRACE_DISTANCE)
        band = [row for row in rows if (row.code, row.distance, row.noise, row.quantity) == problem]
        swept = "student_p" if by_student else "p"
        sweep = partial(
            _draw_sweep, swept=swept, band=[] if by_student else band, parameter=parameter
        )
        bars = partial(draw_bars, names=[_name(row.quantity) for row in group])
        panels.append(
            partial(sweep if len(rates) > 1 else bars, rows=group, title=style.plain(title))
        )
    return Panels(panels, size=(5.8, 4.3))


def rows_of_reports(reports: Mapping[float | None, RecoveryReport]) -> list[Row]:
    """Return what a figure needs of the report at each rate."""
    rows = []
    for p, report in reports.items():
        row = partial(Row, p=p, stderr=0, estimator=EXACT, engine=report.engine)
        for name, result in report.recoveries.items():
            rows.append(
                row(quantity=name, value=result.failure_rate, approximate=not result.converged)
            )
        if report.information:
            rows.append(
                row(quantity=TRACE_DISTANCE, value=report.information.mutual_trace_distance)
            )
    return rows


def _name(recovery: str) -> str:
    return _NAMES.get(recovery) or style.quantity_name(recovery)


def _draw_sweep(
    axes: Axes, rows: list[Row], title: str, swept: str, band: list[Row], parameter: str
) -> None:
    style.choose_scales(axes, [getattr(row, swept) for row in rows], [row.value for row in rows])
    for name, look in zip(RECOVERIES, style.decoder_styles(list(RECOVERIES)), strict=True):
        if curve := [row for row in rows if row.quantity == name]:
            if name == "optimal":
                look.update(style.BOLD, zorder=1.9)
            draw_rows(
                axes, [getattr(row, swept) for row in curve], curve, label=_name(name), **look
            )
    if len(band) > 1:
        _draw_band(axes, band)
    x = "assumed " * (swept == "student_p") + style.parameter_name(parameter)
    style.label(axes, x=x, y=style.FAILURE_LABEL, title=title, warning=key_to_marks(axes, rows))
    style.legend(axes)


def _draw_band(axes: Axes, rows: list[Row]) -> None:
    rates, distances = zip(*sorted((row.p or 0.0, row.value) for row in rows), strict=True)
    # The band is wide, so the recoveries alone set the scale.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    label = "bounds on the optimum from $T'$"
    bounds = trace_distance_bounds(distances)
    axes.fill_between(rates, *bounds, color=style.SHADE, alpha=0.5, linewidth=0, label=label)
