"""The panel that shows the measured fidelities between the paper's bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from css_decoders.analysis.caveats import Caveats
from css_decoders.analysis.thresholds.fidelities import Fidelities
from css_decoders.plots import style


def draw_sandwich(axes: Axes, points: Sequence[Fidelities], parameter: str) -> None:
    """Draw the root fidelities of one code against p, with the bounds from T′ and from I′."""
    points = sorted(points, key=lambda point: point.p or 0)
    p = np.array([point.p for point in points], dtype=float)
    decoders = ("ml", "sw", "petz")
    for decoder, look in zip(decoders, style.decoder_styles(decoders), strict=True):
        values = np.array([getattr(point, decoder) for point in points], dtype=float)
        if np.isfinite(values).any():
            axes.plot(p, values, label=style.short_name(decoder), **look)
    if doubtful := [point for point in points if point.flags]:
        where = [point.p or 0 for point in doubtful]
        axes.plot(where, [1] * len(where), color=style.WARNING, marker="x", linestyle="none")
    lower, upper = np.transpose([point.from_trace_distance for point in points])
    axes.fill_between(p, lower, upper, color=style.SHADE, alpha=0.7, label="bounds from $T'$")
    lower, upper = np.transpose([point.from_information for point in points])
    dotted: dict[str, Any] = {"color": style.INK, "linewidth": 1, "linestyle": ":"}
    axes.plot(p, lower, label="bounds from $I'$", **dotted)
    axes.plot(p, upper, **dotted)
    style.label(
        axes,
        x=style.parameter_name(parameter),
        y="root fidelity  $F_e$",
        title=": ".join(filter(None, [style.plain(points[0].series), "the sandwich"])),
        subtitle=f"bounds on ML and SW, at $d$ = {points[0].distance}",
        warning=_warning(points),
    )
    # Room for the legend below the lowest bound.
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom - 0.22 * (top - bottom), top)
    axes.set_yticks([tick for tick in axes.get_yticks() if max(bottom, 0) <= tick <= top])
    style.legend(axes, loc="lower left", ncols=2)


def _warning(points: Sequence[Fidelities]) -> str:
    caveats = Caveats.of(points)
    flagged = f"× flagged {', '.join(caveats.flags)}" if caveats.flags else ""
    return "\n".join(filter(None, [caveats.of_engine, style.plain(flagged)]))
