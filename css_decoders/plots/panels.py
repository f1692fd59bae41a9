"""A figure as a list of panels, drawn on a new matplotlib figure or on the caller's axes."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from css_decoders.analysis.series import Series
from css_decoders.plots import style
from css_decoders.results.text import listed

Panel = Callable[[Axes], None]

_MOST_PANELS = 30
_MOST_LISTED = 6
# In inches.
_TITLE_LINE, _NOTE_LINE, _MARGIN = 0.22, 0.16, 0.08


class NotebookFigure(Figure):
    """A figure that a notebook shows by itself, which it otherwise does only through pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


@dataclass(frozen=True)
class Panels:
    """Panels of one `size` in inches. `finish` adds what they share, once all are drawn.

    The `notes` qualify the whole figure, and stand under its title.
    """

    panels: Sequence[Panel]
    title: str = ""
    size: tuple[float, float] = (4.2, 3.7)
    finish: Callable[[Sequence[Axes]], None] | None = None
    notes: Sequence[str] = ()
    columns: int = 3

    def draw(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """Return the figure that the panels were drawn on."""
        axes = self._new_axes() if ax is None else self._checked(ax)
        for draw_panel, panel in zip(self.panels, axes, strict=True):
            draw_panel(panel)
        if self.finish:
            self.finish(axes)
        if ax is not None and self.notes:
            below = ((0.5, 0), (0, -4), axes[0].xaxis.label, "offset points")
            look = {"ha": "center", "va": "top", "fontsize": 8, "color": style.WARNING}
            axes[0].annotate(self._notes(self.size[0]), *below, **look)  # type: ignore[arg-type]
        return axes[0].figure.figure

    def _notes(self, width: float) -> str:
        return style.plain(style.wrap("\n".join(self.notes), round(15 * width)))

    def _new_axes(self) -> list[Axes]:
        count = len(self.panels)
        if count > _MOST_PANELS:
            raise ValueError(
                f"The figure would have {count} panels, and {_MOST_PANELS} is the most. "
                "Plot fewer rows; `plot --where` chooses them from a store."
            )
        columns = 2 if count == 4 else min(self.columns, count)
        rows, width = -(-count // columns), self.size[0] * columns
        title, notes = style.plain(style.wrap(self.title, round(10 * width))), self._notes(width)
        above_notes = _MARGIN + _TITLE_LINE * len(title.splitlines())
        heading = above_notes + _NOTE_LINE * len(notes.splitlines())
        figure = NotebookFigure(figsize=(width, height := self.size[1] * rows + heading))
        gaps = {"hspace": 0.06, "wspace": 0.04, "w_pad": 0.08, "h_pad": 0.06}
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - heading / height), **gaps)
        if title:
            figure.suptitle(title, y=1 - _MARGIN / height, fontsize=12, color=style.INK)
        if notes:
            top = 1 - above_notes / height
            figure.text(0.5, top, notes, ha="center", va="top", fontsize=8.5, color=style.WARNING)
        return [_styled(figure.add_subplot(rows, columns, at + 1)) for at in range(count)]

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


def not_drawn(series: Sequence[Series], why: str) -> list[str]:
    """Return a note on any series that a figure leaves out."""
    names = list(dict.fromkeys(listed([each.name, each.quantity]) for each in series))
    if len(names) > _MOST_LISTED:
        names[_MOST_LISTED:] = [f"and {len(names) - _MOST_LISTED} more"]
    return [f"not drawn ({why}): {'; '.join(names)}"] * bool(names)


def _styled(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(style.MUTED)
    axes.tick_params(which="both", color=style.MUTED, labelcolor=style.INK, labelsize=8.5)
    axes.grid(color="#eeeeee", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return axes
