"""Run a planned sweep on groups of shots: eight in float64, or sixteen in float32."""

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
from numba_kernels.free_fermion.triangle import copy_rows, move_to_logarithm, safe_range
from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.lanes import (
    LaneArray,
    Lanes,
    Mask,
    Pointer,
    any_lane,
    gather,
    load,
    mask_of,
    rows_from,
    splat_like,
    store,
)

# The largest entry that may enter a product in float64. Rounding grows about in proportion to it.
ENTRY_LIMIT = 100.0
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
    odds: NDArray[np.floating],
    zeros: bool,
    tilt: float,
    nudge: float,
    entry_limit: float,
    defects: NDArray[np.unsignedinteger],
    room: LaneArray,
    matrices: LaneArray,
    references: NDArray[np.unsignedinteger],
    log_weights: LaneArray,
) -> None:
    """Write the final state for each row of (groups, vertices) defects, which hold one bit a lane.

    The odds are (1, edges) or (lanes × groups, edges), and `zeros` says whether any is zero. The
    outputs are (groups, entries, lanes), (groups, width) and (groups, lanes).
    """
    stride = odds.shape[1] if len(odds) > 1 else 0
    for group in range(len(defects)):
        reference = rows_from(references[group], 0)
        state = empty_state(room, reference, references.shape[1], nudge, entry_limit)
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
    defects: NDArray[np.unsignedinteger],
) -> None:
    legs, gate, gate_is_open = 1, identity_gate(splat_like(state.u, 0.0)), False
    # A leg that meets no bridge for long is re-centred here, before it can overflow.
    pending_limit = safe_range(state.u) ** 0.5
    state.reference[0] = defects[steps[0, 3]]
    for at in range(1, len(steps)):
        kind, leg, edge, detail = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3]
        if kind == Step.CARRY:
            on_edge = _odds_of(odds, edge)
            blocked = mask_of(state.reference[leg]) & (on_edge == 0.0)
            if odds.zeros and any_lane(blocked):
                make_even(state, legs, leg, blocked)
            carry(state, leg, on_edge, defects[detail])
            if not gate_is_open and any_lane(load(state.pending, leg) > pending_limit):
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
    if odds.stride:
        return gather(odds.first, edge, odds.stride)
    return splat_like(odds.first, odds.first[edge])


@inlined_step
def _open_gate(state: State, legs: int, leg: int) -> Gate:
    """Read the rows of two legs, re-centring until no entry of theirs is above the limit."""
    rounds_left = _ROUNDS_PER_LEG * legs
    while any_lane(read_rows(state, legs, leg) > state.entry_limit) and rounds_left:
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
            carry(state, leg, splat_like(state.u, tilt), 0)
            recentre(state, legs)
        return legs
    apply_pending(state, legs)
    if kind == Step.SPLIT:
        split(state, legs, leg)
        return legs + 1
    if kind == Step.TURN:
        turn(state, legs)
        return legs
    make_even(state, legs, leg, mask_of(state.reference[leg]))
    drop(state, legs, leg)
    return legs - 1
