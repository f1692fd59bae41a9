"""Drawings of codes and error models that have coordinates."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from css_decoders.arrays import BoolArray, FloatArray, SparseArray
from css_decoders.plots.panels import Panels
from css_decoders.plots.style import INK, MUTED, SHADE, label, plain, series_style
from css_decoders.problems.problem import DecodingProblem
from css_decoders.results.diagnostics import detection_rates
from lattices import StabilizerCode
from lattices.frames import plain_frame, types_in_frame
from lattices.symplectic import letters_of, stacked

# A qubit this many times further from its check than is usual is joined to it across a torus.
_WRAPPED = 1.6


def codes_figure(codes: Sequence[StabilizerCode]) -> Figure:
    """Draw the X checks and the Z checks of each code, with its first logical of that type.

    X and Z are those of the code's CSS twin. A check that is neither appears on both sides.
    """
    panels = [partial(_draw_code, code=code, side=side) for code in codes for side in (0, 1)]
    return Panels(panels, size=(4, 4), columns=2).draw()


def model_figure(
    problem: DecodingProblem, places: Mapping[int, Sequence[float]], title: str
) -> Figure:
    """Draw the errors of a flat model with their detectors, or else the detectors from above.

    `places` are the coordinates that Stim gives the detectors.
    """
    panel = partial(_draw_detectors, problem=problem, places=places)
    if problem.coordinates is not None:
        flips, labels = (
            problem.observables.sum(axis=0) > 0,
            ("error", "detector", "flips observable"),
        )
        panel = partial(
            _draw,
            points=problem.coordinates,
            checks=problem.checks.tocsr(),
            marked=flips,
            labels=labels,
            series=0,
        )
    return Panels([panel], title, (5.8, 5)).draw()


def _draw_code(axes: Axes, code: StabilizerCode, side: int) -> None:
    if code.coordinates is None:
        raise ValueError(
            f"The code {code.name} has no coordinates in a plane, so it cannot be drawn. Leave out "
            "--plot."
        )
    letter, types = "XZ"[side], types_in_frame(code.checks, code.frame)
    supports = (letters_of(code.checks) > 0).tocsr()[np.isin(types, [letter, "Y"])]
    labels = ("qubit", "check" if "Y" in types else f"{letter} check", f"{letter} logical")
    marked = letters_of(stacked(np.split(code.logicals, 2)[side][:1])).sum(axis=0) > 0
    _draw(axes, code.coordinates, supports, marked, labels, side)
    twinned = "Y" not in types and (code.frame != plain_frame(code.n)).any()
    title = f"{code.name or 'code'}, n = {code.n}" + ", as its CSS twin" * bool(twinned)
    axes.set_title(plain(title), fontsize=10)


def _draw_detectors(
    axes: Axes, problem: DecodingProblem, places: Mapping[int, Sequence[float]]
) -> None:
    """Draw each place in the plane with the mean rate of its detectors, and the errors between."""
    placed = [detector for detector, place in places.items() if len(place) >= 2]
    if not placed:
        raise ValueError(
            "The detectors have no coordinates in a plane, so they cannot be drawn. Stim can draw "
            "them: stim diagram --type matchgraph-svg --in FILE --out graph.svg"
        )
    points, site = np.unique([places[each][:2] for each in placed], axis=0, return_inverse=True)
    rates = np.bincount(site, detection_rates(problem)[placed]) / np.bincount(site)
    checks = problem.checks.tocsr()[placed].tocsc()
    starts = checks.indptr[:-1][np.diff(checks.indptr) == 2]
    edges = np.unique(site[checks.indices[[starts, starts + 1]].T], axis=0)
    axes.add_collection(LineCollection(list(points[edges]), colors=SHADE, linewidths=1, zorder=1))
    dots = axes.scatter(
        points[:, 0], points[:, 1], c=rates, s=min(160, 6000 / len(points)), zorder=2
    )
    axes.figure.colorbar(dots, ax=axes, label="detection rate, mean over rounds", aspect=30)
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(visible=False)
    label(axes, x="$x$", y="$y$", subtitle="detectors, and the errors that flip two of them")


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
    for (places, look), name in zip(layers, labels, strict=True):
        axes.scatter(places[:, 0], places[:, 1], label=name, zorder=3, **look)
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
