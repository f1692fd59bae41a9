"""Plan the measurement of a planar graph: push a path across its faces, one at a time.

The open checks all lie on the path, so they form a line, and each rotation joins two neighbours.
A check opens as late as it can, and is measured as soon as its last rotation is done.
"""

import heapq
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import inf
from statistics import fmean

import networkx as nx
import numpy as np

from css_decoders.arrays import IntArray
from css_decoders.coherent.drawing import BoundedGraph, draw
from numba_kernels.coherent.moves import Move

_Dart = tuple[int, int]
_Rank = tuple[float, float]


@dataclass(frozen=True, eq=False)
class MeasurementSchedule:
    """The moves that measure a graph, and what they leave.

    Attributes:
        moves: (moves, 5) rows as `Move` describes them.
        width: the most qubits that are open at once.
        multiply_adds: those of a shot's rank-two updates.
        boundaries, slots: the vertices that stay open, from left to right, and their slots.
    """

    moves: IntArray
    width: int
    multiply_adds: int
    boundaries: list[int]
    slots: list[int]


@lru_cache(maxsize=16)
def plan_schedule(graph: BoundedGraph) -> MeasurementSchedule:
    """Return the cheapest of a few sweeps. It does not depend on the angles."""
    path, faces = draw(graph)
    disk = _Faces(path, faces)
    schedules = (_Path(graph, path).swept(disk, ranks) for ranks in disk.rankings(graph))
    return min(schedules, key=lambda schedule: schedule.multiply_adds)


def _darts(face: list[int]) -> Iterator[_Dart]:
    return pairwise([*face, face[0]])


class _Faces:
    """The faces that a path must cross.

    Attributes:
        beyond: the face on the far side of an edge of the path, given as (left end, right end).
        inner: the faces that do not touch the far rim. Those that do are crossed last.
    """

    def __init__(self, path: list[int], faces: list[list[int]]) -> None:
        self.cycles, self._start = faces, list(pairwise(path))
        self.beyond = {(v, u): at for at, face in enumerate(faces) for u, v in _darts(face)}
        rim = {dart for dart in self.beyond if dart[::-1] not in self.beyond} - set(self._start)
        self.inner = set(range(len(faces))) - {self.beyond[dart] for dart in rim}

    def rankings(self, graph: BoundedGraph) -> Iterator[list[_Rank]]:
        """Yield ranks that sweep the faces in rows, from a corner, and in columns."""
        dual = nx.empty_graph(len(self.cycles))
        # A face on the rim, like a boundary, touches distant ones and must not be a shortcut.
        sides = ((face, self.beyond.get((v, u))) for (u, v), face in self.beyond.items())
        dual.add_edges_from(pair for pair in sides if self.inner.issuperset(pair))
        primal = nx.empty_graph(graph.checks + 1)
        primal.add_edges_from(edge for edge in graph.edges if max(edge) <= graph.checks)
        steps = _distances(primal, [graph.checks])
        columns = [fmean([steps[v] for v in face if v in steps] or [0]) for face in self.cycles]
        beside = [self.beyond[dart] for dart in self._start]
        rows, diagonals = _distances(dual, set(beside)), _distances(dual, beside[:1])
        yield [(rows.get(face, inf), column) for face, column in enumerate(columns)]
        yield [(diagonals.get(face, inf), column) for face, column in enumerate(columns)]
        yield [(round(column), rows.get(face, inf)) for face, column in enumerate(columns)]


def _distances(graph: nx.Graph, sources: Collection[int]) -> dict[int, int]:
    layers = nx.bfs_layers(graph, list(sources))
    return {node: distance for distance, layer in enumerate(layers) for node in layer}


