"""The figure of an error budget: the largest shares as bars, and the qubits' shares on a map."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from css_decoders.analysis.budget import ErrorBudget
from css_decoders.plots import style
from css_decoders.plots.panels import Panel, Panels
from css_decoders.results.text import with_error

_MOST_BARS = 20
_SHARE_LABEL = r"share $\partial \log P / \partial \log p$"


def budget_panels(budget: ErrorBudget, *, one_panel: bool = False) -> Panels:
    """Return the bars, and a map if every qubit with a share has coordinates."""
    if budget.total is None:
        raise ValueError("No failure was seen, so there is no share to draw. Add --failures 1000.")
    panels: list[Panel] = [partial(_draw_bars, budget=budget)]
    if not one_panel and all(share.group in budget._positions for share in budget.rows):
        panels.append(partial(_draw_map, budget=budget))
    total = with_error(budget.total.value, budget.total.stderr)
    title = f"Error budget by {budget.by}\nThe shares add up to {total}"
    return Panels(panels, title, (5.4, 4.2), notes=budget.notes)


def _draw_bars(axes: Axes, budget: ErrorBudget) -> None:
    shown = budget.rows[:_MOST_BARS][::-1]
    axes.barh(
        range(len(shown)),
        [share.value for share in shown],
        xerr=[share.stderr for share in shown],
        color=style.series_style(0)["color"],
        error_kw={"ecolor": style.INK, "elinewidth": 1, "capsize": 2},
    )
    axes.set_yticks(range(len(shown)), [style.plain(share.group) for share in shown])
    axes.grid(visible=False, axis="y")
    part = f" (the largest {len(shown)} of {len(budget.rows)})" * (len(shown) < len(budget.rows))
    axes.set(xlabel=f"{_SHARE_LABEL}, ± one standard error", ylabel=f"{budget.by}{part}")


def _draw_map(axes: Axes, budget: ErrorBudget) -> None:
    x, y = np.array([budget._positions[share.group] for share in budget.rows]).T
    values, area = [share.value for share in budget.rows], min(16_000 / len(x), 400)
    dots = axes.scatter(x, y, area, values, cmap="Blues", vmin=0, edgecolors=style.MUTED)
    largest = budget.rows[0].value
    for share, *place in zip(budget.rows[:_MOST_BARS], x, y, strict=False):
        color = "white" if share.value > 0.6 * largest else style.INK
        axes.annotate(share.group, (*place,), ha="center", va="center", fontsize=7, color=color)
    axes.figure.colorbar(dots, ax=axes, label=_SHARE_LABEL)
    axes.margins(0.08)
    axes.set(xlabel="qubit coordinate $x$", ylabel="$y$")
