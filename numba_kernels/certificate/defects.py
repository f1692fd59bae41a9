"""The defects of one shot, and the weights of the walks between them."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from numba_kernels.certificate.vectors import nonzero_bytes, runs_from
from numba_kernels.jit import inlined_step
from numba_kernels.lanes import LANES, Pointer, keep_rolled, rows_from

# The two boundaries, as the mates of a defect and as the last two columns of the table of paths.
NEAR, FAR = -2, -1
_WORD = 64


class Defects(NamedTuple):
    """The defects of a shot, in order from the near boundary to the far one.

    Attributes:
        rows: how many runs of eight hold one number for each defect.
        vertex: where each defect is.
        mate: the defect that each is matched with, or NEAR or FAR.
        near, far: the weight of the walks from each defect to that boundary.
        hops: for each defect, the weight of the walks to each other one, in single precision.
    """

    size: int
    rows: int
    vertex: Pointer
    mate: Pointer
    near: Pointer
    far: Pointer
    hops: Pointer


@inlined_step
def hops_from(defects: Defects, defect: int) -> Pointer:
    """Return the weights of the walks from one defect."""
    return runs_from(defects.hops, defect * defects.rows)


@inlined_step
def pad(defects: Defects, row: Pointer) -> None:
    """Clear the last eight numbers of a row, before it is filled."""
    last = runs_from(row, defects.rows - 1)
    for lane in range(LANES):
        last[lane] = 0


@inlined_step
def find_defects(
    syndromes: NDArray[np.uint8], shot: int, vertex_of: Pointer, marks: Pointer, vertex: Pointer
) -> int:
    """List the vertices of a shot's defects in order, and return their number.

    They are sorted by a pass through `marks`, which has a bit for each vertex and is left zero.
    """
    checks, found = syndromes.shape[1], 0
    for start in range(0, checks, _WORD):
        word = _flagged(syndromes, shot * checks + start, min(checks - start, _WORD))
        while word:
            at = vertex_of[start + np.int64(trailing_zeros(word))]
            marks[at >> 6] |= 1 << (at & 63)
            word &= word - 1
            found += 1
    listed = index = 0
    while listed < found:
        word, marks[index] = marks[index], 0
        while word:
            vertex[listed] = _WORD * index + trailing_zeros(word)
            word &= word - 1
            listed += 1
        index += 1
    return found


@inlined_step
def _flagged(syndromes: NDArray[np.uint8], start: int, count: int) -> np.int64:
    """Return up to 64 syndrome bits as one word, without reading past the end of the batch."""
    word, flat = np.int64(0), rows_from(syndromes, 0)
    if start + _WORD <= syndromes.size:
        return np.int64(nonzero_bytes(flat, start) & ~(-2 << count - 1))
    for bit in range(count):
        keep_rolled()
        word |= np.int64(flat[start + bit]) << bit
    return word


@inlined_step
def look_up_walks(defects: Defects, walks: NDArray[np.float32], exits: Pointer) -> None:
    """Copy what the defects need from the tables of all walks."""
    for one in range(defects.size):
        vertex = defects.vertex[one]
        source, target = rows_from(walks[vertex], 0), hops_from(defects, one)
        pad(defects, target)
        defects.near[one], defects.far[one] = exits[2 * vertex], exits[2 * vertex + 1]
        back = one
        for other in range(one):
            keep_rolled()
            target[other] = defects.hops[back] = source[defects.vertex[other]]
            back += LANES * defects.rows
        target[one] = 0.0
