"""Failure rates of recovery channels against the rate of the noise."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from css_decoders.channels.names import RECOVERIES
from css_decoders.channels.report import RecoveryReport
from css_decoders.decoding.bounds import trace_distance_bounds
from css_decoders.plots import style
from css_decoders.plots.comparison import NamedRow, draw_sweep
from css_decoders.plots.markers import draw_bars
from css_decoders.plots.panels import Panels
from css_decoders.results.rows import EXACT, TRACE_DISTANCE, Row, grouped
from css_decoders.results.text import listed, rate_words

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
        rate = rate_words(parameter, row.p) if by_student or len(rates) == 1 else ""
        student = row.student_noise and f"assuming {row.student_noise}"
        return style.plain(listed([code, row.noise, rate, student]))

    def draw(axes: Axes, title: str, group: list[Row]) -> None:
        names = [_NAMES.get(row.quantity) or style.quantity_name(row.quantity) for row in group]
        if len(rates) == 1:
            draw_bars(axes, names, group, title)
            return
        swept = "student_p" if by_student else "p"
        draw_sweep(axes, [*map(NamedRow, group, names)], swept, parameter, title)
        problem = (group[0].code, group[0].distance, group[0].noise, TRACE_DISTANCE)
        band = [row for row in rows if (row.code, row.distance, row.noise, row.quantity) == problem]
        if len(band) > 1 and not by_student:
            _draw_band(axes, band)

    groups = grouped(recoveries, name).items()
    panels = [partial(draw, title=title, group=group) for title, group in groups]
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


def _draw_band(axes: Axes, rows: list[Row]) -> None:
    rates, distances = zip(*sorted((row.p or 0.0, row.value) for row in rows), strict=True)
    # The band is wide, so the recoveries alone set the scale.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    label = "bounds on the optimum from $T'$"
    bounds = trace_distance_bounds(distances)
    axes.fill_between(rates, *bounds, color=style.SHADE, alpha=0.5, linewidth=0, label=label)
    style.legend(axes)
