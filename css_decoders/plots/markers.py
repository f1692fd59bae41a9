"""Rows as points on a curve, or as upper limits where too little was seen to place them."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.path import Path

from css_decoders.analysis.series import trusted_error
from css_decoders.plots import style
from css_decoders.results.rows import RARE, Row

# A bar at the limit, with an arrow below it.
_ARROW = Path([(-1, 0), (1, 0), (0, 0), (0, -4), (-1, -2.6), (0, -4), (1, -2.6)])
_LIMIT: dict[str, Any] = {"marker": _ARROW, "markersize": 20, "markerfacecolor": "none"}


def height(row: Row) -> float:
    """Return where a row is drawn; 0 if a logarithmic axis has no place for it."""
    return (row.high or 0) if _is_unseen(row) else row.value


def draw_rows(axes: Axes, x: Sequence[float], rows: Sequence[Row], **look: Any) -> None:
    """Draw one curve. Set the scales first: only a logarithmic axis needs upper limits."""
    linear = axes.get_yscale() == "linear"
    points = []
    for at, row in sorted(zip(x, rows, strict=True), key=lambda pair: pair[0]):
        if linear or (row.value > 0 and not _is_unseen(row)):
            points.append((at, row.value, trusted_error(row)))
        elif row.high:
            axes.plot(at, row.high, color=look["color"], **_LIMIT)
    xs, values, errors = zip(*points, strict=True) if points else ((), (), ())
    style.error_bars(axes, xs, values, errors, **look)


def _is_unseen(row: Row) -> bool:
    """With no failure to show for it, a rare row's value can be low by any factor."""
    return RARE in row.flags and not row.failures
