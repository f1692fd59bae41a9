"""The figures of a threshold run."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from css_decoders.analysis.series import Series, notes_by_subject, shared_name
from css_decoders.analysis.thresholds.fidelities import Fidelities, of_largest_codes
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.analysis.thresholds.series_fit import Fit, can_be_fitted
from css_decoders.plots import style
from css_decoders.plots.comparison import largest_code_panels
from css_decoders.plots.markers import OPEN, draw_rows, height, key_to_marks
from css_decoders.plots.one_series import draw_collapse, draw_curves, mark_threshold, missed
from css_decoders.plots.panels import Panel, Panels, not_drawn, share_failure_axis
from css_decoders.results.rows import BASELINE, grouped
from css_decoders.results.text import listed

_LONGEST_TICK = 22
_CROSSING: dict[str, Any] = {"marker": "|", "markersize": 11, "color": style.MUTED}


class _Fitted(NamedTuple):
    series: Series
    fit: Fit


def threshold_panels(results: Thresholds, kind: str) -> Panels:
    """Return the "curves" or the "collapse" of every series, the "sandwich", or a "summary"."""
    series, parameter = results._series, results.parameter
    fitted = list(map(_Fitted, filter(can_be_fitted, series), results.fits))
    crossing = [each for each in fitted if each.fit.threshold is not None]
    unfitted = [each for each in series if each.is_decoder and not can_be_fitted(each)]
    collapses: list[Panel] = [
        partial(draw_collapse, series=each, parameter=parameter, fit=fit) for each, fit in crossing
    ]
    panels: list[Panel]
    if kind == "summary":
        panels = _summary(fitted, collapses[:1], parameter)
        notes = not_drawn(unfitted, "no distance or no p")
    elif kind == "collapse":
        panels = collapses
        without = [each.series for each in fitted if each not in crossing]
        notes = not_drawn(without + unfitted, "no crossing")
    elif kind == "curves":
        swept = [(each, None) for each in unfitted if each.rows[0].p is not None]
        draw = partial(draw_curves, parameter=parameter)
        panels = [partial(draw, series=each, fit=fit) for each, fit in (*fitted, *swept)]
        notes = not_drawn([each for each in unfitted if each.rows[0].p is None], "no p")
    else:
        largest = of_largest_codes(point for point in results.bounds if point.p is not None)
        panels = [partial(_draw_sandwich, points=points, parameter=parameter) for points in largest]
        notes = []
    return Panels(panels, shared_name(series), (4.6, 4.1), share_failure_axis, notes)


def _summary(fitted: Sequence[_Fitted], collapse: list[Panel], parameter: str) -> list[Panel]:
    """Return the first decoder of each experiment over its best baseline, and all thresholds."""
    experiments = list(grouped(fitted, lambda each: each.series.name).values())
    panels: list[Panel] = []
    for first, *others in experiments:
        baselines = [each for each in others if each.series.kind == BASELINE]
        best = sorted(baselines, key=lambda each: sum(row.value for row in each.series.rows))[:1]
        if best and not first.series.ambiguous and len({row.p for row in first.series.rows}) > 1:
            panels.append(partial(_draw_overlay, overlaid=[first, *best], parameter=parameter))
        else:
            panels.append(
                partial(draw_curves, series=first.series, parameter=parameter, fit=first.fit)
            )
    variants = largest_code_panels([group[0].series for group in experiments], parameter)
    crosses = any(each.fit.threshold is not None for each in fitted)
    estimates = [partial(_draw_estimates, fitted=fitted, parameter=parameter)]
    return [*panels, *(variants or collapse), *estimates * (crosses and len(fitted) > 1)]


def _draw_overlay(axes: Axes, overlaid: Sequence[_Fitted], parameter: str) -> None:
    """Draw decoders in their hues, with larger codes darker, and mark the threshold of each."""
    rows = [row for each in overlaid for row in each.series.rows]
    style.choose_scales(axes, [row.p or 0 for row in rows], list(map(height, rows)))
    sizes = sorted({row.distance or 0 for row in rows})
    verdicts, looks = [], style.decoder_styles([fit.quantity for _, fit in overlaid])
    for index, (series, fit) in enumerate(overlaid):
        hue, dashes = looks[index]["color"], ("-", "--")[index]
        for size, curve in grouped(series.rows, lambda row: row.distance or 0).items():
            look = style.size_style(sizes.index(size), len(sizes), hue) | {"linestyle": dashes}
            draw_rows(axes, [row.p or 0 for row in curve], curve, **look)
        name = style.short_name(fit.quantity)
        axes.plot([], [], color=hue, linestyle=dashes, linewidth=2, label=name)
        verdicts.append((name, mark_threshold(axes, fit, hue) or missed(fit)))
    for index, size in enumerate(sizes):
        look = style.size_style(index, len(sizes), style.INK)
        look.update(linestyle="none")
        axes.plot([], [], label=f"${overlaid[0].series.size}$ = {size}", **look)
    style.label(
        axes,
        x=style.parameter_name(parameter),
        y=style.FAILURE_LABEL,
        title=style.plain(overlaid[0].series.name),
        subtitle="\n".join(each.removeprefix("all: ")[:-1] for each in notes_by_subject(verdicts)),
        warning=key_to_marks(axes, rows),
    )
    style.legend(axes)


def _draw_estimates(axes: Axes, fitted: Sequence[_Fitted], parameter: str) -> None:
    """Draw each threshold in its interval or, where none is extrapolated, each crossing in its."""
    order = list(dict.fromkeys(each.series.name for each in fitted))
    fitted = sorted(fitted, key=lambda e: (order.index(e.series.name), e.series.kind == BASELINE))
    decoders = list(dict.fromkeys(each.fit.quantity for each in fitted if each.series.is_decoder))
    looks = dict(zip(decoders, style.decoder_styles(decoders), strict=True))
    for line, (_, fit) in enumerate(fitted):
        look = looks.get(fit.quantity, {"color": style.MUTED, "marker": "h"})
        if fit.threshold is None:
            place = ((0.5, line), (0, 0), ("axes fraction", "data"), "offset points")
            axes.annotate("no crossing found", *place, ha="center", va="center", color=style.MUTED)
            continue
        axes.plot(fit.threshold, line, zorder=3, **_CROSSING)
        ends = [fit.low or 0, fit.high or 0]
        if fit.extrapolated is not None:
            ends = [fit.extrapolated_low or 0, fit.extrapolated_high or 0]
            mark = {"color": look["color"], "marker": look["marker"]} | (
                OPEN if fit.approximate else {}
            )
            axes.plot(fit.extrapolated, line, markersize=6, zorder=2.5, **mark)
        axes.plot(ends, [line, line], color=look["color"], linewidth=1.6)
    names = [
        listed(
            [
                style.plain(fit.series),
                style.short_name(fit.quantity) + "/$k$" * fit.per_logical_qubit,
            ]
        )
        + " ≈" * fit.approximate
        for _, fit in fitted
    ]
    _name_lines(axes, names)
    extrapolated = any(fit.extrapolated is not None for _, fit in fitted)
    style.label(
        axes,
        x=style.parameter_name(parameter),
        title="all thresholds" if extrapolated else "all crossings",
        subtitle="with 95% intervals" + "; | is the crossing" * extrapolated,
    )


def _name_lines(axes: Axes, names: Sequence[str]) -> None:
    """Name each line at its tick or, lest long names squeeze every panel, just above it."""
    lines, size = range(len(names)), min(8.5, 150 / len(names))
    axes.set_ylim(len(names) - 0.5, -0.7)
    if max(map(len, names)) <= _LONGEST_TICK:
        axes.set_yticks(lines, names, fontsize=size)
        return
    axes.set_yticks(lines, [""] * len(names))
    for line, name in enumerate(names):
        place = ((0, line), (3, 4), ("axes fraction", "data"), "offset points")
        axes.annotate(name, *place, fontsize=0.85 * size, color=style.INK, in_layout=False)


def _draw_sandwich(axes: Axes, points: Sequence[Fidelities], parameter: str) -> None:
    """Draw the root fidelities of one code against p, with the bounds from T′ and from I′."""
    points = sorted(points, key=lambda point: point.p or 0)
    p = np.array([point.p for point in points], dtype=float)
    decoders = ("ml", "sw", "petz")
    for decoder, look in zip(decoders, style.decoder_styles(decoders), strict=True):
        values = np.array([getattr(point, decoder) for point in points], dtype=float)
        if np.isfinite(values).any():
            axes.plot(p, values, label=style.short_name(decoder), **look)
    if flags := dict.fromkeys(flag for point in points for flag in point.flags):
        where = [point.p or 0 for point in points if point.flags]
        axes.plot(where, [1] * len(where), color=style.WARNING, marker="x", linestyle="none")
    lower, upper = np.transpose([point.from_trace_distance for point in points])
    axes.fill_between(p, lower, upper, color=style.SHADE, alpha=0.7, label="bounds from $T'$")
    lower, upper = np.transpose([point.from_information for point in points])
    dotted: dict[str, Any] = {"color": style.INK, "linewidth": 1, "linestyle": ":"}
    axes.plot(p, lower, label="bounds from $I'$", **dotted)
    axes.plot(p, upper, **dotted)
    size = f"$d$ = {points[0].distance}" if points[0].distance else f"$n$ = {points[0].qubits}"
    style.label(
        axes,
        x=style.parameter_name(parameter),
        y="root fidelity  $F_e$",
        title=": ".join(filter(None, [style.plain(points[0].series), "the sandwich"])),
        subtitle=f"bounds on ML and SW, at {size}",
        warning=style.plain(f"× flagged {listed(flags)}" if flags else ""),
    )
    # Room for the legend below the lowest bound.
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom - 0.22 * (top - bottom), top)
    axes.set_yticks([tick for tick in axes.get_yticks() if max(bottom, 0) <= tick <= top])
    style.legend(axes, loc="lower left", ncols=2)