class _Path:
    """The path from the first boundary to the last, and the moves that it has made."""

    def __init__(self, graph: BoundedGraph, path: list[int]) -> None:
        self._checks = graph.checks
        self._right = dict(pairwise(path))
        self._left = {right: left for left, right in self._right.items()}
        self._due = {frozenset(ends): edge for edge, ends in enumerate(graph.edges)}
        self._degree = Counter(vertex for ends in graph.edges for vertex in ends)
        self._in_slot: list[int] = []
        self._slot_of: dict[int, int] = {}
        self._moves: list[tuple[int, int, int, int, int]] = []
        self._width = self._multiply_adds = 0
        self._open(graph.checks)

    def swept(self, faces: _Faces, ranks: list[_Rank]) -> MeasurementSchedule:
        """Cross every face, always taking the first in rank of those that can be crossed."""
        waiting: list[tuple[bool, _Rank, int]] = []
        reached = list(self._right.items())
        while reached or waiting:
            # Waiting for the rim would keep checks open that have nothing else to do.
            self._leave([dart for dart in reached if faces.beyond.get(dart) not in faces.inner])
            for face in {faces.beyond[dart] for dart in reached if dart in faces.beyond}:
                heapq.heappush(waiting, (face not in faces.inner, ranks[face], face))
            reached = self._cross(faces.cycles[heapq.heappop(waiting)[-1]]) if waiting else []
        ends = [vertex for vertex in self._from(self._checks) if vertex in self._slot_of]
        slots = [self._slot_of[vertex] for vertex in ends]
        moves = np.array(self._moves, dtype=np.int64)
        return MeasurementSchedule(moves, self._width, self._multiply_adds, ends, slots)

    def _from(self, vertex: int) -> Iterator[int]:
        yield vertex
        while vertex in self._right:
            yield (vertex := self._right[vertex])

    def _cross(self, face: list[int]) -> list[_Dart]:
        """Move to the far side of a face, if it meets the path in one stretch. Return that side."""
        behind = [(v, u) for u, v in _darts(face) if self._right.get(v) == u]
        touching = sum(vertex in self._left or vertex in self._right for vertex in face)
        if not behind or touching != len(behind) + 1:
            return []
        (first,) = {left for left, _ in behind} - {right for _, right in behind}
        at = face.index(first)
        ahead = list(pairwise((face[at:] + face[:at])[: len(face) - len(behind) + 1]))
        self._leave(behind)
        for left, right in behind:
            del self._right[left], self._left[right]
        for left, right in ahead:
            self._right[left], self._left[right] = right, left
        self._rotate_around(first)
        return ahead

    def _leave(self, darts: list[_Dart]) -> None:
        """Apply these edges of the path now, those at an open check first."""
        while darts := [dart for dart in darts if frozenset(dart) in self._due]:
            started = (dart for dart in darts if not self._slot_of.keys().isdisjoint(dart))
            left, right = next(started, darts[0])
            if left not in self._slot_of and right not in self._slot_of:
                self._open(min(left, right, key=self._degree.__getitem__))
            old, new = (left, right) if left in self._slot_of else (right, left)
            if new not in self._slot_of:
                if old < self._checks and self._degree[old] == 1:
                    self._carry(old, new)
                else:
                    self._open(new)
            self._rotate_around(new)

    def _rotate_around(self, vertex: int) -> None:
        """Apply the edges between a vertex and its open neighbours, and measure what is done."""
        left, right = self._left.get(vertex, -1), self._right.get(vertex, -1)
        for pair in (left, vertex), (vertex, right):
            if frozenset(pair) in self._due and all(end in self._slot_of for end in pair):
                slots = self._slot_of[pair[0]], self._slot_of[pair[1]]
                self._moves.append((Move.ROTATE, *slots, self._take(*pair), 0))
        for check in left, vertex, right:
            if check in self._slot_of and check < self._checks and not self._degree[check]:
                self._measure(check)

    def _take(self, first: int, second: int) -> int:
        self._degree.subtract((first, second))
        return self._due.pop(frozenset((first, second)))

    def _open(self, vertex: int) -> None:
        self._slot_of[vertex] = len(self._in_slot)
        self._in_slot.append(vertex)
        self._width = max(self._width, len(self._in_slot))
        self._moves.append((Move.OPEN, self._slot_of[vertex], 0, 0, vertex))

    def _carry(self, old: int, new: int) -> None:
        slot = self._slot_of[new] = self._slot_of.pop(old)
        self._in_slot[slot] = new
        self._moves.append((Move.CARRY, slot, 0, self._take(old, new), old))
        self._count_update()

    def _measure(self, check: int) -> None:
        neighbour = self._left[check]
        while neighbour not in self._slot_of:
            neighbour = self._left[neighbour]
        slot = self._slot_of[check]
        self._moves.append((Move.MEASURE, slot, self._slot_of[neighbour], 0, check))
        self._moves.append((Move.REMOVE, slot, 0, 0, 0))
        self._count_update()
        last = self._in_slot[slot] = self._in_slot[-1]
        self._slot_of[last] = slot
        del self._in_slot[-1], self._slot_of[check]

    def _count_update(self) -> None:
        modes = 2 * len(self._in_slot) - 2
        self._multiply_adds += modes * (modes - 1)
