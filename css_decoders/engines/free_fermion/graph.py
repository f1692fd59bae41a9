"""A problem as a closed graph: checks are vertices, and faults are edges."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, FloatArray, class_bits
from css_decoders.errors import UnsupportedError
from css_decoders.problems.graph import edges_of, most_checks_flipped
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.lanes import LANES

MAX_CLASS_BITS = 10


@dataclass(frozen=True)
class Graph:
    """A connected multigraph in which every error has a defect at each odd vertex.

    Vertices below `checks` are the problem's checks, and then any that a cut adds, which have no
    defects. Vertex `checks`, if there is one, is the boundary, which has a defect when the checks
    have an odd number. Any later vertex has none, unless it is a free boundary. The first edges are
    the faults, in order; any later edge has odds 1.

    Edge e has two darts, or half-edges: dart 2e + side lies at vertex ends[2e + side].

    Attributes:
        labels: the observables that each edge flips, as a bit mask.
        class_edge: an added edge between two halves of the boundary, whose use tells the class.
        closed: the groups of checks that no fault joins to the boundary.
        free_boundaries: how many more boundaries follow the first. Each may have a defect or not.
    """

    checks: int
    ends: tuple[int, ...]
    labels: tuple[int, ...]
    closed: tuple[tuple[int, ...], ...]
    class_edge: int | None = None
    free_boundaries: int = 0

    @cached_property
    def vertices(self) -> int:
        return max(self.ends) + 1

    def edges(self) -> Iterator[tuple[int, int]]:
        return zip(self.ends[::2], self.ends[1::2], strict=True)

    def odds(self, of_faults: FloatArray) -> FloatArray:
        """Return the (rows, edges) odds that extend (rows, faults) ones."""
        if len(self.labels) == of_faults.shape[1]:
            return of_faults
        added = np.ones((len(of_faults), len(self.labels) - of_faults.shape[1]), of_faults.dtype)
        return np.hstack([of_faults, added])

    def with_boundary_defects(self, syndromes: BitArray) -> Iterator[BitArray]:
        """Yield the syndromes once for each choice of defects on the free boundaries."""
        if not self.free_boundaries:
            yield syndromes
            return
        for choice in class_bits(2 * np.arange(2**self.free_boundaries), 1 + self.free_boundaries):
            yield np.hstack([syndromes, np.tile(choice, (len(syndromes), 1))])

    def defects(self, syndromes: BitArray, lanes: int = LANES) -> NDArray[Any]:
        """Return (groups, vertices) integers whose bit i is for shot i of each group of lanes.

        An odd number of defects in a closed group is impossible; its last check makes it even.
        """
        packed = np.zeros((-(-len(syndromes) // lanes), self.vertices), dtype=f"uint{lanes}")
        for lane in range(lanes):
            shots = syndromes[lane::lanes]
            packed[: len(shots), : shots.shape[1]] |= shots * packed.dtype.type(1 << lane)
        for group in self.closed:
            packed[:, group[-1]] ^= np.bitwise_xor.reduce(packed[:, group], axis=1)
        if self.vertices > self.checks:
            packed[:, self.checks] = np.bitwise_xor.reduce(packed, axis=1)
        return packed


def closed_graph(problem: DecodingProblem) -> Graph:
    """Return the graph of a problem, or say why it has none."""
    _refuse_non_graph(problem)
    boundary = problem.num_checks
    edges, labels = (array.tolist() for array in edges_of(problem))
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


def _refuse_non_graph(problem: DecodingProblem) -> None:
    degree = most_checks_flipped(problem)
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
