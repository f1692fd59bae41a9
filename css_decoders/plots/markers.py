"""Rows as points on a curve or as bars, each marked for how far it can be trusted."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.path import Path

from css_decoders.plots import style
from css_decoders.results.rows import (
    MEASURE,
    RARE,
    SUSPECT,
    SUSPECT_DIFFERENCE,
    UNMIXED,
    WIDE_BRACKET,
    Row,
    counted,
    statistical_flags,
)
from css_decoders.results.tables import marked_value
from css_decoders.results.text import listed

# A bar at the limit, with an arrow below it.
_ARROW = Path([(-1, 0), (1, 0), (0, 0), (0, -4), (-1, -2.6), (0, -4), (1, -2.6)])
_LIMIT: dict[str, Any] = {"marker": _ARROW, "markersize": 20, "markerfacecolor": "none"}
_BAR = "#8fbfe0"
_FLAGGED: dict[str, Any] = {"marker": "x", "markersize": 6}
_SUSPECT: dict[str, Any] = {"marker": "o", "markersize": 10, "markerfacecolor": "none"}
OPEN: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 1}


def height(row: Row) -> float:
    """Return where a row is drawn. A rare row stands at its count or, with none, at its limit.

    It is 0 if there is no limit.
    """
    return (row.high or 0) if _is_limit(row) else counted(row).value


def draw_rows(axes: Axes, x: Sequence[float], rows: Sequence[Row], **look: Any) -> None:
    """Draw one curve, whose line joins only the rows without doubts. Set the scales first."""
    placed = sorted(zip(x, rows, strict=True), key=lambda pair: pair[0])
    placed = [(at, row) for at, row in placed if _has_place(axes, row)]
    sound = [(at, row.value, *_bar(row)) for at, row in placed if not _doubts(row)]
    style.error_bars(axes, *zip(*sound, strict=True) if sound else [()] * 4, **look)
    alone = {"color": look["color"], "markeredgecolor": look["color"], "linestyle": "none"}
    for at, row in placed:
        shape = {key: look[key] for key in ("marker", "markersize")}
        shape |= OPEN if row.approximate else {}
        if _is_limit(row):
            axes.plot(at, height(row), **alone, **_LIMIT)
        elif _doubts(row) == [RARE]:
            low, high = _bar(row)
            style.error_bars(axes, [at], [height(row)], [low], [high], **alone, **shape)
        elif _doubts(row):
            axes.plot(at, height(row), **alone, **_FLAGGED)
        elif row.approximate:
            axes.plot(at, row.value, **alone, **shape)
        if SUSPECT in row.flags:
            axes.plot(at, height(row), color=style.WARNING, linestyle="none", **_SUSPECT)


def key_to_marks(axes: Axes, rows: Sequence[Row], *, joined: bool = True) -> str:
    """Return a line for each special mark that `draw_rows` gave the rows, and for any left out."""
    drawn = [row for row in rows if _has_place(axes, row)]
    doubts = listed(dict.fromkeys(flag for row in drawn for flag in _doubts(row) if flag != RARE))
    hidden = [row for row in rows if not _has_place(axes, row)]
    unseen = sum(RARE in row.flags for row in hidden)
    lines = {
        "open: approximate": any(row.approximate for row in drawn),
        "ringed: suspect": any(SUSPECT in row.flags for row in drawn),
        "unjoined: few failures, 95% interval": any(RARE in r.flags and r.low for r in drawn),
        "↧ no failure: the 95% upper limit": any(map(_is_limit, drawn)),
        "bars hold the engine's bracket": any(map(_is_bracketed, drawn)),
        f"× {doubts}: not to be trusted": doubts,
        f"rare, with no upper limit: {unseen} not drawn": unseen,
        f"zero: {len(hidden) - unseen} not drawn": len(hidden) - unseen,
        "the rows cannot be grouped into curves": not joined,
    }
    return style.plain("; ".join(line for line, applies in lines.items() if applies))


def draw_bars(axes: Axes, names: Sequence[str], rows: Sequence[Row], title: str = "") -> None:
    """Draw each failure rate with its number. The bar of a flagged row is only an outline."""
    lengths = [0 if UNMIXED in row.flags else max(height(row), 0) for row in rows]
    errors = [0 if statistical_flags(row.flags) else row.stderr for row in rows]
    reach = [list(map(min, lengths, errors)), errors]
    fill = ["none" if {*row.flags} - {SUSPECT_DIFFERENCE} else _BAR for row in rows]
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
    style.label(axes, x=style.FAILURE_LABEL, title=title)


def _number(row: Row) -> str:
    exact = "≈ " * row.approximate + f"{row.value:.4g}"
    return style.plain(marked_value(row) if row.stderr or row.flags else exact)


def _doubts(row: Row) -> list[str]:
    return [flag for flag in statistical_flags(row.flags) if flag != WIDE_BRACKET]


def _is_limit(row: Row) -> bool:
    return RARE in row.flags and not row.low


def _is_bracketed(row: Row) -> bool:
    return row.kind == MEASURE and row.sampling != RARE and row.high is not None


def _bar(row: Row) -> tuple[float, float]:
    """Return the ends of an error bar: one standard error, or the interval that replaces it."""
    if RARE in row.flags or _is_bracketed(row):
        return row.low or 0, row.high or 0
    return row.value - row.stderr, row.value + row.stderr


def _has_place(axes: Axes, row: Row) -> bool:
    return height(row) > 0 or (RARE not in row.flags and axes.get_yscale() == "linear")
