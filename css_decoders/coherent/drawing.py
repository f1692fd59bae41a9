"""Draw checks as vertices and qubits as edges, with the boundaries of the code around the rim."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import networkx as nx
import numpy as np

from css_decoders.arrays import FloatArray
from css_decoders.errors import UnsupportedError
from css_decoders.problems.graph import edges_of, most_checks_flipped, potentials_of
from css_decoders.problems.problem import DecodingProblem
from lattices.bit_vectors import Basis

# The last state of so many logical qubits is written out in full, as a matrix for each shot.
MAX_OBSERVABLES = 6


@dataclass(frozen=True)
class BoundedGraph:
    """A simple graph whose vertices are the checks, and then the boundaries.

    Attributes:
        edges: the two vertices of each qubit.
        potentials: a bit mask for each vertex. The class of an error is their XOR over the
            vertices that it flips. That of the first boundary is 0.
    """

    checks: int
    edges: tuple[tuple[int, int], ...]
    potentials: tuple[int, ...]

    @property
    def boundaries(self) -> range:
        return range(self.checks, len(self.potentials))


@lru_cache(maxsize=16)
def two_colouring(graph: BoundedGraph) -> FloatArray | None:
    """Return ±1 for each vertex such that every edge joins opposite signs, if that is possible."""
    whole = nx.Graph(graph.edges)
    if not nx.is_bipartite(whole):
        return None
    colours = nx.bipartite.color(whole)
    return np.array([1.0 - 2 * colours.get(vertex, 0) for vertex in range(len(graph.potentials))])


def bounded_graph(problem: DecodingProblem) -> BoundedGraph:
    """Return the graph of a problem whose faults are distinct, or say why it has none."""
    if (degree := most_checks_flipped(problem)) > 2:
        raise UnsupportedError(f"a qubit flips {degree} checks, so they form no graph")
    if problem.num_observables > MAX_OBSERVABLES:
        raise UnsupportedError(
            f"{problem.num_observables} logical qubits depend on each other, and the limit for a "
            f"planar graph is {MAX_OBSERVABLES}"
        )
    pairs, labels = edges_of(problem)
    found = potentials_of(pairs, labels, problem.num_checks)
    if found is None:
        raise UnsupportedError("a logical operator winds around a hole or a handle")
    potentials = found[:-1].tolist()
    ends = [[end for end in pair if end < problem.num_checks] for pair in pairs.tolist()]
    pieces = _pieces(ends, labels.tolist(), potentials)
    boundaries = {0: problem.num_checks}
    for checks, exits in sorted(pieces, key=lambda piece: -len(piece.checks)):
        shift = _best_shift({potential for _, potential in exits}, boundaries)
        for check in checks:
            potentials[check] ^= shift
        for qubit, potential in exits:
            fresh = problem.num_checks + len(boundaries)
            ends[qubit].append(boundaries.setdefault(potential ^ shift, fresh))
    basis = Basis()
    if any(basis.offer(0, potential) is not None for potential in boundaries if potential):
        raise UnsupportedError("no logical operator tells its boundaries apart")
    edges = tuple((first, second) for first, second in ends)
    return BoundedGraph(problem.num_checks, edges, (*potentials, *boundaries))


class _Piece(NamedTuple):
    """Connected checks, and the (qubit, potential of its far end) of each edge that leaves them."""

    checks: set[int]
    exits: list[tuple[int, int]]


def _pieces(ends: list[list[int]], labels: list[int], potentials: list[int]) -> list[_Piece]:
    """Return the pieces, each of whose potentials may still be shifted as a whole."""
    interior = nx.empty_graph(len(potentials))
    interior.add_edges_from(own for own in ends if len(own) == 2)
    pieces = [_Piece(component, []) for component in nx.connected_components(interior)]
    piece_of = {check: piece for piece in pieces for check in piece.checks}
    for qubit, (own, label) in enumerate(zip(ends, labels, strict=True)):
        if not own:
            pieces.append(_Piece(set(), [(qubit, 0), (qubit, label)]))
        elif len(own) == 1:
            piece_of[own[0]].exits.append((qubit, potentials[own[0]] ^ label))
    return pieces


def _best_shift(potentials: set[int], known: Collection[int]) -> int:
    """Return the shift that puts most of a piece's boundaries on ones that are already known."""
    shifts = Counter(own ^ other for own in sorted(potentials) for other in known)
    return max(shifts, key=shifts.__getitem__, default=0)


def draw(graph: BoundedGraph) -> tuple[list[int], list[list[int]]]:
    """Return a path along the rim from the first boundary to another, and the faces beside it.

    The faces are simple cycles that fill a disk, and the rest of its rim passes every boundary.
    That takes some vertices and edges that the graph does not have.
    """
    start, spare = graph.checks, count(len(graph.potentials))
    whole = nx.Graph(graph.edges)
    rim = list(graph.boundaries) if len(graph.boundaries) > 1 else [start, next(spare)]
    whole.add_nodes_from(rim)
    loose = [min(part) for part in nx.connected_components(whole) if start not in part]
    whole.add_edges_from((start, vertex) for vertex in loose)
    outside = next(spare)
    whole.add_edges_from((outside, boundary) for boundary in rim)
    is_planar, drawing = nx.check_planarity(whole)
    if not is_planar:
        raise UnsupportedError("the graph is not planar with all its boundaries on the rim")
    walked: set[tuple[int, int]] = set()
    walks = [drawing.traverse_face(outside, start, walked)]
    walks += [drawing.traverse_face(*dart, walked) for dart in drawing.edges if dart not in walked]
    first, *faces = (face for walk in walks for face in _simple_cycles(walk))
    # Each face that touches the outside gets a vertex of its own there, which parts it from others.
    return first[1:], [[next(spare) if v == outside else v for v in face] for face in faces]


def _simple_cycles(walk: list[int]) -> list[list[int]]:
    """Cut a triangle off a face at each vertex that it passes again. The rest comes first."""
    rest, triangles = walk[:2], []
    seen = set(rest)
    for vertex, following in zip(walk[2:], walk[3:] + walk[:1], strict=True):
        if vertex in seen:
            triangles.append([rest[-1], vertex, following])
        else:
            seen.add(vertex)
            rest.append(vertex)
    return [rest, *triangles]
