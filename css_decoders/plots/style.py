"""The look that all figures share.

Series differ in marker and in dashes or lightness as well as in hue, so that they stay apart in
greyscale and for colour-blind readers.
"""

import itertools
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

INK = "#222222"
MUTED = "#6b6b6b"
SHADE = "#dedede"
WARNING = "#b3261e"
FAILURE_LABEL = "failure rate"
SIZE_LABELS = {"d": "distance $d$", "n": "qubits $n$"}
# For a series that others may cover, so that it shows from behind them.
BOLD: dict[str, Any] = {"markersize": 8, "linewidth": 2.4}

# The palette of Okabe and Ito, without its yellow, which vanishes on white.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#222222", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv<>Pp*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_MARKS = {"markersize": 4.5, "markeredgecolor": "white", "markeredgewidth": 0.4, "linewidth": 1.4}

# These look the same in every figure. The optimal recovery is ML's counterpart among channels.
_USUAL_STYLE = {"ml": 0, "optimal": 0, "mwpm": 1, "sw": 2, "petz": 3, "mwpm-correlated": 4}
# Any other decoder takes the look of a usual one only once the rest are taken.
_SPARE_STYLES = (5, 6, 4, 3, 2, 1, 0)

_NAMES = {
    "ml": "maximum likelihood",
    "petz": "Petz",
    "sw": "Schumacher–Westmoreland",
    "mwpm": "matching (MWPM)",
    "mwpm-correlated": "correlated matching",
    "twirled-ml": "ML for the Pauli twirl",
    "mutual_trace_distance": "mutual trace distance $T'$",
    "mutual_information_bits": "mutual information $I'$ (bits)",
}
_SHORT_NAMES = {
    "ml": "ML",
    "sw": "SW",
    "mwpm": "MWPM",
    "mwpm-correlated": "correlated MWPM",
    "twirled-ml": "twirled ML",
    "mutual_trace_distance": "$T'$",
    "mutual_information_bits": "$I'$",
}
# Values that span more than this factor go on a logarithmic axis.
_LINEAR_SPAN = 50
# Beside logarithmic rates, so do values of p that span this factor: a power law is then straight.
_POWER_LAW_SPAN = 4
_LEGEND_ROWS = 7
_TITLE_WIDTH = 34
_NOTE_WIDTH = 52


