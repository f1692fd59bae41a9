"""Move the reference to a likelier pattern, so that the entries of A stay small and cancel little.

Each lane flips a pair of legs of its own, so the rows move lane by lane. The update of the rest of
the matrix is shared, so when one lane must flip a pair, every lane that would gain does so too.
"""

from numba_kernels.free_fermion.state import State, apply_pending
from numba_kernels.free_fermion.triangle import add_wedge, column, multiply, wedge_of
from numba_kernels.jit import step
from numba_kernels.lanes import (
    Lanes,
    Mask,
    Pointer,
    absolute,
    any_lane,
    bits_of,
    keep_rolled,
    lanes_in,
    load,
    maximum,
    splat_like,
    store,
    where,
)

# A smaller gain does not repay the moving of two rows.
WORTHWHILE_GAIN = 3.0

# The rows of State.pivot.
_LEG, _RATIO = 0, 1


@step
def recentre(state: State, legs: int) -> bool:
    """Flip the pair with the largest entry where that pays; return whether any lane did."""
    apply_pending(state, legs)
    gains = _note_largest_column(state, legs) > WORTHWHILE_GAIN
    if any_lane(gains):
        _flip_pairs(state, legs, gains)
    return bool(any_lane(gains))


@step
def make_even(state: State, legs: int, leg: int, odd: Mask) -> None:
    """Flip a leg with its likeliest partner, in some lanes where the reference is odd there."""
    apply_pending(state, legs)
    if any_lane(odd):
        store(state.pivot, _LEG, leg)
        _flip_pairs(state, legs, odd)


@step
def _note_largest_column(state: State, legs: int) -> Lanes:
    """Return the largest entry, and note its column as the leg to flip."""
    largest = best = splat_like(state.u, 0.0)
    for leg in range(1, legs):
        in_column = splat_like(state.u, 0.0)
        for at in range(column(leg), column(leg + 1)):
            keep_rolled()
            in_column = maximum(load(state.matrix, at), in_column)
        best = where(in_column > largest, leg, best)
        largest = maximum(in_column, largest)
    store(state.pivot, _LEG, best)
    return largest


@step
def _flip_pairs(state: State, legs: int, chosen: Mask) -> None:
    """In the given lanes, flip the noted leg i and its likeliest partner j in the reference.

    With a = A[i, j] and rows u and v: A = |A + (v uᵀ − u vᵀ)/a|, row i = |v|/a, row j = |u|/a
    and A[i, j] = 1/a. The first formula gives the others if rows i and j are cleared beforehand,
    and u and v hold the identity matrix at i and j.
    """
    u, v, lanes = state.u, state.v, lanes_in(state.u)
    store(state.pivot, _RATIO, 1.0)
    for lane in range(lanes):
        keep_rolled()
        if bits_of(chosen) >> lane & 1:
            i = int(state.pivot[lanes * _LEG + lane])
            j = _take_row(state.matrix, legs, i, lane, u)
            _take_row(state.matrix, legs, j, lane, v)
            state.pivot[lanes * _RATIO + lane] = u[lanes * j + lane]
            u[lanes * i + lane], u[lanes * j + lane] = 1.0, 0.0
            v[lanes * i + lane], v[lanes * j + lane] = 0.0, 1.0
            state.reference[i] ^= 1 << lane
            state.reference[j] ^= 1 << lane
    a = load(state.pivot, _RATIO)
    multiply(state.weight, absolute(a))
    factor = where(chosen, 1.0 / a, 0.0)
    add_wedge(state.matrix, legs, wedge_of(u, v, factor, state.nudge), True)


@step
def _take_row(matrix: Pointer, legs: int, leg: int, lane: int, row: Pointer) -> int:
    """Move one lane of an antisymmetric row out of the matrix; return where it is largest."""
    largest, partner, lanes = 0.0, leg, lanes_in(matrix)
    at = lanes * column(leg) + lane
    for k in range(legs):
        keep_rolled()
        if k != leg:
            value, matrix[at] = matrix[at], 0.0
            row[lanes * k + lane] = value if leg < k else -value
            partner = k if value > largest else partner
            largest = max(value, largest)
        at += lanes if k < leg else lanes * k
    return partner
