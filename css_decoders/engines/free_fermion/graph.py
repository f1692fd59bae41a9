"""A problem as a closed graph: checks are vertices, and faults are edges."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx
import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.lanes import LANES

MAX_CLASS_BITS = 10


@dataclass(frozen=True)
class Graph:
    """A connected multigraph in which every error has a defect at each odd vertex.

    Vertices below `checks` are the problem's checks, and then any that a cut adds, which have no
    defects. Vertex `checks`, if there is one, is the boundary, which has a defect when the checks
    have an odd number. Any later vertex has none. The first edges are the faults, in order; any
    later edge has odds 1.

    Edge e has two darts, or half-edges: dart 2e + side lies at vertex ends[2e + side].

    Attributes:
        labels: the observables that each edge flips, as a bit mask.
        class_edge: an added edge between two halves of the boundary, whose use tells the class.
        closed: the groups of checks that no fault joins to the boundary.
    """

    checks: int
    ends: tuple[int, ...]
    labels: tuple[int, ...]
    closed: tuple[tuple[int, ...], ...]
    class_edge: int | None = None

    @cached_property
    def vertices(self) -> int:
        return max(self.ends) + 1

    def edges(self) -> Iterator[tuple[int, int]]:
        return zip(self.ends[::2], self.ends[1::2], strict=True)

    def odds(self, of_faults: FloatArray) -> FloatArray:
        """Return the odds of every edge."""
        return np.concatenate([of_faults, np.ones(len(self.labels) - len(of_faults))])

    def defects(self, syndromes: BitArray) -> BitArray:
        """Return (groups, vertices) bytes whose bit i is for shot i of each eight.

        An odd number of defects in a closed group is impossible; its last check makes it even.
        """
        packed = np.zeros((-(-len(syndromes) // LANES), self.vertices), dtype=np.uint8)
        for lane in range(LANES):
            shots = syndromes[lane::LANES]
            packed[: len(shots), : shots.shape[1]] |= shots * np.uint8(1 << lane)
        for group in self.closed:
            packed[:, group[-1]] ^= np.bitwise_xor.reduce(packed[:, group], axis=1)
        if self.vertices > self.checks:
            packed[:, self.checks] = np.bitwise_xor.reduce(packed, axis=1)
        return packed


def closed_graph(problem: DecodingProblem) -> Graph:
    """Return the graph of a problem, or say why it has none."""
    _refuse_non_graph(problem)
    boundary = problem.num_checks
    starts, rows = problem.checks.indptr.tolist(), problem.checks.indices.tolist()
    edges = [
        (*rows[starts[fault] : starts[fault + 1]], boundary, boundary)[:2]
        for fault in range(problem.num_faults)
    ]
    labels = (problem.observables.T @ (1 << np.arange(problem.num_observables))).tolist()
    components = list(nx.connected_components(nx.Graph(edges)))
    closed = [tuple(sorted(part)) for part in components if boundary not in part]
    # A closed component has an even number of defects, so no error uses an edge that ties it on.
    ties = [(part[0], boundary) for part in closed] if len(components) > 1 else []
    return Graph(
        checks=boundary,
        ends=tuple(vertex for edge in edges + ties for vertex in edge),
        labels=(*labels, *[0] * len(ties)),
        closed=tuple(closed),
    )


def with_split_boundary(graph: Graph) -> Graph | None:
    """Cut the boundary in two so that one class joins the halves and the other does not.

    Return None unless there is one observable, and only paths that end on the boundary flip it.
    """
    near, far = graph.checks, graph.checks + 1
    side = _sides(graph) if max(graph.labels) == 1 and graph.vertices == far else None
    if side is None:
        return None
    ends = list(graph.ends)
    for edge, (first, second) in enumerate(graph.edges()):
        if second == near:
            ends[2 * edge + 1] += side[first] ^ graph.labels[edge]
    joined = nx.Graph(zip(ends[::2], ends[1::2], strict=True))
    if len(joined) <= far or not nx.is_connected(joined):
        return None
    return replace(
        graph, ends=(*ends, near, far), labels=(*graph.labels, 0), class_edge=len(graph.labels)
    )


def _sides(graph: Graph) -> list[int] | None:
    """Give each check a bit such that an edge between checks is labelled where the bits differ."""
    inner = [
        (first, second, label)
        for (first, second), label in zip(graph.edges(), graph.labels, strict=True)
        if second < graph.checks
    ]
    interior = nx.Graph()
    interior.add_weighted_edges_from(inner, weight="label")
    side = [0] * graph.vertices
    for component in nx.connected_components(interior):
        for parent, child in nx.bfs_edges(interior, min(component)):
            side[child] = side[parent] ^ interior[parent][child]["label"]
    return side if all(side[u] ^ side[v] == label for u, v, label in inner) else None


def _refuse_non_graph(problem: DecodingProblem) -> None:
    degree = np.diff(problem.checks.indptr).max()
    if problem.num_pairs:
        cause = "X and Z errors are correlated here, and free fermions need independent faults"
    elif degree > 2:
        cause = f"A fault flips {degree} checks, and free fermions need a graph, with at most two"
    elif problem.num_observables > MAX_CLASS_BITS:
        cause = (
            f"{problem.num_observables} observables depend on each other, and free fermions need "
            f"a Pfaffian for each class, up to 2^{MAX_CLASS_BITS}"
        )
    else:
        return
    raise UnsupportedError(f"{cause}. Choose another engine, or leave it on auto.")
