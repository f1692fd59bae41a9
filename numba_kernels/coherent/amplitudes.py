"""Carry a complex amplitude for each parity pattern of the open checks, in eight lanes.

State x has its real part in row 2x of the table, and its imaginary part in row 2x + 1.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.lanes import (
    LANES,
    LaneArray,
    Lanes,
    Mask,
    Pointer,
    bits_of,
    load,
    mask_of,
    multiply_add,
    rows_from,
    splat,
    store,
    where,
)


class Action(IntEnum):
    """What a row (kind, bits, index) of a plan does."""

    OPEN = 0  # add a highest bit, which is 0
    MIX = 1  # mix the states that differ in these bits, with the coefficients of that index
    CLOSE = 2  # keep one value of this bit, which is the outcome of that index, and remove it


@kernel
def carry_amplitudes(
    actions: NDArray[np.int64],
    coefficients: NDArray[np.float64],
    uniforms: NDArray[np.float64],
    room: LaneArray,
    outcomes: NDArray[np.uint8],
    tables: NDArray[np.float64],
    norms: LaneArray,
) -> None:
    """Write the last (groups, 2·states, 8) tables, and the (groups, 8) norms divided out of them.

    `outcomes` is (groups, checks), with one bit a lane. It is drawn by the Born rule if there are
    (groups, checks, 8) uniform numbers, and taken as given if that array is empty.
    """
    table, scale = rows_from(room, 1), rows_from(room, 0)
    for group in range(len(outcomes)):
        store(table, 0, 1.0)
        store(table, 1, 0.0)
        states, norm = 1, splat(1.0)
        for at in range(len(actions)):
            kind, bits, index = actions[at, 0], actions[at, 1], actions[at, 2]
            if kind == Action.OPEN:
                for row in range(2 * states, 4 * states):
                    store(table, row, 0.0)
                states *= 2
            elif kind == Action.MIX:
                stay, real, imaginary = coefficients[index]
                _mix(table, states, bits, stay, real, imaginary)
            else:
                states //= 2
                even, odd = _weigh(table, states, bits, 0), _weigh(table, states, bits, bits)
                if len(uniforms):
                    draw = load(uniforms[group], index) * (even + odd) < odd
                    outcomes[group, index] = bits_of(draw)
                is_odd = mask_of(outcomes[group, index])
                length = _square_root(where(is_odd, odd, even), scale)
                _keep(table, states, bits, is_odd, where(length > 0.0, 1.0 / length, 0.0))
                norm *= length
        for row in range(2 * states):
            store(tables[group], row, load(table, row))
        store(norms, group, norm)


@inlined_step
def _with_zero(number: int, bit: int) -> int:
    """Return the number with a zero inserted at a bit, which is given as a power of two."""
    return number + (number & -bit)


@step
def _mix(table: Pointer, states: int, bits: int, stay: float, real: float, imag: float) -> None:
    """t[x] ← stay·t[x] + (real + i·imag)·t[x ⊕ bits]."""
    for pair in range(states // 2):
        x = _with_zero(pair, bits & -bits)
        y = x ^ bits
        a, b = load(table, 2 * x), load(table, 2 * x + 1)
        c, d = load(table, 2 * y), load(table, 2 * y + 1)
        store(table, 2 * x, multiply_add(stay, a, multiply_add(real, c, -imag * d)))
        store(table, 2 * x + 1, multiply_add(stay, b, multiply_add(real, d, imag * c)))
        store(table, 2 * y, multiply_add(stay, c, multiply_add(real, a, -imag * b)))
        store(table, 2 * y + 1, multiply_add(stay, d, multiply_add(real, b, imag * a)))


@step
def _weigh(table: Pointer, states: int, bit: int, value: int) -> Lanes:
    """Return Σ|t|² over the states in which the bit has this value."""
    reals = imaginaries = splat(0.0)
    for rest in range(states):
        x = _with_zero(rest, bit) + value
        a, b = load(table, 2 * x), load(table, 2 * x + 1)
        reals, imaginaries = multiply_add(a, a, reals), multiply_add(b, b, imaginaries)
    return reals + imaginaries


@step
def _keep(table: Pointer, states: int, bit: int, is_odd: Mask, scale: Lanes) -> None:
    for rest in range(states):
        x = _with_zero(rest, bit)
        for part in range(2):
            even, odd = load(table, 2 * x + part), load(table, 2 * (x + bit) + part)
            store(table, 2 * rest + part, scale * where(is_odd, odd, even))


@inlined_step
def _square_root(value: Lanes, room: Pointer) -> Lanes:
    store(room, 0, value)
    for lane in range(LANES):
        room[lane] = np.sqrt(room[lane])
    return load(room, 0)
