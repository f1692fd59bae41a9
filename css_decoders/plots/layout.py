"""Drawings of codes and error models that have coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from css_decoders.arrays import BoolArray, FloatArray, SparseArray
from css_decoders.plots.style import INK, MUTED, panels, plain, series_style
from css_decoders.problems.problem import DecodingProblem
from lattices import StabilizerCode
from lattices.frames import plain_frame, types_in_frame
from lattices.symplectic import letters_of, stacked

# A qubit this many times further from its check than is usual is joined to it across a torus.
_WRAPPED = 1.6


def codes_figure(codes: Sequence[StabilizerCode]) -> Figure:
    """Draw the X checks and the Z checks of each code, with its first logical of that type.

    X and Z are those of the code's CSS twin. A check that is neither appears on both sides.
    """
    figure, axes = panels(2 * len(codes), columns=2, size=(4, 4))
    for code, *pair in zip(codes, axes[::2], axes[1::2], strict=True):
        points = _required(code.coordinates, f"The code {code.name}")
        types = types_in_frame(code.checks, code.frame)
        supports = (letters_of(code.checks) > 0).tocsr()
        twinned = "Y" not in types and (code.frame != plain_frame(code.n)).any()
        title = f"{code.name or 'code'}, n = {code.n}" + ", as its CSS twin" * bool(twinned)
        sides = zip(pair, "XZ", np.split(code.logicals, 2), strict=True)
        for index, (panel, letter, logicals) in enumerate(sides):
            labels = ("qubit", "check" if "Y" in types else f"{letter} check", f"{letter} logical")
            marked = letters_of(stacked(logicals[:1])).sum(axis=0) > 0
            _draw(panel, points, supports[np.isin(types, [letter, "Y"])], marked, labels, index)
            panel.set_title(plain(title), fontsize=10)
    return figure


def model_figure(problem: DecodingProblem, *, title: str) -> Figure:
    """Draw the errors of a model, joined to the detectors that they flip."""
    points = _required(problem.coordinates, "This model")
    figure, (panel,) = panels(size=(5.5, 5), title=title)
    flips = problem.observables.sum(axis=0) > 0
    _draw(
        panel, points, problem.checks.tocsr(), flips, ("error", "detector", "flips observable"), 0
    )
    return figure


def _required(coordinates: FloatArray | None, owner: str) -> FloatArray:
    if coordinates is None:
        raise ValueError(
            f"{owner} has no coordinates in a plane, so it cannot be drawn. Leave out --plot."
        )
    return coordinates


def _draw(
    axes: Axes,
    points: FloatArray,
    checks: SparseArray,
    marked: BoolArray,
    labels: tuple[str, str, str],
    series: int,
) -> None:
    color = series_style(series)["color"]
    area = min(30, 1500 / len(points))
    stars = _stars(points, checks)
    spokes = [(centre, end) for centre, ends in stars for end in ends]
    centres = np.reshape([centre for centre, _ in stars], (-1, 2))
    axes.add_collection(LineCollection(spokes, colors=color, linewidths=area**0.5 / 5, alpha=0.6))
    layers: list[tuple[FloatArray, dict[str, Any]]] = [
        (points, {"s": area, "c": "white", "edgecolors": MUTED, "lw": area**0.5 / 6}),
        (centres, {"s": area, "c": color, "marker": "s", "lw": 0}),
        (points[marked], {"s": 1.4 * area, "c": INK, "lw": 0}),
    ]
    for (places, look), label in zip(layers, labels, strict=True):
        axes.scatter(places[:, 0], places[:, 1], label=label, zorder=3, **look)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "markerscale": (30 / area) ** 0.5}
    axes.legend(ncols=3, frameon=False, fontsize=8.5, **place)


def _stars(points: FloatArray, checks: SparseArray) -> list[tuple[FloatArray, FloatArray]]:
    """Return each check's centre and the points around it, less those across a periodic edge."""
    groups = [points[row] for row in np.split(checks.indices, checks.indptr[1:-1]) if len(row)]
    gaps = [np.linalg.norm(group[:, None] - group, axis=2) for group in groups]
    reach = _WRAPPED * np.median([gap.max() for gap in gaps] or [0])
    near = [gap <= reach for gap in gaps]
    kept = [
        group[close[close.sum(axis=1).argmax()]] for group, close in zip(groups, near, strict=True)
    ]
    return [(group.mean(axis=0), group) for group in kept]
