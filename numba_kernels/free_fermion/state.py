"""The Gaussian state, and the steps that add the graph to it.

The state gives a weight to each pattern of parities on the open legs. It is held as a reference
pattern, its weight, and for each pair i < j the ratio A[i, j] by which flipping both changes that
weight. Flipping any other even set changes it by a Pfaffian of A.
"""

from typing import NamedTuple

from numpy.typing import DTypeLike

from numba_kernels.free_fermion.triangle import (
    Wedge,
    add_wedge,
    column,
    copy_rows,
    multiply,
    wedge_of,
)
from numba_kernels.jit import inlined_step, step
from numba_kernels.lanes import (
    LaneArray,
    Lanes,
    Pointer,
    allocate,
    any_lane,
    keep_rolled,
    load,
    mask_of,
    rows_from,
    splat_like,
    store,
    where,
)


class State(NamedTuple):
    """A state in each lane, and room to work on them.

    Attributes:
        reference: for each leg an integer, with one bit a lane.
        weight: the weight of the reference, as `multiply` holds it.
        pivot: two rows of notes for re-centring.
        pending: for each leg a factor that its row of A has yet to be scaled by.
        u, v: copies of two rows of A.
        held: a flag that a wedge has yet to be added to A, and after it that wedge's u and v.
        matrix: the upper triangle of A, whose entries are never negative.
        nudge: a deliberate relative error in each update of A; see `wedge_of`.
        entry_limit: the largest entry that may enter a product without re-centring.
    """

    reference: Pointer
    weight: Pointer
    pivot: Pointer
    pending: Pointer
    u: Pointer
    v: Pointer
    held: Pointer
    matrix: Pointer
    nudge: float
    entry_limit: float


def workspace(width: int, precision: DTypeLike) -> LaneArray:
    """Return room for a state with so many legs."""
    return allocate(5 + 5 * width + width * (width - 1) // 2, precision)


@step
def empty_state(
    room: LaneArray, reference: Pointer, width: int, nudge: float, entry_limit: float
) -> State:
    """Lay out a state of weight 1 in a workspace."""
    by_leg = rows_from(room, 4)
    state = State(
        reference=reference,
        weight=rows_from(room, 0),
        pivot=rows_from(room, 2),
        pending=by_leg,
        u=rows_from(by_leg, width),
        v=rows_from(by_leg, 2 * width),
        held=rows_from(by_leg, 3 * width),
        matrix=rows_from(by_leg, 5 * width + 1),
        nudge=nudge,
        entry_limit=entry_limit,
    )
    store(state.weight, 0, 1.0)
    store(state.weight, 1, 0.0)
    state.held[0] = 0
    for row in range(3 * width):
        keep_rolled()
        store(by_leg, row, 1.0)
    return state


@inlined_step
def carry(state: State, leg: int, odds: Lanes, defects: int) -> None:
    """Move a leg along an edge to a new vertex: patterns in which it is odd gain the odds."""
    odd = mask_of(state.reference[leg])
    multiply(state.weight, where(odd, odds, 1.0))
    store(state.pending, leg, load(state.pending, leg) * where(odd, 1 / odds, odds))
    state.reference[leg] ^= defects


@step
def held_wedge(state: State, legs: int) -> Wedge:
    """Return the wedge that is held back, or the room for one."""
    u = rows_from(state.held, 1)
    return wedge_of(u, rows_from(u, legs), splat_like(u, 1.0), state.nudge)


@step
def apply_pending(state: State, legs: int) -> None:
    """Bring A up to date: add any held wedge, and scale the rows by their pending factors."""
    if state.held[0]:
        add_wedge(state.matrix, legs, held_wedge(state, legs), False)
        state.held[0] = 0
    for leg in range(legs):
        scale = load(state.pending, leg)
        if any_lane(~(scale == 1.0)):
            for k in range(legs - 1):
                keep_rolled()
                at = column(leg) + k if k < leg else column(k + 1) + leg
                store(state.matrix, at, scale * load(state.matrix, at))
            store(state.pending, leg, 1.0)


@step
def split(state: State, legs: int, leg: int) -> None:
    """Share a leg's parity with a new leg after it: copy its row, and set A = 1 between them."""
    for old in range(legs - 1, leg - 1, -1):
        keep_rolled()
        source = rows_from(state.matrix, column(old))
        target = rows_from(source, old)
        copy_rows(source, target, min(leg + 1, old))
        copy_rows(rows_from(source, leg), rows_from(target, leg + 1), old - leg)
        state.reference[old + 1] = state.reference[old]
    store(state.matrix, column(leg + 1) + leg, 1.0)
    state.reference[leg + 1] = 0


@step
def turn(state: State, legs: int) -> None:
    """Move the first leg to the end. The legs lie on a circle, so no sign changes."""
    first = state.reference[0]
    for leg in range(1, legs):
        keep_rolled()
        store(state.u, leg - 1, load(state.matrix, column(leg)))
    drop(state, legs, 0)
    copy_rows(state.u, rows_from(state.matrix, column(legs - 1)), legs - 1)
    state.reference[legs - 1] = first


@step
def drop(state: State, legs: int, leg: int) -> None:
    """Keep the patterns that agree with the reference at a leg, and remove that leg."""
    for old in range(leg + 1, legs):
        keep_rolled()
        target = rows_from(state.matrix, column(old - 1))
        source = rows_from(target, old - 1)
        copy_rows(source, target, leg)
        copy_rows(rows_from(source, leg + 1), rows_from(target, leg), old - leg - 1)
        state.reference[old - 1] = state.reference[old]
