"""The figure of post-selection: the failure rate of the shots kept, against the share discarded."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import median

from matplotlib.axes import Axes

from css_decoders.analysis.series import Series, shared_name
from css_decoders.plots import style
from css_decoders.plots.markers import draw_rows, height, key_to_marks
from css_decoders.plots.panels import Panels
from css_decoders.results.rows import POST_SELECTED, Row, grouped
from css_decoders.results.text import listed, rate_words

# A series' name, and a decoder, distance and p.
_Curve = tuple[str, str, int | None, float | None]


def post_selection_panels(series: Sequence[Series], parameter: str, *, one_panel: bool) -> Panels:
    """Return a curve for each decoder and point, which starts from its rate over all shots.

    A decoder that was not post-selected is a single point.
    """
    curves: dict[_Curve, list[Row]] = {}
    selected = [each for each in series if each.kind == POST_SELECTED]
    for each in selected and [*selected, *(each for each in series if each.is_decoder)]:
        for row in each.rows:
            key = (each.name_of(row), row.quantity, row.distance, row.p)
            curve = curves.setdefault(key, [])
            if row.kind == POST_SELECTED or all(kept.discarded for kept in curve):
                curve.append(replace(row, discarded=row.discarded or 0.0))
    groups = grouped(curves.items(), lambda item: "" if one_panel else item[0][0])
    panels = [
        partial(_draw, curves=dict(items), title=name, parameter=parameter)
        for name, items in groups.items()
    ]
    return Panels(panels, shared_name(series), (5.2, 3.9))


def _draw(axes: Axes, curves: dict[_Curve, list[Row]], title: str, parameter: str) -> None:
    rows = [row for curve in curves.values() for row in curve]
    style.choose_scales(axes, [], list(map(height, rows)))
    shares = [row.discarded for row in rows if row.discarded]
    if shares and max(shares) > 10 * median(shares):
        # Logarithmic, but with a place for the point at which nothing is discarded.
        least = 10 ** math.floor(math.log10(min(shares)))
        axes.set_xscale("symlog", linthresh=least, linscale=0.5)
        axes.set_xlim(-0.2 * least, min(1, 2 * max(shares)))
    looks = style.decoder_styles([quantity for _, quantity, _, _ in curves])
    for ((name, quantity, distance, p), curve), look in zip(curves.items(), looks, strict=True):
        words = [
            style.short_name(quantity),
            style.plain(name) if name != title else "",
            f"$d$ = {distance}" if distance else "",
            rate_words(style.parameter_name(parameter), p),
        ]
        look |= {"linestyle": "none"} if len(curve) == 1 else {}
        draw_rows(axes, [row.discarded or 0 for row in curve], curve, label=listed(words), **look)
    style.label(
        axes,
        x="share of shots discarded",
        y="failure rate of the shots kept",
        title=listed([style.plain(title), "post-selection by gap"]),
        warning=key_to_marks(axes, rows),
    )
    style.legend(axes)
