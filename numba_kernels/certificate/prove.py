"""Match the defects of each shot, and prove that the matching lies in the likeliest class."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.certificate.bound import Flow, bound_odds
from numba_kernels.certificate.defects import FAR, Defects, find_defects, look_up_walks
from numba_kernels.certificate.matching import Tree, match
from numba_kernels.jit import kernel, step
from numba_kernels.lanes import LANES, LaneArray, allocate, rows_from

UNPROVEN = 2

_SECONDS_PER_DEFECT, _SECONDS_PER_HOP = 2e-8, 7e-10
# Proofs are tried while they have saved more than they cost. To notice when the shots get easier,
# they may waste this share of the time of the full sums, and that of a few at the start.
_WASTE, _FIRST_CREDIT = 0.01, 4.0


class Tables(NamedTuple):
    """What the proof needs of a graph. Vertices are the checks, ordered from the near boundary.

    Attributes:
        vertex_of: (checks,) the vertex of each check.
        flips: (vertices,) what a defect adds to the class, as does each mate of the far boundary.
        walks: (vertices, vertices + 2) upper bounds on the summed odds of all paths from a vertex
            to another, and to the near and the far boundary.
        paths: the same shape, with lower bounds on the odds of the best such path.
        direct: an upper bound like those of `walks`, from one boundary to the other.
        first_reach: 1/√(the largest weight of a hop).
    """

    vertex_of: NDArray[np.int64]
    flips: NDArray[np.uint8]
    walks: NDArray[np.float32]
    paths: NDArray[np.float32]
    direct: float
    first_reach: float


def workspace(vertices: int, seconds: float) -> tuple[LaneArray, NDArray[np.int64], int]:
    """Return room for as many defects as a proof takes in so many seconds, and their number."""
    most = int(min(vertices, (seconds / _SECONDS_PER_HOP) ** 0.5))
    rows = most // LANES + 1
    return allocate(rows * (10 + most)), np.zeros((6, vertices), dtype=np.int64), most


@kernel
def prove(
    syndromes: NDArray[np.uint8],
    tables: Tables,
    goal: float,
    seconds: float,
    numbers: LaneArray,
    indices: NDArray[np.int64],
    most: int,
    classes: NDArray[np.uint8],
    bounds: NDArray[np.float64],
) -> None:
    """Write each shot's likeliest class, or UNPROVEN, and the bound on the odds of the other.

    A proof is a bound below `goal`, and saves `seconds`. The room comes from `workspace`.
    """
    vertex_of, marks, vertex = (
        rows_from(tables.vertex_of, 0),
        rows_from(indices[0], 0),
        rows_from(indices[1], 0),
    )
    credit = _FIRST_CREDIT * seconds
    for shot in range(len(syndromes)):
        classes[shot], bounds[shot] = UNPROVEN, np.inf
        credit += _WASTE * seconds
        if credit < 0:
            continue
        size = find_defects(syndromes, shot, vertex_of, marks, vertex)
        credit -= size * (_SECONDS_PER_DEFECT + size * _SECONDS_PER_HOP)
        matched, bound = 0, tables.direct
        if size > most:
            continue
        if size:
            matched, bound = _match_and_bound(tables, goal, size, numbers, indices)
        bounds[shot] = bound
        if bound < goal:
            classes[shot] = matched
            credit += seconds


@step
def _match_and_bound(
    tables: Tables, goal: float, size: int, numbers: LaneArray, indices: NDArray[np.int64]
) -> tuple[int, float]:
    rows = (size + LANES - 1) // LANES
    defects = Defects(
        size,
        rows,
        vertex=rows_from(indices[1], 0),
        mate=rows_from(indices[2], 0),
        near=rows_from(numbers, 0),
        far=rows_from(numbers, rows),
        hops=rows_from(numbers, 10 * rows),
    )
    tree = Tree(
        reach=rows_from(numbers, 2 * rows),
        slack=rows_from(numbers, 3 * rows),
        own_reach=rows_from(numbers, 4 * rows),
        mate_reach=rows_from(numbers, 5 * rows),
        offer=rows_from(numbers, 6 * rows),
        defect=rows_from(indices[3], 0),
        parent=rows_from(indices[4], 0),
        wanted=rows_from(indices[5], 0),
    )
    flow = Flow(
        crossing=rows_from(numbers, 7 * rows),
        arriving=rows_from(numbers, 8 * rows),
        leaving=rows_from(numbers, 9 * rows),
    )
    look_up_walks(defects, tables.walks)
    match(defects, tree, tables.first_reach)
    matched = 0
    for defect in range(size):
        matched ^= tables.flips[defects.vertex[defect]] ^ (defects.mate[defect] == FAR)
    return matched, bound_odds(defects, flow, tables.paths, tables.direct, goal)
