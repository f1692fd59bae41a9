"""Choose how to draw and sweep the graph of a problem. Plans do not depend on the rates."""

from functools import lru_cache
from itertools import chain

import numpy as np

from css_decoders.engines.free_fermion.boundaries import with_boundaries_apart, with_split_boundary
from css_decoders.engines.free_fermion.contraction import Contraction
from css_decoders.engines.free_fermion.cut import cut_open
from css_decoders.engines.free_fermion.embedding import (
    Disk,
    Face,
    Rotation,
    guess_faces,
    planar_rotation,
    rotation_from_faces,
)
from css_decoders.engines.free_fermion.front import plan_sweep
from css_decoders.engines.free_fermion.graph import Graph, closed_graph
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem

ROUTES = 8


class Routes:
    """Several routes over one drawn graph. They round differently, so they check each other.

    Route 0 is the cheapest. Odd routes run against even ones: from the far boundary, through
    another cut of a torus, or at least in mirror image.

    Attributes:
        straight_route: the first of two routes whose front starts along a whole boundary.
    """

    def __init__(self, graph: Graph, rotation: Rotation, *, planar: bool) -> None:
        self.graph, self._rotation, self._planar = graph, rotation, planar
        self._planned: dict[tuple[int, bool], Contraction] = {}
        self._corner_first = graph.vertices > graph.checks and (
            self._contraction(0, True).multiply_adds < self._contraction(0, False).multiply_adds
        )
        self.straight_route = 2 * self._corner_first

    def route(self, number: int) -> Contraction:
        """Return a route, planning it on first use."""
        return self._contraction(number, self._corner_first ^ bool(number & 2))

    def _contraction(self, number: int, from_corner: bool) -> Contraction:
        if (number, from_corner) not in self._planned:
            sense = -1 if (number ^ number >> 2) & 1 else 1
            rotation = [darts[::sense] for darts in self._rotation]
            sweep = plan_sweep(self._disk(number, rotation), from_corner=from_corner)
            self._planned[number, from_corner] = Contraction(sweep)
        return self._planned[number, from_corner]

    def _disk(self, number: int, rotation: Rotation) -> Disk:
        graph = self.graph
        if graph.class_edge is not None:
            return Disk(graph, rotation, frozenset([graph.class_edge]), graph.checks + number % 2)
        if graph.vertices > graph.checks:
            root = graph.checks + number % 2 * graph.free_boundaries
            return Disk(graph, rotation, frozenset(), root)
        dart = (number % 2 * ROUTES + number) * len(graph.ends) // (2 * ROUTES)
        if self._planar:
            return Disk(graph, rotation, frozenset(), graph.ends[dart])
        return cut_open(graph, rotation, dart)


def plan_for(problem: DecodingProblem) -> Routes:
    """Return the plan of a problem, or say why it has none."""
    graph = closed_graph(problem)
    faces: tuple[Face, ...] = ()
    if problem.stabilisers is not None and graph.vertices == graph.checks:
        rows = np.split(problem.stabilisers.indices, problem.stabilisers.indptr[1:-1])
        faces = tuple(dict.fromkeys(tuple(sorted(row.tolist())) for row in rows if row.size))
    return _plan(graph, faces)


@lru_cache(maxsize=16)
def _plan(graph: Graph, faces: tuple[Face, ...]) -> Routes:
    for candidate in filter(
        None, chain([with_split_boundary(graph), graph], with_boundaries_apart(graph))
    ):
        if rotation := planar_rotation(candidate):
            return Routes(candidate, rotation, planar=True)
    if graph.vertices == graph.checks and (
        rotation := rotation_from_faces(graph, faces)
        or rotation_from_faces(graph, guess_faces(graph))
    ):
        return Routes(graph, rotation, planar=False)
    raise UnsupportedError(
        "The checks and faults form a graph that is not planar, and no faces were found that "
        "draw it on a torus. Choose another engine, or leave it on auto."
    )
