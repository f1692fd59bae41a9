"""Measure a bipartite planar graph, such as the rotated code's, with a quarter of the arithmetic.

Call L a row mode and R a column mode on vertices of colour +1, and the reverse on colour −1. Every
gate then turns two rows or two columns, so M only ever joins a row mode to a column mode. That
block, Q, is all that is kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.coherent.moves import Move, collapse, turn
from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.lanes import (
    LaneArray,
    Lanes,
    Pointer,
    keep_rolled,
    load,
    mask_of,
    multiply_add,
    rows_from,
    splat,
    store,
    where,
)


class BipartiteLine(NamedTuple):
    """Q with its stride, room for the row and column of a measured qubit, and each slot's data."""

    block: Pointer
    stride: int
    row: Pointer
    column: Pointer
    frames: Pointer
    colours: Pointer


@kernel
def measure_bipartite(
    colours: NDArray[np.float64],
    moves: NDArray[np.int64],
    turns: NDArray[np.float64],
    uniforms: NDArray[np.float64],
    room: LaneArray,
    frames: NDArray[np.uint8],
    outcomes: NDArray[np.uint8],
    covariances: NDArray[np.float64],
) -> None:
    """As `measure_planar`, given each vertex's colour. Of M_ij and M_ji, it writes one."""
    width = frames.shape[1]
    row, column, block = rows_from(room, 0), rows_from(room, width), rows_from(room, 2 * width + 1)
    signs = np.empty(width)
    for group in range(len(uniforms)):
        # An odd stride spreads a column over the whole cache.
        line = BipartiteLine(
            block, width | 1, row, column, rows_from(frames[group], 0), rows_from(signs, 0)
        )
        draws, results = rows_from(uniforms[group], 0), rows_from(outcomes[group], 0)
        _run(line, colours, moves, turns, draws, results)
        for i in range(covariances.shape[1] // 2):
            for j in range(covariances.shape[1] // 2):
                row_mode, column_mode = 2 * i + (signs[i] < 0), 2 * j + (signs[j] > 0)
                store(covariances[group, row_mode], column_mode, load(block, i * line.stride + j))


@step
def _run(
    line: BipartiteLine,
    colours: NDArray[np.float64],
    moves: NDArray[np.int64],
    turns: NDArray[np.float64],
    uniforms: Pointer,
    outcomes: Pointer,
) -> None:
    slots = 0
    for at in range(len(moves)):
        kind, slot, other = moves[at, 0], moves[at, 1], moves[at, 2]
        edge, vertex = moves[at, 3], moves[at, 4]
        if kind == Move.ROTATE:
            _rotate(line, slots, slot, other, splat(turns[edge, 0]), splat(turns[edge, 1]))
        elif kind == Move.OPEN:
            _open(line, slots, colours[vertex])
            slots += 1
        elif kind == Move.REMOVE:
            slots -= 1
            _move_last(line, slots, slot)
        else:
            cos, sin = (turns[edge, 0], turns[edge, 1]) if kind == Move.CARRY else (1.0, 0.0)
            odd = _carry(line, slots, slot, cos, sin, load(uniforms, vertex))
            outcomes[vertex] = line.frames[slot] ^ odd
            line.frames[slot] = odd
            if kind == Move.MEASURE:
                _absorb(line, slots, other, odd)


@inlined_step
def _strides(line: BipartiteLine, slot: int) -> tuple[int, int]:
    """Return the steps across and along the row or column of a slot's mode R."""
    return (1, line.stride) if line.colours[slot] > 0 else (line.stride, 1)


@inlined_step
def _rotate(line: BipartiteLine, slots: int, left: int, right: int, cos: Lanes, sin: Lanes) -> None:
    across, along = _strides(line, left)
    for j in range(slots):
        keep_rolled()
        turn(line.block, left * across + j * along, right * across + j * along, cos, sin)


@inlined_step
def _carry(
    line: BipartiteLine, slots: int, slot: int, cos: float, sin: float, uniform: Lanes
) -> int:
    block, stride, colour = line.block, line.stride, line.colours[slot]
    result = collapse(colour * load(block, slot * stride + slot), cos, sin, uniform)
    scale, gain = colour * result.scale, -colour * result.gain
    for j in range(slots):
        keep_rolled()
        in_row, in_column = load(block, slot * stride + j), load(block, j * stride + slot)
        store(line.row, j, in_row)
        store(line.column, j, gain * in_column)
        store(block, slot * stride + j, -scale * in_row)
        store(block, j * stride + slot, scale * in_column)
    store(line.row, slot, 0.0)
    store(line.column, slot, 0.0)
    store(line.column, slots, 0.0)
    _add_outer_product(line, slots)
    store(block, slot * stride + slot, -colour * result.m)
    line.colours[slot] = -colour
    return result.odd


@inlined_step
def _add_outer_product(line: BipartiteLine, slots: int) -> None:
    """Q += column · rowᵀ, two rows at a time. Most of the time goes here."""
    for i in range(0, slots, 2):
        upper = rows_from(line.block, i * line.stride)
        lower = rows_from(upper, line.stride)
        first, second = load(line.column, i), load(line.column, i + 1)
        for j in range(slots):
            keep_rolled()
            entry = load(line.row, j)
            store(upper, j, multiply_add(first, entry, load(upper, j)))
            store(lower, j, multiply_add(second, entry, load(lower, j)))


@step
def _open(line: BipartiteLine, slot: int, colour: float) -> None:
    for j in range(slot):
        store(line.block, slot * line.stride + j, 0.0)
        store(line.block, j * line.stride + slot, 0.0)
    store(line.block, slot * line.stride + slot, colour)
    line.frames[slot], line.colours[slot] = 0, colour


@step
def _absorb(line: BipartiteLine, slots: int, slot: int, odd: int) -> None:
    """Take over the Jordan-Wigner string of a measured neighbour on the right."""
    sign, (across, along) = where(mask_of(odd), -1.0, 1.0), _strides(line, slot)
    for j in range(slots):
        at = slot * across + j * along
        store(line.block, at, sign * load(line.block, at))
    line.frames[slot] ^= odd


@step
def _move_last(line: BipartiteLine, last: int, slot: int) -> None:
    block, stride = line.block, line.stride
    for j in range(last + 1):
        store(block, slot * stride + j, load(block, last * stride + j))
    for i in range(last):
        store(block, i * stride + slot, load(block, i * stride + last))
    line.frames[slot], line.colours[slot] = line.frames[last], line.colours[last]
