"""Measure a bipartite planar graph, such as the rotated code's, with a quarter of the arithmetic.

Call L a row mode and R a column mode on vertices of colour +1, and the reverse on colour −1. Every
gate then turns two rows or two columns, so M only ever joins a row mode to a column mode. That
block, Q, is all that is kept.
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


class BipartiteLine(NamedTuple):
    """Q with its stride, room for the row and column of a measured qubit, and each slot's data."""

    block: Pointer
    stride: int
    row: Pointer
    column: Pointer
    frames: Pointer
    colours: Pointer
    vertex_colours: Pointer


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
        by_slot = rows_from(frames[group], 0), rows_from(signs, 0)
        line = BipartiteLine(block, width | 1, row, column, *by_slot, rows_from(colours, 0))
        draws, results = rows_from(uniforms[group], 0), rows_from(outcomes[group], 0)
        _run(line, moves, turns, draws, results)
        for i in range(covariances.shape[1] // 2):
            for j in range(covariances.shape[1] // 2):
                row_mode, column_mode = 2 * i + (signs[i] < 0), 2 * j + (signs[j] > 0)
                store(covariances[group, row_mode], column_mode, load(block, i * line.stride + j))


@inlined_step
def _strides(line: BipartiteLine, slot: int) -> tuple[int, int]:
    """Return the steps across and along the row or column of a slot's mode R."""
    return (1, line.stride) if line.colours[slot] > 0 else (line.stride, 1)


@inlined_step
def _rotate(line: BipartiteLine, slots: int, left: int, right: int, cos: float, sin: float) -> None:
    across, along = _strides(line, left)
    for j in range(slots):
        keep_rolled()
        turn(
            line.block,
            left * across + j * along,
            right * across + j * along,
            splat(cos),
            splat(sin),
        )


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
def _open(line: BipartiteLine, slot: int, vertex: int) -> None:
    colour = line.vertex_colours[vertex]
    for j in range(slot):
        store(line.block, slot * line.stride + j, 0.0)
        store(line.block, j * line.stride + slot, 0.0)
    store(line.block, slot * line.stride + slot, colour)
    line.colours[slot] = colour


@step
def _absorb(line: BipartiteLine, slots: int, slot: int, sign: Lanes) -> None:
    """Multiply the slot's mode R by a sign."""
    across, along = _strides(line, slot)
    for j in range(slots):
        at = slot * across + j * along
        store(line.block, at, sign * load(line.block, at))


@step
def _move_last(line: BipartiteLine, last: int, slot: int) -> None:
    block, stride = line.block, line.stride
    for j in range(last + 1):
        store(block, slot * stride + j, load(block, last * stride + j))
    for i in range(last):
        store(block, i * stride + slot, load(block, i * stride + last))
    line.colours[slot] = line.colours[last]


_run = move_runner(
    open_slot=_open, rotate=_rotate, carry=_carry, absorb=_absorb, move_last=_move_last
)
