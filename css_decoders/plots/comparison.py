"""The figure of decoders side by side: bars, or curves if something is swept."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from css_decoders.analysis.series import Series, shared_name
from css_decoders.plots import style
from css_decoders.plots.markers import draw_bars, draw_rows, height, key_to_marks
from css_decoders.plots.panels import Panel, Panels, share_failure_axis
from css_decoders.results.rows import Row, grouped, statistical_flags
from css_decoders.results.text import listed

_SWEEPABLE = ("p", "student_p", "distance", "rounds")
# These words of a series tell the curves of one panel apart. The rest tell panels apart.
_OF_DECODER = ("student_noise", "student_p", "sampling")
_VARIANT_ORDER = ("undone", "twirled", "measured", "coherent")


class NamedRow(NamedTuple):
    """A row, with the names of its decoder, of its panel, and of its group in that panel."""

    row: Row
    decoder: str
    panel: str = ""
    group: str = ""
    joined: bool = True
    size: str = "d"


def comparison_panels(
    series: Sequence[Series],
    parameter: str,
    *,
    overlaid: Collection[str] | None = (),
    title: str = "",
) -> Panels:
    """Return failure rates against the first of p, student_p, distance and rounds that varies.

    Series that differ in the `overlaid` fields share a panel. With None, all do, under `title`.
    """
    rows = [row for each in series for row in each.rows]
    varying = [
        name for name in _SWEEPABLE if len({getattr(row, name) for row in rows} - {None}) > 1
    ]
    swept = varying[0] if varying else None
    entries = [
        _entry(each, row, varying, parameter, overlaid) for each in series for row in each.rows
    ]
    panels: list[Panel] = []
    for (name, has_axis), group in grouped(
        entries, lambda e: (e.panel, _on_axis(e, swept))
    ).items():
        if swept and has_axis:
            sweep = partial(draw_sweep, swept=swept, parameter=parameter)
            panels.append(partial(sweep, entries=group, title=name or title))
        else:
            names = [listed([entry.decoder, entry.group]) for entry in group]
            panels.append(partial(draw_bars, names=names, rows=[e.row for e in group], title=name))
    place = _place(rows[0], series[0].size, parameter)
    fixed = (words for name, words in place.items() if name not in varying)
    return Panels(panels, listed([shared_name(series), *fixed]), (5.2, 3.9), share_failure_axis)


def largest_code_panels(series: Sequence[Series], parameter: str) -> list[Panel]:
    """Return one panel with the largest code under every variant, if there are several."""
    if len({each.rows[0].variant for each in series}) < 2:
        return []
    largest = max(row.distance or 0 for each in series for row in each.rows)
    cut = [
        replace(each, rows=rows)
        for each in series
        if (rows := tuple(row for row in each.rows if row.distance == largest))
    ]
    title = f"the variants at {series[0].size} = {largest}"
    return list(comparison_panels(cut, parameter, overlaid=None, title=title).panels)


def _place(row: Row, size: str, parameter: str) -> dict[str, str]:
    return {
        "distance": f"{size} = {row.distance}" if row.distance else "",
        "p": "" if row.p is None else f"{parameter} = {row.p:.10g}",
    }


def _entry(
    series: Series, row: Row, varying: list[str], parameter: str, overlaid: Collection[str] | None
) -> NamedRow:
    place = {
        name: words
        for name, words in _place(row, series.size, parameter).items()
        if name in varying
    }
    words = {k: v for k, v in (series.own_words | place).items() if k not in varying[:1]}
    decoder = [words.pop(name, "") for name in _OF_DECODER]
    together = words if overlaid is None else overlaid if varying else ["variant"]
    return NamedRow(
        row,
        panel=style.plain(listed(text for name, text in words.items() if name not in together)),
        group=style.plain(listed(text for name, text in words.items() if name in together)),
        decoder=listed([style.short_name(row.quantity), *map(style.plain, decoder)]),
        joined=not series.ambiguous,
        size=series.size,
    )


def _on_axis(entry: NamedRow, swept: str | None) -> bool:
    """A decoder that knows the true noise is a level line in a sweep of the assumed rate."""
    return swept == "student_p" or (swept is not None and getattr(entry.row, swept) is not None)


def draw_sweep(
    axes: Axes, entries: Sequence[NamedRow], swept: str, parameter: str, title: str
) -> None:
    """Draw a curve for each decoder and group, against the field `swept`."""
    placed = [entry for entry in entries if getattr(entry.row, swept) is not None]
    rows = [entry.row for entry in placed]
    x = [] if swept == "distance" else [getattr(row, swept) for row in rows]
    style.choose_scales(axes, x, list(map(height, rows)))
    looks = _looks(axes, placed)
    for key, curve in grouped(placed, lambda entry: (entry.group, entry.decoder)).items():
        look = looks[key] | ({} if curve[0].joined else {"linestyle": "none"})
        if curve[0].row.quantity == "optimal":
            look |= style.BOLD | {"zorder": 1.9}
        draw_rows(axes, [getattr(e.row, swept) for e in curve], [e.row for e in curve], **look)
    for row, *_ in entries:
        if getattr(row, swept) is None and not statistical_flags(row.flags):
            (look,) = style.decoder_styles([row.quantity])
            name = f"{style.short_name(row.quantity)} with the true noise"
            axes.axhline(row.value, color=look["color"], linewidth=0.8, alpha=0.6, label=name)
    if swept == "distance":
        axes.set_xticks(sorted({row.distance or 0 for row in rows}))
    rate = style.parameter_name(parameter)
    size = style.SIZE_LABELS[entries[0].size]
    name = {"p": rate, "student_p": f"assumed {rate}", "distance": size}.get(swept, swept)
    warning = key_to_marks(axes, rows, joined=all(entry.joined for entry in entries))
    style.label(axes, x=name, y=style.FAILURE_LABEL, title=title, warning=warning)
    style.legend(axes)


def _looks(axes: Axes, entries: Sequence[NamedRow]) -> dict[tuple[str, str], dict[str, Any]]:
    """Return each curve's style. Among several groups, hue is the group and shape the decoder."""
    quantities = {entry.decoder: entry.row.quantity for entry in entries}
    shapes = dict(zip(quantities, style.decoder_styles(list(quantities.values())), strict=True))
    groups = list(dict.fromkeys(entry.group for entry in entries))
    if len(groups) == 1:
        return {(groups[0], name): look | {"label": name} for name, look in shapes.items()}
    # Each variant has one hue in every figure.
    order = _VARIANT_ORDER if set(groups) <= set(_VARIANT_ORDER) else groups
    hues = {group: style.series_style(order.index(group))["color"] for group in groups}
    for group, hue in hues.items():
        axes.plot([], [], color=hue, linewidth=4, label=group)
    for name, look in shapes.items():
        (entry,) = axes.plot([], [], label=name, **look)
        entry.set_color(style.MUTED)
    return {
        (group, name): look | {"color": hue}
        for group, hue in hues.items()
        for name, look in shapes.items()
    }
