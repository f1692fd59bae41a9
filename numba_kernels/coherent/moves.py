"""The moves that measure a planar graph, and the formulas that both Majorana kernels share.

The open checks form a line of qubits. The one in slot a has modes L and R, with Z = ±iγ_Lγ_R. The
sign is the slot's frame. Neighbours on the line, in any two slots, have XX = iγ_Rγ_L′. The state is
the covariance matrix M_ij = ⟨iγ_iγ_j⟩.
"""

from enum import IntEnum
from typing import NamedTuple

from numba_kernels.jit import inlined_step
from numba_kernels.lanes import Lanes, Pointer, bits_of, load, multiply_add, store, where


class Move(IntEnum):
    """What a row (kind, slot, other, edge, vertex) of a plan does."""

    OPEN = 0  # add the vertex in |0⟩, in the slot after the last
    ROTATE = 1  # apply the edge to the slot and to the other, its neighbour on the right
    CARRY = 2  # apply the edge to the slot and a new qubit, which replaces it; measure the vertex
    MEASURE = 3  # measure the vertex in the slot, whose neighbour on the left is the other
    REMOVE = 4  # drop the slot, and move the last one there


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
