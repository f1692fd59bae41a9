"""The panel of decoders or recoveries at a single point: one bar for each."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from css_decoders.analysis.caveats import Caveats
from css_decoders.plots import style
from css_decoders.plots.markers import height
from css_decoders.results.rows import UNMIXED, Row
from css_decoders.results.tables import value_text

_BAR = "#8fbfe0"


def draw_bars(axes: Axes, names: Sequence[str], rows: Sequence[Row], title: str = "") -> None:
    """Draw each failure rate with its number. The bar of a flagged row is only an outline."""
    lengths = [0 if UNMIXED in row.flags else max(height(row), 0) for row in rows]
    errors = [0 if row.flags else row.stderr for row in rows]
    reach = [list(map(min, lengths, errors)), errors]
    fill = ["none" if row.flags else _BAR for row in rows]
    places = range(len(rows))
    axes.barh(places, lengths, xerr=reach, height=0.6, color=fill, edgecolor=_BAR, capsize=3)
    ends = [length + error for length, error in zip(lengths, errors, strict=True)]
    left, right = 0.0, 1.6 * max(ends) or 1
    if style.spans_decades(lengths):
        axes.set_xscale("log")
        left = min(filter(None, lengths)) / 5
        right = max(ends) * (max(ends) / left) ** 0.6
    axes.set_xlim(left, right)
    for place, end, row in zip(places, ends, rows, strict=True):
        at = ((max(end, left), place), (5, 0), "data", "offset points")
        axes.annotate(_number(row), *at, va="center", fontsize=8.5, color=style.INK)
    axes.set_yticks(places, names)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    engine = Caveats.of(row for row in rows if row.approximate).of_engine
    style.label(axes, x=style.FAILURE_LABEL, title=title, warning=engine and f"≈ {engine}")


def _number(row: Row) -> str:
    text = value_text(row) if row.stderr or row.flags else f"{row.value:.4g}"
    flags = (flag for flag in row.flags if flag not in text)
    return style.plain(" ".join([*["≈"] * row.approximate, text, *flags]))
