"""The moves that measure a planar graph, and the formulas that both Majorana kernels share.

The open checks form a line of qubits. The one in slot a has modes L and R, with Z = ±iγ_Lγ_R. The
sign is the slot's frame. Neighbours on the line, in any two slots, have XX = iγ_Rγ_L′. The state is
the covariance matrix M_ij = ⟨iγ_iγ_j⟩.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import inlined_step, step
from numba_kernels.lanes import Lanes, Pointer, bits_of, load, mask_of, multiply_add, store, where


class Move(IntEnum):
    """What a row (kind, slot, other, edge, vertex) of a plan does."""

    OPEN = 0  # add the vertex in |0⟩, in the slot after the last
    ROTATE = 1  # apply the edge to the slot and to the other, its neighbour on the right
    CARRY = 2  # apply the edge to the slot and a new qubit, which replaces it; measure the vertex
    MEASURE = 3  # measure the vertex in the slot, whose neighbour on the left is the other
    REMOVE = 4  # drop the slot, and move the last one there


def move_runner(
    *,
    open_slot: Callable[..., None],
    rotate: Callable[..., None],
    carry: Callable[..., int],
    absorb: Callable[..., None],
    move_last: Callable[..., None],
) -> Callable[..., None]:
    """Return the step that runs a plan, given what each move does to one form of the matrix."""

    @step
    def run_moves(
        line: Any,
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
                rotate(line, slots, slot, other, turns[edge, 0], turns[edge, 1])
            elif kind == Move.OPEN:
                open_slot(line, slots, vertex)
                line.frames[slots] = 0
                slots += 1
            elif kind == Move.REMOVE:
                slots -= 1
                move_last(line, slots, slot)
                line.frames[slot] = line.frames[slots]
            else:
                cos, sin = (turns[edge, 0], turns[edge, 1]) if kind == Move.CARRY else (1.0, 0.0)
                odd = carry(line, slots, slot, cos, sin, load(uniforms, vertex))
                outcomes[vertex] = line.frames[slot] ^ odd
                line.frames[slot] = odd
                if kind == Move.MEASURE:
                    # The neighbour on the left takes over the Jordan-Wigner string.
                    absorb(line, slots, other, where(mask_of(odd), -1.0, 1.0))
                    line.frames[other] ^= odd

    return run_moves


class Collapse(NamedTuple):
    """What a carry does, given the rows L and R of the measured qubit.

    Attributes:
        odd: the lanes that gave z = −1, as bits.
        gain: the other qubits gain this times R Lᵀ − L Rᵀ.
        scale: the new qubit has this times (R, −L) as its rows.
        m: its M_LR.
    """

    odd: int
    gain: Lanes
    scale: Lanes
    m: Lanes


@inlined_step
def collapse(m: Lanes, cos: float, sin: float, uniform: Lanes) -> Collapse:
    """Rotate a qubit whose M_LR is m with a new one, by cos 2θ and sin 2θ, and measure the old.

    The outcome z has probability (1 + z m cos)/2.
    """
    odd = 2.0 * uniform < 1.0 - cos * m
    z = where(odd, -1.0, 1.0)
    share = 1.0 / (z + cos * m)
    return Collapse(bits_of(odd), cos * share, sin * share, multiply_add(z, m, cos) * share)


@inlined_step
def turn(matrix: Pointer, first: int, second: int, cos: Lanes, sin: Lanes) -> None:
    """Turn two entries. The gate e^{iθ·iγ_pγ_q} turns rows p and q by 2θ."""
    x, y = load(matrix, first), load(matrix, second)
    store(matrix, first, multiply_add(cos, x, -sin * y))
    store(matrix, second, multiply_add(cos, y, sin * x))
