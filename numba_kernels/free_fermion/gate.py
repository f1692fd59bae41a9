"""Edges between two neighbouring legs. A run of them costs one pass over the matrix.

Each such bridge mixes the two rows u and v, and adds a multiple of v uᵀ − u vᵀ to the rest of A.
Mixing only rescales that wedge, so a gate gathers the whole run in a few numbers.
"""

from typing import NamedTuple

from numba_kernels.free_fermion.state import State, held_wedge
from numba_kernels.free_fermion.triangle import (
    add_two_wedges,
    add_wedge,
    column,
    column_terms,
    multiply,
    plus_entry,
    row_terms,
    wedge_of,
)
from numba_kernels.jit import inlined_step, step
from numba_kernels.lanes import (
    Lanes,
    Mask,
    absolute,
    bits_of,
    keep_rolled,
    load,
    maximum,
    multiply_add,
    rows_from,
    splat_like,
    store,
    where,
)

# From this many legs, the wedge of every other gate is held back to share a pass with the next.
LEGS_TO_HOLD = 32


class Gate(NamedTuple):
    """What has yet to be written to A for legs i and j = i + 1.

    Row i is uu u + uv v, row j is vu u + vv v, and that mixing has determinant `det`. A[i, j] is
    `between`, and every other entry gains `wedge` (v uᵀ − u vᵀ).
    """

    uu: Lanes
    uv: Lanes
    vu: Lanes
    vv: Lanes
    det: Lanes
    between: Lanes
    wedge: Lanes


@step
def identity_gate(between: Lanes) -> Gate:
    """Return the gate that changes nothing."""
    zero, one = splat_like(between, 0.0), splat_like(between, 1.0)
    return Gate(uu=one, uv=zero, vu=zero, vv=one, det=one, between=between, wedge=zero)


@inlined_step
def read_rows(state: State, legs: int, i: int) -> Lanes:
    """Copy the antisymmetric rows i and i + 1 to u and v; return their largest scaled entry.

    Of the four entries at the two legs themselves, only u[i + 1] is set.
    """
    u_column, v_column = rows_from(state.matrix, column(i)), rows_from(state.matrix, column(i + 1))
    u_largest = v_largest = splat_like(state.u, 0.0)
    for k in range(i):
        keep_rolled()
        u, v = load(u_column, k), load(v_column, k)
        store(state.u, k, -u)
        store(state.v, k, -v)
        u_largest, v_largest = maximum(u, u_largest), maximum(v, v_largest)
    pair = rows_from(v_column, i)
    store(state.u, i + 1, load(pair, 0))
    for k in range(i + 2, legs):
        keep_rolled()
        pair = rows_from(pair, k - 1)
        u, v = load(pair, 0), load(pair, 1)
        store(state.u, k, u)
        store(state.v, k, v)
        u_largest, v_largest = maximum(u, u_largest), maximum(v, v_largest)
    if state.held[0]:
        u_largest, v_largest = _add_held_to_rows(state, legs, i)
    return maximum(u_largest * load(state.pending, i), v_largest * load(state.pending, i + 1))


@step
def _add_held_to_rows(state: State, legs: int, i: int) -> tuple[Lanes, Lanes]:
    """Correct u and v for the held wedge; return the largest entry of each, off the two legs."""
    held, zero = held_wedge(state, legs), splat_like(state.u, 0.0)
    on_u, on_v = column_terms(held, i), column_terms(held, i + 1)
    u_largest = v_largest = zero
    for k in range(legs):
        keep_rolled()
        if k < i or k > i + 1:
            on_row = row_terms(held, k)
            u = load(state.u, k) - plus_entry(zero, on_row, on_u)
            v = load(state.v, k) - plus_entry(zero, on_row, on_v)
            store(state.u, k, u)
            store(state.v, k, v)
            u_largest, v_largest = maximum(absolute(u), u_largest), maximum(absolute(v), v_largest)
    store(state.u, i + 1, plus_entry(load(state.u, i + 1), row_terms(held, i), on_v))
    return u_largest, v_largest


