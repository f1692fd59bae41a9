"""Plan a sweep: grow a disk over a drawn graph, and record the steps that its edge takes."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from css_decoders.arrays import IntArray
from css_decoders.engines.free_fermion.embedding import Disk, Rotation, faces_of
from css_decoders.engines.free_fermion.graph import Graph
from numba_kernels.free_fermion.sweep import GATE_GOES_ON, Step

# Edges that are taken in together: one alone, or the four of a face, which need only one gate.
Tile = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Sweep:
    """The steps of a sweep, and what they leave.

    An error's class is the XOR of `potentials` at its defects and `chord_labels` at its chords.

    Attributes:
        graph: the graph whose edges and vertices the steps name.
        steps: (steps, 4) rows as `Step` describes them.
        width: the most legs that are open at once.
        updates: the number of matrix entries that the gates update.
        levels: the number of steps that can tilt the class edge.
        chords: (chords, 3) rows of edge, first leg and second leg, for the edges outside the disk.
    """

    graph: Graph
    steps: IntArray
    width: int
    updates: int
    levels: int
    chords: IntArray
    chord_labels: IntArray
    potentials: IntArray


def plan_sweep(disk: Disk, *, from_corner: bool) -> Sweep:
    """Return the sweep from the root. From a boundary it leaves all along, or from one corner.

    The edges of the cut stay outside the disk, as do any that would close a logical loop.
    """
    graph, rotation, cut, root = disk
    around = rotation[root]
    # The row of legs is a circle broken at one place. A chord that starts there pins it.
    first = next((at for at, dart in enumerate(around) if dart // 2 in cut), 0)
    fan = around[first:] + around[:first]
    front = _Front(graph, rotation, root, fan)
    for level in _tiles_by_level(graph, rotation, fan, cut, from_corner=from_corner):
        front.take_in(level)
    return front.finish()


@dataclass(eq=False)
class _Leg:
    """Neighbouring darts that leave the disk from one vertex. The state tracks their parity."""

    fan: list[int]


class _Front:
    """The legs around the disk, in order."""

    def __init__(self, graph: Graph, rotation: Rotation, root: int, fan: list[int]) -> None:
        self._graph, self._rotation = graph, rotation
        self._legs = [_Leg(list(fan))]
        self._leg_of = dict.fromkeys(fan, self._legs[0])
        self._potential = {root: 0}
        self._due: set[int] = set()
        self._steps: list[list[int]] = [[Step.START, 0, 0, root]]
        self._open_bridge: list[int] | None = None
        self._width, self._updates = 1, 0

    def take_in(self, level: list[Tile]) -> None:
        """Add the tiles of one level, from left to right."""
        for tile in sorted(level, key=lambda tile: min(map(self._place, self._darts(tile)))):
            self._due.update(tile)
            for dart in self._darts(tile):
                if dart in self._leg_of:
                    self._settle(self._place(dart)[0])
            while darts := [dart for dart in self._darts(tile) if self._leads_outside(dart)]:
                self._carry(min(darts, key=self._splits_needed))
        while self._wraps_round():
            self._record(Step.TURN, 0)
            self._legs.append(self._legs.pop(0))
            self._settle(len(self._legs) - 1)
        if self._graph.class_edge is not None and len(self._legs[0].fan) == 1:
            self._record(Step.TILT, 0)

    def finish(self) -> Sweep:
        """Give each dart that is left a leg of its own."""
        darts = [dart for leg in self._legs for dart in leg.fan]
        place = {dart: self._isolate(dart) for dart in darts}
        chords = [(d // 2, place[d], place[d ^ 1]) for d in darts if place[d] < place[d ^ 1]]
        return Sweep(
            graph=self._graph,
            steps=np.array(self._steps, dtype=np.int64),
            width=self._width,
            updates=self._updates,
            levels=sum(step[0] == Step.TILT for step in self._steps),
            chords=np.array(chords, dtype=np.int64).reshape(-1, 3),
            chord_labels=np.array([self._label(edge) for edge, _, _ in chords], dtype=np.int64),
            potentials=np.array([self._potential[v] for v in range(self._graph.vertices)]),
        )

    def _darts(self, tile: Tile) -> list[int]:
        return [d for edge in tile for d in (2 * edge, 2 * edge + 1) if d in self._leg_of]

    def _wraps_round(self) -> bool:
        """Return whether a bridge is due from the last leg to the first, as round a cylinder."""
        return len(self._legs) > 2 and self._can_bridge(self._legs[-1].fan, self._legs[0].fan)

    def _can_bridge(self, left: list[int], right: list[int]) -> bool:
        """Return whether an edge is due between two fans, and flips no observable."""
        edge = left[-1] // 2
        return right[:1] == [left[-1] ^ 1] and edge in self._due and not self._label(edge)

    def _leads_outside(self, dart: int) -> bool:
        return self._graph.ends[dart ^ 1] not in self._potential

    def _place(self, dart: int) -> tuple[int, int]:
        leg = self._leg_of[dart]
        return self._legs.index(leg), leg.fan.index(dart)

    def _splits_needed(self, dart: int) -> tuple[int, tuple[int, int]]:
        fan = self._leg_of[dart].fan
        return (dart != fan[0]) + (dart != fan[-1]), self._place(dart)

    def _label(self, edge: int) -> int:
        """Return the observables that an edge flips when a path inside the disk closes it."""
        first, second = self._graph.ends[2 * edge : 2 * edge + 2]
        return self._graph.labels[edge] ^ self._potential[first] ^ self._potential[second]

    def _carry(self, dart: int) -> None:
        """Carry a dart on to the new vertex at its other end."""
        index, vertex = self._isolate(dart), self._graph.ends[dart ^ 1]
        self._record(Step.CARRY, index, dart // 2, vertex)
        source = self._graph.ends[dart]
        self._potential[vertex] = self._potential[source] ^ self._graph.labels[dart // 2]
        around, leg = self._rotation[vertex], self._leg_of.pop(dart)
        arrival = around.index(dart ^ 1)
        leg.fan = around[arrival + 1 :] + around[:arrival]
        self._leg_of.update(dict.fromkeys(leg.fan, leg))
        self._settle(index)

    def _isolate(self, dart: int) -> int:
        """Split legs until the dart is alone in one, and return that leg's place."""
        index, offset = self._place(dart)
        if offset > 0:
            self._split(index, offset)
            index += 1
        if len(self._legs[index].fan) > 1:
            self._split(index, 1)
        return index

    def _split(self, index: int, offset: int) -> None:
        old = self._legs[index]
        left, right = old.fan[:offset], old.fan[offset:]
        # The old leg keeps the longer fan, so that a long boundary is not relabelled each time.
        left_is_new = len(left) < len(right)
        new, old.fan = (_Leg(left), right) if left_is_new else (_Leg(right), left)
        self._legs.insert(index if left_is_new else index + 1, new)
        self._leg_of.update(dict.fromkeys(new.fan, new))
        self._record(Step.SPLIT, index)
        self._width = max(self._width, len(self._legs))

    def _settle(self, index: int) -> None:
        """Around a changed leg, add the due edges that close a face, and drop the finished legs."""
        last = index
        index = max(index - 1, 0)
        while index <= min(last, len(self._legs) - 1):
            if not self._legs[index].fan:
                self._record(Step.CLOSE, index)
                del self._legs[index]
                index, last = max(index - 1, 0), max(last - 1, index - 1, 0)
            elif self._bridge(index):
                last = max(last, index + 1)
            else:
                index += 1

    def _bridge(self, index: int) -> bool:
        """Add the edge between a leg and the next, if there is one to add."""
        if index + 1 == len(self._legs):
            return False
        left, right = self._legs[index].fan, self._legs[index + 1].fan
        if not self._can_bridge(left, right):
            return False
        edge = left[-1] // 2
        del self._leg_of[left.pop()], self._leg_of[right.pop(0)]
        if self._open_bridge is not None and self._open_bridge[1] == index:
            self._open_bridge[3] = GATE_GOES_ON
            self._record(_bridge_kind(left, right), index, edge)
        else:
            self._updates += math.comb(len(self._legs), 2)
            self._record(_bridge_kind(left, right), index, edge)
            self._open_bridge = self._steps[-1]
        return True

    def _record(self, kind: Step, leg: int, edge: int = 0, detail: int = 0) -> None:
        """Note a step. A gate stays open for a second bridge while only its own legs move."""
        self._steps.append([kind, leg, edge, detail])
        if self._open_bridge and not (kind == Step.CARRY and leg - self._open_bridge[1] in (0, 1)):
            self._open_bridge = None


