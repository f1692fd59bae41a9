"""The figure of any result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from css_decoders.analysis.budget import ErrorBudget
from css_decoders.analysis.comparison import Comparison
from css_decoders.analysis.grouping import is_recovery
from css_decoders.analysis.phases.results import PhaseDiagram
from css_decoders.analysis.series import Series, shared_name
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.channels.report import RecoveryReport
from css_decoders.plots import style
from css_decoders.plots.budget import budget_panels
from css_decoders.plots.comparison import comparison_panels, largest_code_panels
from css_decoders.plots.device import decay_panels, model_check_panels
from css_decoders.plots.kinds import COMPARISON_FIGURES, PHASE_FIGURES, THRESHOLD_FIGURES
from css_decoders.plots.markers import height
from css_decoders.plots.one_series import draw_curves, draw_suppression
from css_decoders.plots.panels import Panel, Panels, not_drawn, share_failure_axis
from css_decoders.plots.phases import phase_panels
from css_decoders.plots.post_selection import post_selection_panels
from css_decoders.plots.recovery import recovery_panels, rows_of_reports
from css_decoders.plots.saving import check_figure_path, save_figure
from css_decoders.plots.thresholds import threshold_panels
from css_decoders.results.beam_versions import TAKE_NEWER, newest, version_notes
from css_decoders.results.caveats import PARTIAL, REPEAT_SUSPECT, engine_doubts
from css_decoders.results.results import Results
from css_decoders.results.rows import (
    INFORMATION,
    POST_SELECTED,
    SUSPECT,
    TRACE_DISTANCE,
    grouped,
    is_share,
)
from css_decoders.results.text import listed

# The commands call every rate p, but that of damping is known as γ.
_DAMPING = {"amplitude-damping", "AmplitudeDamping"}
_NO_SHARES = "not drawn: the shares of an error budget; repeat `budget` with this store and --plot"
_NEEDS = {
    "summary": "rows with a distance and a p",
    "curves": "failure rates with a p",
    "collapse": "curves that cross",
    "sandwich": "T′ and I′, which only a posterior gives",
    "suppression": "failure rates with a distance",
    "measures": "T′ and I′ at some p",
    "post-selection": "post-selected rows",
    "decay": "rows that differ only in their rounds",
    "model-check": "ML on recorded shots, from a run or its store",
}


def plot(
    results: Results | ErrorBudget | RecoveryReport | Mapping[float, RecoveryReport],
    path: str | os.PathLike[str] | None = None,
    *,
    figure: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Return a matplotlib figure of the results, and save it if a .png, .svg or .pdf is named.

    Args:
        results: those of `compare`, `threshold`, `fit`, `phase_diagram` or `budget`; or a
            report of `recover`, or a dictionary of reports by rate.
        figure: what to draw, if not the figure that suits the results. Any results have a
            "comparison", "curves", "suppression", "measures", "variants", "post-selection",
            "decay" and "model-check". Thresholds also have a "summary", "collapse" and "sandwich",
            and phase diagrams "all", "rates", "inverse" and "ising".
        ax: axes to draw on, one for each panel. Given only one, the default figure takes a form
            with one panel.
    """
    if path is not None:
        check_figure_path(path)
    one_panel = isinstance(ax, Axes)
    if isinstance(results, ErrorBudget):
        if figure is not None:
            raise ValueError(
                f"An error budget has one figure, and no {figure!r}. Leave figure out."
            )
        panels = budget_panels(results, one_panel=one_panel)
    else:
        results = _as_results(results)
        versions = _version_notes(results)
        if versions:
            results = replace(results, rows=tuple(newest(results.rows)))
        panels = _panels(results, figure, one_panel=one_panel)
        panels = replace(panels, notes=[*_caveats(results), *versions, *panels.notes])
    drawn = panels.draw(ax)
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


def _version_notes(results: Results) -> list[str]:
    """`fit` has already left out the older rows, so only its notes tell of them."""
    said = [note for note in results.notes if TAKE_NEWER in note]
    return list(dict.fromkeys([*said, *version_notes(results.rows)]))


def _caveats(results: Results) -> list[str]:
    doubts = listed(
        ["approximate" * any(row.approximate for row in results.rows), engine_doubts(results.rows)]
    )
    notes = {
        PARTIAL: any(row.partial for row in results.rows),
        doubts: doubts,
        f"Some rows are suspect. {REPEAT_SUSPECT}": any(SUSPECT in r.flags for r in results.rows),
        _NO_SHARES: any(map(is_share, results.rows)),
    }
    return [note for note, applies in notes.items() if applies]