def series_style(index: int) -> dict[str, Any]:
    """Return plot() keywords for one of several unordered series, such as decoders."""
    return _MARKS | {
        "color": _COLORS[index % len(_COLORS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def decoder_styles(decoders: Sequence[str]) -> list[dict[str, Any]]:
    """Return a style for each. A decoder that recurs, as a student does, gets a new one."""
    usual = {decoders.index(name): _USUAL_STYLE[name] for name in _USUAL_STYLE if name in decoders}
    order = itertools.chain(_SPARE_STYLES, itertools.count(len(_SPARE_STYLES)))
    spare = (index for index in order if index not in usual.values())
    return [series_style(usual[at] if at in usual else next(spare)) for at in range(len(decoders))]


def size_style(index: int, count: int, hue: str | None = None) -> dict[str, Any]:
    """Return plot() keywords for one of `count` code sizes. Larger codes are darker."""
    lightness = np.linspace(0, 1, count)[count - 1 - index]
    color = colormaps["viridis"](0.05 + 0.73 * lightness)[:3]
    if hue is not None:
        color = tuple(each + 0.45 * lightness * (1 - each) for each in to_rgb(hue))
    return _MARKS | {"color": color, "marker": _MARKERS[index % len(_MARKERS)], "linestyle": "-"}


def legend(axes: Axes, **options: Any) -> None:
    """Add a quiet legend of everything labelled. A long one goes beside the panel."""
    quiet = {"edgecolor": "none", "framealpha": 0.85, "fontsize": 8.5, "labelspacing": 0.3}
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": 7.5, "borderpad": 0}
    if entries := len(axes.get_legend_handles_labels()[1]):
        axes.legend(**quiet | (beside if entries > _LEGEND_ROWS else {}) | options)


def label(
    axes: Axes, *, x: str = "", y: str = "", title: str = "", subtitle: str = "", warning: str = ""
) -> None:
    """Name the axes and the panel. The subtitle and the warning may have several lines."""
    axes.set_xlabel(x, color=INK)
    axes.set_ylabel(y, color=INK)
    subtitle, warning = (wrap(text, _NOTE_WIDTH) for text in (subtitle, warning))
    above = 5.0
    for text, size, color in ((warning, 8, WARNING), (subtitle, 9, INK)):
        if text:
            place = ((0, 1), (0, above), "axes fraction", "offset points")
            axes.annotate(text, *place, fontsize=size, color=color, va="bottom")
            above += 1.35 * size * len(text.splitlines())
    lines = wrap(title, _TITLE_WIDTH)
    axes.set_title(lines, loc="left", fontsize=10.5, fontweight="bold", color=INK, pad=above + 3)


def wrap(text: str, width: int) -> str:
    """Return the text with its long lines broken, but for those that hold a formula."""
    fill = partial(textwrap.fill, width=width, break_on_hyphens=False, break_long_words=False)
    return "\n".join(line if "$" in line else fill(line) for line in text.splitlines())


def spans_decades(values: ArrayLike) -> bool:
    """Return whether the positive values belong on a logarithmic axis."""
    return _span(values) > _LINEAR_SPAN


def choose_scales(axes: Axes, x: ArrayLike, y: ArrayLike) -> None:
    """Make each axis logarithmic if its positive values span orders of magnitude."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    logarithmic = spans_decades(y)
    if not (y > 0).any():
        axes.set_ylim(-0.005, 0.1)
    elif logarithmic:
        axes.set_yscale("log")
        # The margin leaves room for the arrow of an upper limit.
        margin = _span(y) ** 0.1
        axes.set_ylim(y[y > 0].min() / margin, min(y.max() * margin**0.5, max(2, 2 * y.max())))
        x = x[y > 0] if len(x) else x
    if (x > 0).all() and _span(x) > (_POWER_LAW_SPAN if logarithmic else _LINEAR_SPAN):
        axes.set_xscale("log")
        if _span(x) < _LINEAR_SPAN:
            tick_in_decimals(axes.xaxis)


def tick_in_decimals(axis: Axis) -> None:
    """Label a short logarithmic axis at 1, 2 and 5 times each power of ten."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def error_bars(
    axes: Axes, x: ArrayLike, y: ArrayLike, low: ArrayLike, high: ArrayLike, **look: Any
) -> None:
    """Draw points with bars between two ends, but not below zero. The legend shows no bar."""
    reach = np.abs(np.array([np.maximum(low, 0), high]) - y)
    axes.errorbar(x, y, reach, linestyle="none", color=look["color"], elinewidth=0.9, capsize=1.5)
    axes.plot(x, y, **look)


def plain(text: str) -> str:
    """Return a user's words such that matplotlib shows them as they are.

    It would read $...$ as a formula, and leave a label that starts with _ out of the legend.
    """
    guard = "\N{ZERO WIDTH SPACE}" if text.startswith("_") else ""
    return guard + text.replace("$", r"\$")


def quantity_name(quantity: str) -> str:
    """Return the name under which a decoder or an information measure is shown."""
    return _NAMES.get(quantity) or plain(quantity.replace("alpha=", "α = "))


def short_name(quantity: str) -> str:
    """Return a name that fits in a legend."""
    return _SHORT_NAMES.get(quantity) or quantity_name(quantity)


def parameter_name(parameter: str) -> str:
    """Return the name of the swept parameter, for an axis."""
    return "$p$" if parameter == "p" else plain(parameter)


def _span(values: ArrayLike) -> float:
    values = np.asarray(values, dtype=float)
    positive = values[values > 0]
    return float(positive.max()) / float(positive.min()) if len(positive) else 1.0