def _bridge_kind(left: list[int], right: list[int]) -> Step:
    if not left:
        return Step.BRIDGE_ENDING_LEFT
    return Step.BRIDGE if right else Step.BRIDGE_ENDING_RIGHT


def _tiles_by_level(
    graph: Graph, rotation: Rotation, fan: list[int], cut: frozenset[int], *, from_corner: bool
) -> list[list[Tile]]:
    """Return all edges but those of the cut as tiles, grouped by their distance from the root.

    `fan` holds the darts of the root in order. Each tile touches the root or an earlier level.
    """
    levels = _edge_levels(graph, fan, cut, from_corner)
    squares = [
        tuple(dart // 2 for dart in face)
        for face in faces_of(rotation)
        if len(face) == 4 == len({graph.ends[d] for d in face if graph.ends[d] < graph.checks})
    ]
    squares.sort(key=lambda square: sum(levels[edge] for edge in square))
    free = set(range(len(levels))) - cut
    grouped: dict[float, list[Tile]] = defaultdict(list)
    for tile in [*squares, *((edge,) for edge in sorted(free))]:
        if free.issuperset(tile):
            free.difference_update(tile)
            grouped[min(levels[edge] for edge in tile)].append(tile)
    return [grouped[level] for level in sorted(grouped)]


def _edge_levels(
    graph: Graph, fan: list[int], cut: frozenset[int], from_corner: bool
) -> list[float]:
    """Return the distance of each edge's far end, plus a half unless it is a shortest way there."""
    ends = np.array(graph.ends)
    darts = np.arange(len(ends))
    # The boundary touches distant checks, so it must not serve as a shortcut.
    lengths = np.where(ends < graph.checks, 1, len(ends))
    if ends[fan[0]] >= graph.checks:
        lengths[fan] = 1 + from_corner * np.arange(len(fan))[::-1]
    usable = darts[~np.isin(darts // 2, list(cut))]
    _, once = np.unique(ends[usable] * graph.vertices + ends[usable ^ 1], return_index=True)
    usable = usable[once]
    arcs = scipy.sparse.csr_matrix(
        (lengths[usable], (ends[usable], ends[usable ^ 1])), shape=(graph.vertices,) * 2
    )
    distance = dijkstra(arcs, indices=ends[fan[0]])[ends]
    is_shortest = (distance + lengths == distance[darts ^ 1]).reshape(-1, 2).any(axis=1)
    levels: list[float] = (distance.reshape(-1, 2).max(axis=1) + 0.5 * ~is_shortest).tolist()
    return levels
