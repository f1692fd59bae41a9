"""A figure as a list of panels, drawn on a new matplotlib figure or on the caller's axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from css_decoders.plots import style

Panel = Callable[[Axes], None]


@dataclass(frozen=True)
class Sheet:
    """Panels of one `size` in inches. `finish` adds what they share, once all are drawn."""

    panels: Sequence[Panel]
    title: str = ""
    size: tuple[float, float] = (4.2, 3.7)
    finish: Callable[[Sequence[Axes]], None] | None = None

    def draw(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """Return the figure that the panels were drawn on."""
        if ax is None:
            count = len(self.panels)
            columns = 2 if count == 4 else 3
            figure, axes = style.panels(count, columns=columns, size=self.size, title=self.title)
        else:
            axes = self._checked(ax)
            figure = axes[0].figure.figure
        for draw_panel, panel in zip(self.panels, axes, strict=True):
            draw_panel(panel)
        if self.finish:
            self.finish(axes)
        return figure

    def _checked(self, ax: Axes | Sequence[Axes]) -> list[Axes]:
        axes = list(np.ravel(np.array(ax, dtype=object)))
        if not all(isinstance(each, Axes) for each in axes):
            raise TypeError(f"ax is {ax!r:.60}. Pass matplotlib axes, as plt.subplots() returns.")
        if len(axes) != len(self.panels):
            raise ValueError(
                f"This figure has {len(self.panels)} panels, but ax holds {len(axes)}. Pass one "
                "for each panel, or leave ax out."
            )
        return axes


def share_failure_axis(panels: Sequence[Axes]) -> None:
    """Put the failure curves on one scale, so that decoders can be compared by eye."""
    alike = [axes for axes in panels if axes.get_ylabel() == style.FAILURE_LABEL]
    if len({axes.get_yscale() for axes in alike}) == 1:
        limits = [limit for axes in alike for limit in axes.get_ylim()]
        for axes in alike:
            axes.set_ylim(min(limits), max(limits))
