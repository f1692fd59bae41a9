"""Match the defects of each shot, and prove that the matching lies in the likeliest class."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.certificate.bound import Flow, bound_odds
from numba_kernels.certificate.defects import FAR, Defects, find_defects, look_up_walks
from numba_kernels.certificate.matching import Tree, match
from numba_kernels.certificate.vectors import LONGEST_ROW, runs_from
from numba_kernels.jit import inlined_step, kernel
from numba_kernels.lanes import LANES, allocate, keep_rolled, rows_from

UNPROVEN = 2

_SECONDS_PER_DEFECT, _SECONDS_PER_HOP = 6e-8, 1.2e-9
# Proofs are tried while they have saved more than they cost. To notice when the shots get easier,
# they may waste this share of the time of the full sums, and that of a few at the start.
_WASTE, _FIRST_CREDIT = 0.01, 4.0


class Tables(NamedTuple):
    """What the proof needs of a graph. Vertices are the checks, ordered from the near boundary.

    Attributes:
        vertex_of: (checks,) the vertex of each check.
        flips: (vertices,) what a defect adds to the class, as does each mate of the far boundary.
        walks: (vertices, vertices) upper bounds on the summed odds of all paths between two.
        exits: (vertices, 2) the same, to the near and the far boundary.
        direct: the same, from one boundary to the other.
        paths: (vertices, vertices + 2) the least factor g by which the weight of a class is
            multiplied when a pair is added: with a vertex, the near boundary or the far one.
        first_reach: 1/√(the largest weight of a hop).
    """

    vertex_of: NDArray[np.int64]
    flips: NDArray[np.uint8]
    walks: NDArray[np.float32]
    exits: NDArray[np.float32]
    direct: float
    paths: NDArray[np.float32]
    first_reach: float


class Room(NamedTuple):
    """Space to work on up to `most` defects."""

    most: int
    indices: NDArray[np.int64]
    doubles: NDArray[np.float64]
    singles: NDArray[np.float32]


def room_for(vertices: int, seconds: float) -> Room:
    """Return room for as many defects as a proof can take in so many seconds."""
    most = int(min(vertices, LONGEST_ROW, (seconds / _SECONDS_PER_HOP) ** 0.5))
    rows = most // LANES + 1
    singles = allocate(rows * (2 + most) // 2 + 1).view(np.float32)
    return Room(most, np.zeros((6, vertices), dtype=np.int64), allocate(8 * rows), singles)


@kernel
def prove(
    syndromes: NDArray[np.uint8],
    tables: Tables,
    goal: float,
    seconds: float,
    room: Room,
    classes: NDArray[np.uint8],
    bounds: NDArray[np.float64],
) -> None:
    """Write the class of each shot that is proven, and each bound on the odds of the other class.

    A proof is a bound below `goal`, and saves `seconds`.
    """
    vertex_of = rows_from(tables.vertex_of, 0)
    marks, vertex = rows_from(room.indices[0], 0), rows_from(room.indices[1], 0)
    credit = _FIRST_CREDIT * seconds
    for shot in range(len(syndromes)):
        credit += _WASTE * seconds
        if credit < 0:
            continue
        size = find_defects(syndromes, shot, vertex_of, marks, vertex)
        credit -= size * (_SECONDS_PER_DEFECT + size * _SECONDS_PER_HOP)
        if size > room.most:
            continue
        matched, bound = _match_and_bound(tables, goal, size, room) if size else (0, tables.direct)
        bounds[shot] = bound
        if bound < goal:
            classes[shot] = matched
            credit += seconds


@inlined_step
def _match_and_bound(tables: Tables, goal: float, size: int, room: Room) -> tuple[int, float]:
    defects, tree, flow = _lay_out(room, size)
    look_up_walks(defects, tables.walks, rows_from(tables.exits, 0))
    match(defects, tree, tables.first_reach)
    matched = 0
    for defect in range(size):
        keep_rolled()
        matched ^= tables.flips[defects.vertex[defect]] ^ (defects.mate[defect] == FAR)
    return matched, bound_odds(defects, flow, tables.paths, tables.direct, goal)


@inlined_step
def _lay_out(room: Room, size: int) -> tuple[Defects, Tree, Flow]:
    rows = (size + LANES - 1) // LANES
    indices, doubles, singles = room.indices, room.doubles, rows_from(room.singles, 0)
    defects = Defects(
        size,
        rows,
        vertex=rows_from(indices[1], 0),
        mate=rows_from(indices[2], 0),
        near=rows_from(doubles, 0),
        far=rows_from(doubles, rows),
        hops=runs_from(singles, 2 * rows),
    )
    tree = Tree(
        reach=singles,
        slack=rows_from(doubles, 2 * rows),
        own_reach=rows_from(doubles, 3 * rows),
        mate_reach=rows_from(doubles, 4 * rows),
        offer=rows_from(doubles, 5 * rows),
        defect=rows_from(indices[3], 0),
        parent=rows_from(indices[4], 0),
        wanted=rows_from(indices[5], 0),
    )
    flow = Flow(
        crossing=rows_from(doubles, 6 * rows),
        arriving=runs_from(singles, rows),
        leaving=rows_from(doubles, 7 * rows),
    )
    return defects, tree, flow
