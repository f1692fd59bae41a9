"""Rows as points on a curve, each marked for how far it can be trusted."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.path import Path

from css_decoders.analysis.caveats import Caveats
from css_decoders.plots import style
from css_decoders.results.rows import RARE, Row

# A bar at the limit, with an arrow below it.
_ARROW = Path([(-1, 0), (1, 0), (0, 0), (0, -4), (-1, -2.6), (0, -4), (1, -2.6)])
_LIMIT: dict[str, Any] = {"marker": _ARROW, "markersize": 20, "markerfacecolor": "none"}
_DOUBTFUL: dict[str, Any] = {"marker": "x", "markersize": 6}
OPEN: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 1}


def height(row: Row) -> float:
    """Return where a row is drawn. A rare value can be low by any factor, so its limit stands in.

    It is 0 if there is no limit.
    """
    return (row.high or 0) if RARE in row.flags else row.value


def draw_rows(axes: Axes, x: Sequence[float], rows: Sequence[Row], **look: Any) -> None:
    """Draw one curve, whose line joins only the rows without flags. Set the scales first."""
    placed = sorted(zip(x, rows, strict=True), key=lambda pair: pair[0])
    placed = [(at, row) for at, row in placed if _has_place(axes, row)]
    sound = [(at, row.value, row.stderr) for at, row in placed if not row.flags]
    xs, values, errors = zip(*sound, strict=True) if sound else ((), (), ())
    style.error_bars(axes, xs, values, errors, **look)
    alone = {"color": look["color"], "markeredgecolor": look["color"], "linestyle": "none"}
    for at, row in placed:
        if row.flags:
            axes.plot(at, height(row), **alone, **_LIMIT if RARE in row.flags else _DOUBTFUL)
        elif row.approximate:
            shape = {key: look[key] for key in ("marker", "markersize")}
            axes.plot(at, row.value, **alone, **shape, **OPEN)


def key_to_marks(axes: Axes, rows: Sequence[Row], *, joined: bool = True) -> str:
    """Return a line for each special mark that `draw_rows` gave the rows, and for any left out."""
    engine = Caveats.of(row for row in rows if row.approximate or row.unconverged).of_engine
    drawn = [row for row in rows if _has_place(axes, row)]
    doubts = Caveats.of(row for row in drawn if RARE not in row.flags).flags
    hidden = [row for row in rows if not _has_place(axes, row)]
    unseen = sum(RARE in row.flags for row in hidden)
    lines = {
        f"open: {engine}": engine,
        "↧ rare: the 95% upper limit": any(RARE in row.flags for row in drawn),
        f"× {', '.join(doubts)}: not to be trusted": doubts,
        f"rare, with no upper limit: {unseen} not drawn": unseen,
        f"zero: {len(hidden) - unseen} not drawn": len(hidden) - unseen,
        "the rows cannot be grouped into curves": not joined,
    }
    return style.plain("\n".join(line for line, applies in lines.items() if applies))


def _has_place(axes: Axes, row: Row) -> bool:
    return height(row) > 0 or (RARE not in row.flags and axes.get_yscale() == "linear")
