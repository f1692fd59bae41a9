"""The posterior of each fault, by the forward-backward algorithm.

With α the weight of the paths up to a state, and β that of the paths on from it,

    p(outcome | s) ∝ Σ over the branches with that outcome of α[source] · weight · β[target].

Keeping every α would not fit in a cache. So the sections fall into segments, only the first table
of each is kept, and the others are computed again on the way back. Both α and β are normalised
where segments meet.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.lanes import (
    LANES,
    LaneArray,
    Lanes,
    keep_rolled,
    load,
    maximum,
    multiply_add,
    splat,
    store,
    where,
)
from numba_kernels.trellis.paths import (
    NO_OUTCOME,
    TERMS,
    Floats,
    Integers,
    Record,
    Trellis,
    Workspace,
    advance,
    fill_weights,
    four,
    load_shots,
    planned_outcomes,
    relabel,
    store_shots,
)

# The largest weight of a normalised table. The product of two leaves room to either side.
_NORM = 1e100
# While Σ αβ stays above this, what underflowed is far too small a share of it to matter.
_LEAST_OVERLAP = 1e-50


class Tape(NamedTuple):
    """The forward tables, and the scratch of the backward pass.

    Attributes:
        segments: (segments + 1,) the sections at which they meet.
        rows: (sections + 1,) where the table before each section starts in `tables`.
        flows: Σ αβ for each row of a section's weights.
        shares: the posterior weight of each of its outcomes.
        posteriors: one row for each fault.
    """

    segments: Integers
    rows: Integers
    tables: LaneArray
    flows: LaneArray
    shares: LaneArray
    posteriors: LaneArray


@kernel
def fault_posteriors(
    trellis: Trellis,
    registers: NDArray[np.uint8],
    allowed: Floats,
    work: Workspace,
    tape: Tape,
    posteriors: Floats,
    log_totals: Floats,
) -> None:
    """Write the (faults, shots) posteriors of the paths into `allowed` (final states, shots).

    `log_totals` starts at zero, and gains the log weight of those paths, or NaN where it is too
    small a part of all paths. It falls short of the true weight if any that matters underflowed.
    """
    for first in range(0, registers.shape[1], LANES):
        load_shots(registers, first, work.registers)
        store(tape.tables, tape.rows[0], 1.0)
        for segment in range(len(tape.segments) - 1):
            start, end = tape.segments[segment], tape.segments[segment + 1]
            states = trellis.sections[start].states_before
            store(tape.flows, 0, _normalise(tape.tables[tape.rows[start] :], states))
            _add_logs(tape.flows, log_totals, first)
            _forward(trellis, start, end, work, tape)

        after, before = work.old, work.new
        load_shots(allowed, first, after)
        total = _overlap(tape.tables[tape.rows[-1] :], after, len(allowed))
        least, states = splat(math.inf), len(allowed)
        for segment in range(len(tape.segments) - 2, -1, -1):
            start, end = tape.segments[segment], tape.segments[segment + 1]
            _normalise(after, states)
            _forward(trellis, start, end - 1, work, tape)
            for index in range(end - 1, start - 1, -1):
                section = trellis.sections[index]
                _planned_weights(trellis, section, work)
                alpha, states = tape.tables[tape.rows[index] :], section.states_before
                _retreat(alpha, before, after, section, trellis.strides, work.weights, tape.flows)
                overlap = _share_among_faults(trellis, section, work, tape)
                least = where(overlap > least, least, overlap)
                after, before = before, after
        store_shots(tape.posteriors, posteriors, first)
        store(tape.flows, 0, where(least > _LEAST_OVERLAP, total, math.nan))
        _add_logs(tape.flows, log_totals, first)


@inlined_step
def _planned_weights(trellis: Trellis, section: Record, work: Workspace) -> None:
    planned_outcomes(trellis, section, work.by_outcome)
    fill_weights(trellis, section, work.by_outcome, work.registers, work.weights)


@step
def _forward(trellis: Trellis, start: int, end: int, work: Workspace, tape: Tape) -> None:
    for index in range(start, end):
        section = trellis.sections[index]
        _planned_weights(trellis, section, work)
        old, new = tape.tables[tape.rows[index] :], tape.tables[tape.rows[index + 1] :]
        advance(old, new, section, trellis.strides, work.weights)


@step
def _retreat(
    alpha: LaneArray,
    before: LaneArray,
    after: LaneArray,
    section: Record,
    strides: Integers,
    weights: LaneArray,
    flows: LaneArray,
) -> None:
    """Take β back through a section, as the transpose of `advance`, and fill the flows."""
    for state in range(section.states_before):
        store(before, state, 0.0)
    s, fan = section.sources, section.num_targets
    run = section.blocks * TERMS * fan // section.num_outcomes
    source = target = block = 0
    for first_row in range(0, section.num_outcomes, TERMS * fan):
        for row in range(first_row, first_row + TERMS * fan):
            store(flows, row, 0.0)
        for _ in range(run):
            a = four(alpha, source, (s[1], s[2], s[3]))
            b0 = b1 = b2 = b3 = splat(0.0)
            for i in range(fan):
                keep_rolled()
                row, beta = first_row + TERMS * i, load(after, target ^ section.targets[i])
                w = four(weights, row, (1, 2, 3))
                b0, b1 = multiply_add(w[0], beta, b0), multiply_add(w[1], beta, b1)
                b2, b3 = multiply_add(w[2], beta, b2), multiply_add(w[3], beta, b3)
                products = (a[0] * beta, a[1] * beta, a[2] * beta, a[3] * beta)
                _add_four(flows, row, (1, 2, 3), products)
            _add_four(before, source, (s[1], s[2], s[3]), (b0, b1, b2, b3))
            block += 1
            stride = np.uint64(section.first_stride + trailing_zeros(block))
            source, target = source ^ strides[stride, 0], target ^ strides[stride, 1]


@inlined_step
def _add_four(
    table: LaneArray, row: int, others: tuple[int, int, int], terms: tuple[Lanes, ...]
) -> None:
    store(table, row, load(table, row) + terms[0])
    store(table, row ^ others[0], load(table, row ^ others[0]) + terms[1])
    store(table, row ^ others[1], load(table, row ^ others[1]) + terms[2])
    store(table, row ^ others[2], load(table, row ^ others[2]) + terms[3])


@step
def _share_among_faults(trellis: Trellis, section: Record, work: Workspace, tape: Tape) -> Lanes:
    """Write the posteriors of a section's faults, and return the total that normalised them."""
    shares, total = tape.shares, splat(0.0)
    for outcome in range(NO_OUTCOME + 1):
        store(shares, outcome, 0.0)
    for row in range(section.num_outcomes):
        outcome = trellis.outcomes[section.first_outcome + row]
        share = load(tape.flows, row) * load(work.weights, row)
        store(shares, outcome, load(shares, outcome) + share)
        total += share
    relabel(shares, section, work.registers)
    for fault in range(section.faults):
        occurred = splat(0.0)
        for outcome in range(1 << section.faults):
            if outcome >> fault & 1:
                occurred += load(shares, outcome)
        store(tape.posteriors, section.columns[fault], occurred / total)
    return total


@step
def _normalise(table: LaneArray, states: int) -> Lanes:
    """Scale each lane so that its largest weight is `_NORM`, and return the divisor."""
    largest = splat(0.0)
    for state in range(states):
        largest = maximum(load(table, state), largest)
    factor = _NORM / largest
    for state in range(states):
        store(table, state, load(table, state) * factor)
    return 1.0 / factor


@step
def _overlap(alpha: LaneArray, beta: LaneArray, states: int) -> Lanes:
    total = splat(0.0)
    for state in range(states):
        total = multiply_add(load(alpha, state), load(beta, state), total)
    return total


@step
def _add_logs(lanes: LaneArray, log_totals: Floats, first: int) -> None:
    for lane in range(LANES):
        log_totals[first + lane] += math.log(lanes[0, lane])
