"""The figure of any result."""

import os

from matplotlib.figure import Figure

from css_decoders.analysis.phases.results import PhaseDiagram
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.plots.comparison import comparison_figure
from css_decoders.plots.kinds import COMPARISON_FIGURES, PHASE_FIGURES, THRESHOLD_FIGURES
from css_decoders.plots.phases import phase_figure
from css_decoders.plots.saving import save_figure
from css_decoders.plots.thresholds import threshold_figure
from css_decoders.results.results import Results


def plot(
    results: Results, path: str | os.PathLike[str] | None = None, *, figure: str | None = None
) -> Figure:
    """Return a matplotlib figure of the results, and save it if a .png, .svg or .pdf is named.

    `figure` is "summary" (the default), "curves", "collapse" or "sandwich" for the results of
    `threshold` and `fit`, and "all" (the default), "rates", "inverse" or "ising" for those of
    `phase_diagram`. Any results can be drawn as a "comparison".
    """
    if not isinstance(results, Results):
        raise TypeError(f"Cannot plot {results!r:.60}. Pass results; fit(path) reads saved ones.")
    own = {Thresholds: THRESHOLD_FIGURES, PhaseDiagram: PHASE_FIGURES}.get(type(results), {})
    kinds = [*own, *COMPARISON_FIGURES]
    kind = figure or kinds[0]
    if kind not in kinds:
        raise ValueError(f"These results have no figure {kind!r}. Choose from {', '.join(kinds)}.")
    if kind in own and isinstance(results, Thresholds):
        drawn = threshold_figure(results, kind)
    elif kind in own and isinstance(results, PhaseDiagram):
        drawn = phase_figure(results, kind)
    else:
        drawn = comparison_figure(results.rows, parameter=getattr(results, "parameter", "p"))
    if path is not None:
        save_figure(drawn, path)
    return drawn
