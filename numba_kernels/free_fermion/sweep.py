"""Run a planned sweep on groups of eight shots."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.free_fermion.gate import (
    Gate,
    apply_gate,
    identity_gate,
    read_rows,
    with_bridge,
    with_pending,
)
from numba_kernels.free_fermion.recentre import make_even, recentre
from numba_kernels.free_fermion.state import (
    State,
    apply_pending,
    carry,
    drop,
    empty_state,
    split,
    turn,
)
from numba_kernels.free_fermion.triangle import copy_rows, move_to_logarithm
from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.lanes import (
    LANES,
    LaneArray,
    Lanes,
    Mask,
    Pointer,
    any_lane,
    bits_of,
    gather,
    load,
    mask_of,
    rows_from,
    splat,
    store,
)

# The largest entry that may enter a product. Rounding errors grow about in proportion to it.
ENTRY_LIMIT = 100.0
# A leg that meets no bridge for long is re-centred here, before it can overflow.
_PENDING_LIMIT = 1e30
# Each round of re-centring multiplies a weight, so rounds are few unless a lane has overflowed.
_ROUNDS_PER_LEG = 4

# The detail of a bridge that only carries of its own legs part from the next bridge between them.
GATE_GOES_ON = 1


class Step(IntEnum):
    """What a row (kind, leg, edge, detail) of a plan does. A detail names any vertex."""

    START = 0  # open one leg at the vertex
    CARRY = 1  # move the leg along the edge to the vertex
    BRIDGE = 2  # add the edge between the leg and the next
    BRIDGE_ENDING_LEFT = 3  # the same, as the last edge of the leg
    BRIDGE_ENDING_RIGHT = 4  # the same, as the last edge of the next leg
    SPLIT = 5  # share the leg's parity with a new leg after it
    CLOSE = 6  # require the leg to be even, and remove it
    TILT = 7  # multiply the odds of the class edge, which is alone on the first leg
    TURN = 8  # move the first leg to the end


class _Odds(NamedTuple):
    """A row of odds for each lane, `stride` apart, and whether any of them is zero."""

    first: Pointer
    stride: int
    zeros: bool


@kernel
def run_sweep(
    steps: NDArray[np.int64],
    odds: NDArray[np.float64],
    zeros: bool,
    tilt: float,
    nudge: float,
    defects: NDArray[np.uint8],
    room: LaneArray,
    matrices: NDArray[np.float64],
    references: NDArray[np.uint8],
    log_weights: LaneArray,
) -> None:
    """Write the final state for each row of (groups, vertices) defects, which hold one bit a lane.

    The odds are (1, edges) or (8 × groups, edges), and `zeros` says whether any is zero. The
    outputs are (groups, entries, 8), (groups, width) and (groups, 8).
    """
    stride = odds.shape[1] if len(odds) > 1 else 0
    for group in range(len(defects)):
        state = empty_state(room, rows_from(references[group], 0), references.shape[1], nudge)
        own = _Odds(rows_from(odds, group * stride), stride, zeros)
        _run_steps(state, steps, own, tilt, rows_from(defects[group], 0))
        copy_rows(state.matrix, rows_from(matrices[group], 0), matrices.shape[1])
        store(log_weights, group, load(state.weight, 1))


@step
def _run_steps(
    state: State,
    steps: NDArray[np.int64],
    odds: _Odds,
    tilt: float,
    defects: NDArray[np.uint8],
) -> None:
    legs, gate, gate_is_open = 1, identity_gate(splat(0.0)), False
    state.reference[0] = defects[steps[0, 3]]
    for at in range(1, len(steps)):
        kind, leg, edge, detail = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3]
        if kind == Step.CARRY:
            on_edge = _odds_of(odds, edge)
            if odds.zeros and state.reference[leg] & bits_of(on_edge == 0.0):
                make_even(state, legs, leg, bits_of(on_edge == 0.0))
            carry(state, leg, on_edge, defects[detail])
            if not gate_is_open and any_lane(load(state.pending, leg) > _PENDING_LIMIT):
                recentre(state, legs)
        elif kind <= Step.BRIDGE_ENDING_RIGHT.value:
            gate = with_pending(gate if gate_is_open else _open_gate(state, legs, leg), state, leg)
            on_edge = _odds_of(odds, edge)
            gate = with_bridge(gate, state, leg, on_edge, _flip(gate, state, kind, leg, on_edge))
            # A carry along an edge of odds zero moves the reference, which needs A up to date.
            gate_is_open = detail == GATE_GOES_ON and not odds.zeros
            if not gate_is_open:
                apply_gate(gate, state, legs, leg)
        else:
            legs = _rare_step(state, legs, kind, leg, tilt)
    for _ in range(_ROUNDS_PER_LEG * legs):
        if not recentre(state, legs):
            break
    move_to_logarithm(state.weight)


@inlined_step
def _odds_of(odds: _Odds, edge: int) -> Lanes:
    return gather(odds.first, edge, odds.stride) if odds.stride else splat(odds.first[edge])


@inlined_step
def _open_gate(state: State, legs: int, leg: int) -> Gate:
    """Read the rows of two legs, re-centring until no entry of theirs is above the limit."""
    rounds_left = _ROUNDS_PER_LEG * legs
    while any_lane(read_rows(state, legs, leg) > ENTRY_LIMIT) and rounds_left:
        recentre(state, legs)
        rounds_left -= 1
    return identity_gate(load(state.u, leg + 1))


@step
def _flip(gate: Gate, state: State, kind: int, leg: int, odds: Lanes) -> Mask:
    """A bridge flips its own pair for free: to make a finished leg even, or else to gain weight."""
    if kind == Step.BRIDGE_ENDING_LEFT:
        return mask_of(state.reference[leg]) & (odds > 0.0)
    if kind == Step.BRIDGE_ENDING_RIGHT:
        return mask_of(state.reference[leg + 1]) & (odds > 0.0)
    return gate.between > 1.0


@step
def _rare_step(state: State, legs: int, kind: int, leg: int, tilt: float) -> int:
    """Split, close, tilt or turn, and return the new number of legs."""
    if kind == Step.TILT:
        if tilt != 1.0:
            carry(state, leg, splat(tilt), np.uint8(0))
            recentre(state, legs)
        return legs
    apply_pending(state, legs)
    if kind == Step.SPLIT:
        split(state, legs, leg)
        return legs + 1
    if kind == Step.TURN:
        turn(state, legs)
        return legs
    make_even(state, legs, leg, np.uint8(2**LANES - 1))
    drop(state, legs, leg)
    return legs - 1