def _panels(results: Results, kind: str | None, *, one_panel: bool) -> Panels:
    own = {Thresholds: THRESHOLD_FIGURES, PhaseDiagram: PHASE_FIGURES}.get(type(results), {})
    kinds = own | COMPARISON_FIGURES
    if kind is not None and kind not in kinds:
        raise ValueError(f"These results have no figure {kind!r}. Choose from {', '.join(kinds)}.")
    if isinstance(results, PhaseDiagram) and kind not in COMPARISON_FIGURES:
        # Only Pauli noise maps to an Ising model.
        is_pauli = not {row.variant for row in results.rows} & {"coherent", "measured"}
        return phase_panels(results, kind or ("all" if is_pauli and not one_panel else "rates"))
    compared = results if isinstance(results, Comparison) else Comparison.of(results)
    if compared.parameter == "p" and {row.noise for row in results.rows} <= _DAMPING:
        compared = replace(compared, parameter="γ")
    chosen = kind or _suited(compared, one_panel)
    if isinstance(compared, Thresholds) and (
        chosen == "curves" or chosen not in COMPARISON_FIGURES
    ):
        found = threshold_panels(compared, chosen)
    else:
        found = _comparison(compared, chosen, one_panel)
    if not found.panels:
        needed = _NEEDS.get(kind or "", "a failure rate, and these results hold none")
        raise ValueError(f"The {kind or 'default'} figure needs {needed}. Choose another figure.")
    return replace(found, panels=found.panels[:1]) if one_panel and kind is None else found


def _suited(results: Comparison, one_panel: bool) -> str:
    """Return the figure that shows what the results were run for."""
    series = results._series
    rows = [row for each in series if each.is_decoder for row in each.rows]
    if isinstance(results, Thresholds) and results.fits:
        crosses = any(fit.threshold is not None for fit in results.fits)
        return "decay" if results.decays and not crosses else "summary"
    if any(each.kind == POST_SELECTED for each in series):
        return "post-selection"
    if len({row.variant for row in rows}) > 1:
        return "variants"
    if not one_panel:
        if results.decays and len({row.p for row in rows}) == 1:
            return "decay"
        if len({(row.code, row.distance, row.p) for row in rows}) == 1 and results.model_checks:
            return "model-check"
    placed = all(row.distance and row.p is not None and not is_recovery(row) for row in rows)
    is_grid = placed and min(len({row.distance for row in rows}), len({row.p for row in rows})) > 1
    fits = not one_panel or sum(each.is_decoder for each in series) == 1
    is_simple = not any(row.student_noise for row in rows)
    far_below = style.spans_decades(list(map(height, rows)))
    return "curves" if is_grid and fits and is_simple and far_below else "comparison"


def _comparison(results: Comparison, kind: str, one_panel: bool) -> Panels:
    series, decoders, parameter = results._series, results._decoder_series, results.parameter
    if kind == "decay":
        return decay_panels(results)
    if kind == "model-check":
        return model_check_panels(results)
    if kind == "post-selection":
        return post_selection_panels(series, parameter, one_panel=one_panel)
    if kind == "measures":
        measures = [each for each in series if each.quantity in (INFORMATION, TRACE_DISTANCE)]
        return _panel_each(measures, parameter, against_p=True)
    if kind in ("curves", "suppression"):
        return _panel_each(decoders, parameter, against_p=kind == "curves")
    if not decoders:
        return Panels([])
    if all(map(is_recovery, results.rows)):
        return recovery_panels(results.rows, parameter)
    rows = [row for each in decoders for row in each.rows]
    is_grid = min(len({row.distance for row in rows}), len({row.p for row in rows})) > 1
    if kind == "variants" and is_grid and not one_panel:
        return _variant_panels(decoders, parameter)
    overlaid = None if one_panel else ["variant"] * (kind == "variants")
    return comparison_panels(decoders, parameter, overlaid=overlaid)


def _variant_panels(decoders: Sequence[Series], parameter: str) -> Panels:
    """Return each variant at every size, and then all variants and decoders at the largest."""
    # The decoder that reaches the most points stands for its variant.
    variants = grouped(decoders, lambda each: each.name).values()
    first = [max(group, key=lambda each: len(each.rows)) for group in variants]
    found = _panel_each(first, parameter, against_p=True)
    reach = {each: max(row.distance or 0 for row in each.rows) for each in decoders}
    short = [each for each in decoders if each not in first and reach[each] < max(reach.values())]
    return replace(
        found,
        panels=[*found.panels, *largest_code_panels(decoders, parameter)],
        notes=[*found.notes, *not_drawn(short, "only for smaller codes")],
    )


def _panel_each(series: Sequence[Series], parameter: str, *, against_p: bool) -> Panels:
    """Return a panel for each series, against p or against the size of the code."""
    has_axis = grouped(
        series,
        lambda each: each.rows[0].p is not None if against_p else bool(each.rows[0].distance),
    )
    draw = draw_curves if against_p else draw_suppression
    panels: list[Panel] = [
        partial(draw, series=each, parameter=parameter) for each in has_axis.get(True, ())
    ]
    notes = not_drawn(has_axis.get(False, []), "no p" if against_p else "no distance")
    size = (4.6 if against_p else 5.8, 3.9)
    return Panels(panels, shared_name(series), size, share_failure_axis, notes)