@step
def with_pending(gate: Gate, state: State, i: int) -> Gate:
    """Move the pending factors of the two legs into the gate."""
    left, right = load(state.pending, i), load(state.pending, i + 1)
    store(state.pending, i, 1.0)
    store(state.pending, i + 1, 1.0)
    return Gate(
        uu=left * gate.uu,
        uv=left * gate.uv,
        vu=right * gate.vu,
        vv=right * gate.vv,
        det=left * right * gate.det,
        between=left * right * gate.between,
        wedge=gate.wedge,
    )


@inlined_step
def with_bridge(gate: Gate, state: State, i: int, odds: Lanes, flip: Mask) -> Gate:
    """Add an edge between legs i and j = i + 1.

    With (α, β) = (1, odds), a = A[i, j] and D = α + βa: A += (β/D)(v uᵀ − u vᵀ),
    row i = (αu + βv)/D, row j = (αv + βu)/D and A[i, j] = (αa + β)/D. In the lanes of `flip` the
    reference flips at both legs, which exchanges α and β.
    """
    state.reference[i] ^= bits_of(flip)
    state.reference[i + 1] ^= bits_of(flip)
    alpha, beta = where(flip, odds, 1.0), where(flip, 1.0, odds)
    growth = multiply_add(beta, gate.between, alpha)
    multiply(state.weight, growth)
    shrink = 1.0 / growth
    alpha, beta = alpha * shrink, beta * shrink
    return Gate(
        uu=multiply_add(alpha, gate.uu, beta * gate.vu),
        uv=multiply_add(alpha, gate.uv, beta * gate.vv),
        vu=multiply_add(alpha, gate.vu, beta * gate.uu),
        vv=multiply_add(alpha, gate.vv, beta * gate.uv),
        det=(alpha - beta) * (alpha + beta) * (1 + state.nudge) * gate.det,
        between=multiply_add(alpha, gate.between, beta),
        wedge=multiply_add(beta, gate.det, gate.wedge),
    )


@inlined_step
def apply_gate(gate: Gate, state: State, legs: int, i: int) -> None:
    """Write a gate to the matrix, from the rows that `read_rows` left in u and v."""
    wedge = wedge_of(state.u, state.v, gate.wedge, state.nudge)
    if state.held[0]:
        add_two_wedges(state.matrix, legs, held_wedge(state, legs), wedge)
        state.held[0] = 0
    elif legs >= LEGS_TO_HOLD:
        _hold(gate, state, legs, i)
    else:
        add_wedge(state.matrix, legs, wedge, False)
    _write_rows(gate, state, legs, i)


@step
def _hold(gate: Gate, state: State, legs: int, i: int) -> None:
    """Keep the wedge for later. It must then spare the two rows, which are written now."""
    held = held_wedge(state, legs)
    for k in range(legs):
        keep_rolled()
        store(held.u, k, gate.wedge * load(state.u, k))
        store(held.v, k, load(state.v, k))
    for k in (i, i + 1):
        store(held.u, k, 0.0)
        store(held.v, k, 0.0)
    state.held[0] = 1


@inlined_step
def _write_rows(gate: Gate, state: State, legs: int, i: int) -> None:
    u_column, v_column = rows_from(state.matrix, column(i)), rows_from(state.matrix, column(i + 1))
    for k in range(i):
        keep_rolled()
        u, v = -load(state.u, k), -load(state.v, k)
        store(u_column, k, multiply_add(gate.uu, u, gate.uv * v))
        store(v_column, k, multiply_add(gate.vu, u, gate.vv * v))
    pair = rows_from(v_column, i)
    store(pair, 0, gate.between)
    for k in range(i + 2, legs):
        keep_rolled()
        pair = rows_from(pair, k - 1)
        u, v = load(state.u, k), load(state.v, k)
        store(pair, 0, multiply_add(gate.uu, u, gate.uv * v))
        store(pair, 1, multiply_add(gate.vu, u, gate.vv * v))
