"""Measure any planar graph through its Majorana covariance matrix, in eight lanes.

Slot a has the modes L = 2a and R = 2a + 1. Only M_ij with i > j is kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.coherent.moves import collapse, move_runner, turn
from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.lanes import (
    LaneArray,
    Lanes,
    Pointer,
    keep_rolled,
    load,
    multiply_add,
    rows_from,
    splat,
    store,
)


class MajoranaLine(NamedTuple):
    """The matrix, room for the two rows of a measured qubit, and the frames, one bit a lane."""

    matrix: Pointer
    rows: Pointer
    frames: Pointer


def rows_needed(width: int) -> int:
    """Return the size of the room that either Majorana kernel needs for so many slots."""
    return 4 * width + 2 * width * (width + 1)


@kernel
def measure_planar(
    moves: NDArray[np.int64],
    turns: NDArray[np.float64],
    uniforms: NDArray[np.float64],
    room: LaneArray,
    frames: NDArray[np.uint8],
    outcomes: NDArray[np.uint8],
    covariances: NDArray[np.float64],
) -> None:
    """Draw groups of eight shots, given (edges, 2) cos 2θ and sin 2θ.

    `uniforms` is (groups, vertices, 8). The outputs are the last (groups, width) frames and the
    (groups, vertices) outcomes, with one bit a lane, and the last (groups, modes, modes, 8) M.
    """
    for group in range(len(uniforms)):
        matrix = rows_from(room, 4 * frames.shape[1])
        line = MajoranaLine(matrix, rows_from(room, 0), rows_from(frames[group], 0))
        _run(line, moves, turns, rows_from(uniforms[group], 0), rows_from(outcomes[group], 0))
        for i in range(covariances.shape[1]):
            for j in range(i):
                store(covariances[group, i], j, load(matrix, _at(i, j)))


@inlined_step
def _at(i: int, j: int) -> int:
    """Return the place of M_ij. The two rows of a slot are interleaved."""
    slot = i >> 1
    return 2 * slot * (slot + 1) + 2 * j + (i & 1)


@step
def _rotate(line: MajoranaLine, slots: int, left: int, right: int, cos: float, sin: float) -> None:
    matrix, p, q = line.matrix, 2 * left + 1, 2 * right
    low, high = min(p, q), max(p, q)
    c, s = splat(cos), splat(sin if p < q else -sin)
    for j in range(low):
        turn(matrix, _at(low, j), _at(high, j), c, s)
    for j in range(low + 1, high):
        turn(matrix, _at(j, low), _at(high, j), c, -s)
    for j in range(high + 1, 2 * slots):
        turn(matrix, _at(j, low), _at(j, high), c, s)


@step
def _carry(
    line: MajoranaLine, slots: int, slot: int, cos: float, sin: float, uniform: Lanes
) -> int:
    diagonal = _at(2 * slot + 1, 2 * slot)
    result = collapse(-load(line.matrix, diagonal), cos, sin, uniform)
    _exchange_rows(line, slots, slot, result.scale)
    _add_wedge(line, slots, slot, result.gain)
    store(line.matrix, diagonal, -result.m)
    return result.odd


@inlined_step
def _exchange_rows(line: MajoranaLine, slots: int, slot: int, scale: Lanes) -> None:
    """Copy rows L and R of a slot aside, and leave scale·(R, −L) in their place."""
    matrix, rows, mode = line.matrix, line.rows, 2 * slot
    for j in range(mode):
        left, right = load(matrix, _at(mode, j)), load(matrix, _at(mode + 1, j))
        store(rows, 2 * j, left)
        store(rows, 2 * j + 1, right)
        store(matrix, _at(mode, j), scale * right)
        store(matrix, _at(mode + 1, j), -scale * left)
    for own in range(4):
        store(rows, 2 * mode + own, 0.0)
    for j in range(mode + 2, 2 * slots):
        left, right = load(matrix, _at(j, mode)), load(matrix, _at(j, mode + 1))
        store(rows, 2 * j, -left)
        store(rows, 2 * j + 1, -right)
        store(matrix, _at(j, mode), scale * right)
        store(matrix, _at(j, mode + 1), -scale * left)


@inlined_step
def _add_wedge(line: MajoranaLine, slots: int, skipped: int, gain: Lanes) -> None:
    """M += gain·(R Lᵀ − L Rᵀ), two rows at a time. Nearly all the time goes here."""
    rows = line.rows
    for slot in range(slots):
        if slot == skipped:
            continue
        upper_left, upper_right = -gain * load(rows, 4 * slot), gain * load(rows, 4 * slot + 1)
        lower_left, lower_right = -gain * load(rows, 4 * slot + 2), gain * load(rows, 4 * slot + 3)
        pair = rows_from(line.matrix, _at(2 * slot, 0))
        for at in range(0, 4 * slot + 2, 2):
            keep_rolled()
            left, right = load(rows, at), load(rows, at + 1)
            upper = multiply_add(upper_right, left, load(pair, at))
            lower = multiply_add(lower_right, left, load(pair, at + 1))
            store(pair, at, multiply_add(upper_left, right, upper))
            store(pair, at + 1, multiply_add(lower_left, right, lower))


@step
def _open(line: MajoranaLine, slot: int, _vertex: int) -> None:
    for at in range(_at(2 * slot, 0), _at(2 * slot + 2, 0)):
        store(line.matrix, at, 0.0)
    store(line.matrix, _at(2 * slot + 1, 2 * slot), -1.0)


@step
def _absorb(line: MajoranaLine, slots: int, slot: int, sign: Lanes) -> None:
    """Multiply the slot's mode R by a sign."""
    mode = 2 * slot + 1
    for j in range(2 * slots):
        at = _at(max(mode, j), min(mode, j))
        store(line.matrix, at, sign * load(line.matrix, at))


@step
def _move_last(line: MajoranaLine, last: int, slot: int) -> None:
    matrix = line.matrix
    for side in range(2):
        source, target = 2 * last + side, 2 * slot + side
        for j in range(2 * slot):
            store(matrix, _at(target, j), load(matrix, _at(source, j)))
        for j in range(2 * slot + 2, 2 * last):
            store(matrix, _at(j, target), -load(matrix, _at(source, j)))
    store(matrix, _at(2 * slot + 1, 2 * slot), load(matrix, _at(2 * last + 1, 2 * last)))


_run = move_runner(
    open_slot=_open, rotate=_rotate, carry=_carry, absorb=_absorb, move_last=_move_last
)
