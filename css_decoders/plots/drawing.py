"""The figure of any result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from css_decoders.analysis.grouping import is_recovery
from css_decoders.analysis.phases.results import PhaseDiagram
from css_decoders.analysis.series import Series, shared_name, split_into_series
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.channels.report import RecoveryReport
from css_decoders.plots import style
from css_decoders.plots.comparison import comparison_sheet
from css_decoders.plots.kinds import COMPARISON_FIGURES, PHASE_FIGURES, THRESHOLD_FIGURES
from css_decoders.plots.markers import height
from css_decoders.plots.one_series import draw_curves, draw_suppression
from css_decoders.plots.phases import phase_sheet
from css_decoders.plots.post_selection import post_selection_sheet
from css_decoders.plots.recovery import recovery_sheet, rows_of_reports
from css_decoders.plots.saving import check_figure_path, save_figure
from css_decoders.plots.sheet import Sheet, share_failure_axis
from css_decoders.plots.thresholds import threshold_sheet
from css_decoders.results.results import Results
from css_decoders.results.rows import POST_SELECTED

_NEEDS = {
    "summary": "rows with a distance and a p",
    "curves": "rows with a distance and a p",
    "collapse": "curves that cross",
    "sandwich": "T′ and I′, which only a posterior gives",
    "suppression": "failure rates with a distance",
    "post-selection": "post-selected rows",
}


def plot(
    results: Results | RecoveryReport | Mapping[float, RecoveryReport],
    path: str | os.PathLike[str] | None = None,
    *,
    figure: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Return a matplotlib figure of the results, and save it if a .png, .svg or .pdf is named.

    Args:
        results: those of `compare`, `threshold`, `fit` or `phase_diagram`; or a report of
            `recover`, or a dictionary of reports by rate.
        figure: what to draw, if not the figure that suits the results. Any results have a
            "comparison", "curves", "suppression", "variants" and "post-selection". Thresholds also
            have a "summary", "collapse" and "sandwich", and phase diagrams "all", "rates",
            "inverse" and "ising".
        ax: axes to draw on, one for each panel. Given only one, the default figure takes a form
            with one panel.
    """
    if path is not None:
        check_figure_path(path)
    sheet = _sheet(_as_results(results), figure, one_panel=isinstance(ax, Axes))
    drawn = sheet.draw(ax)
    if path is not None:
        save_figure(drawn, path)
    return drawn


def _as_results(results: object) -> Results:
    if isinstance(results, Results):
        return results
    reports: Mapping[Any, Any] = results if isinstance(results, Mapping) else {None: results}
    if not (reports and all(isinstance(report, RecoveryReport) for report in reports.values())):
        raise TypeError(f"Cannot plot {results!r:.60}. Pass results; fit(path) reads saved ones.")
    return Results(tuple(rows_of_reports(reports)))


def _sheet(results: Results, kind: str | None, *, one_panel: bool) -> Sheet:
    own = {Thresholds: THRESHOLD_FIGURES, PhaseDiagram: PHASE_FIGURES}.get(type(results), {})
    kinds = own | COMPARISON_FIGURES
    if kind is not None and kind not in kinds:
        raise ValueError(f"These results have no figure {kind!r}. Choose from {', '.join(kinds)}.")
    if isinstance(results, PhaseDiagram) and kind not in COMPARISON_FIGURES:
        return phase_sheet(results, kind or ("rates" if one_panel else "all"))
    series = split_into_series(results.rows)
    if isinstance(results, Thresholds) and kind in (
        None,
        "summary",
        "curves",
        "collapse",
        "sandwich",
    ):
        sheet = threshold_sheet(results, series, kind or "summary")
        if one_panel and kind is None:
            sheet = replace(sheet, panels=sheet.panels[:1])
    else:
        sheet = _comparison(results, series, kind or _suited(series, one_panel), one_panel)
    if not sheet.panels:
        needed = _NEEDS.get(kind or "", "a failure rate, and these results hold none")
        raise ValueError(f"The {kind or 'default'} figure needs {needed}. Choose another figure.")
    return sheet


def _suited(series: Sequence[Series], one_panel: bool) -> str:
    """Return the figure that shows what a comparison was run for."""
    rows = [row for each in series if each.is_decoder for row in each.rows]
    if any(each.kind == POST_SELECTED for each in series):
        return "post-selection"
    if len({row.variant for row in rows}) > 1:
        return "variants"
    placed = all(row.distance and row.p is not None and not is_recovery(row) for row in rows)
    is_grid = placed and min(len({row.distance for row in rows}), len({row.p for row in rows})) > 1
    fits = not one_panel or sum(each.is_decoder for each in series) == 1
    is_simple = not any(row.student_noise for row in rows)
    far_below = style.spans_decades(list(map(height, rows)))
    return "curves" if is_grid and fits and is_simple and far_below else "comparison"


def _comparison(results: Results, series: Sequence[Series], kind: str, one_panel: bool) -> Sheet:
    parameter = getattr(results, "parameter", "p")
    decoders = [each for each in series if each.is_decoder]
    if kind == "post-selection":
        return post_selection_sheet(series, parameter, one_panel=one_panel)
    if kind in ("curves", "suppression"):
        draw = draw_curves if kind == "curves" else draw_suppression
        placed = [each for each in decoders if each.rows[0].distance]
        placed = [each for each in placed if kind == "suppression" or each.rows[0].p is not None]
        panels = [partial(draw, series=each, parameter=parameter) for each in placed]
        size = (4.6 if kind == "curves" else 5.8, 3.9)
        return Sheet(panels, shared_name(series), size, share_failure_axis)
    if not decoders:
        return Sheet([])
    if all(map(is_recovery, results.rows)):
        return recovery_sheet(results.rows, parameter)
    overlaid = None if one_panel else ["variant"] * (kind == "variants")
    return comparison_sheet(decoders, parameter, overlaid=overlaid)
