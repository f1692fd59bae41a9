"""The sum over paths, with other rates in each lane.

The places at which to rescale cannot be planned, so each lane carries a lower bound on its nonzero
weights. A section shrinks none of them by more than its rarest possible outcome.
"""

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import kernel, step
from numba_kernels.lanes import (
    LANES,
    LaneArray,
    Lanes,
    any_lane,
    keep_rolled,
    load,
    splat,
    store,
    where,
)
from numba_kernels.trellis.paths import (
    TINY,
    Floats,
    Integers,
    Record,
    Trellis,
    Workspace,
    advance,
    fill_weights,
    flag,
    load_shots,
    rescale,
    store_shots,
)


@kernel
def sum_reweighed_paths(
    trellis: Trellis,
    registers: NDArray[np.uint8],
    singles: Floats,
    pairs: Floats,
    tables: LaneArray,
    work: Workspace,
    totals: Floats,
    exponents: Integers,
    in_range: NDArray[np.bool_],
) -> None:
    """Like `sum_paths`, for (shots, singles) and (shots, 4 · pairs) probabilities.

    `tables` is scratch with two rows for each fault.
    """
    for first in range(0, registers.shape[1], LANES):
        load_shots(registers, first, work.registers)
        _load_tables(singles, pairs, first, tables)
        old, new, lowest = work.old, work.new, splat(1.0)
        store(old, 0, 1.0)
        for section in trellis.sections:
            rarest = _joint_outcomes(section, tables, singles.shape[1], work.by_outcome)
            if any_lane((lowest * rarest < TINY) | (rarest < TINY)):
                lowest = rescale(old, section.states_before, work.weights, exponents, first)
                flag((lowest * rarest < TINY) | (rarest < TINY), in_range, first)
            lowest *= rarest
            fill_weights(trellis, section, work.by_outcome, work.registers, work.weights)
            advance(old, new, section, trellis.strides, work.weights)
            old, new = new, old
        store_shots(old, totals, first)


@step
def _load_tables(singles: Floats, pairs: Floats, first: int, tables: LaneArray) -> None:
    """Write the outcomes of the site at column c from row 2c on. Spare lanes repeat a shot."""
    for lane in range(LANES):
        shot = min(first + lane, len(singles) - 1)
        for fault in range(singles.shape[1]):
            tables[2 * fault + 1, lane] = singles[shot, fault]
        for outcome in range(pairs.shape[1]):
            tables[2 * singles.shape[1] + outcome, lane] = pairs[shot, outcome]
    for fault in range(singles.shape[1]):
        store(tables, 2 * fault, 1.0 - load(tables, 2 * fault + 1))


@step
def _joint_outcomes(
    section: Record, tables: LaneArray, num_singles: int, by_outcome: LaneArray
) -> Lanes:
    """Multiply out the tables of a section's sites, and return its least nonzero probability."""
    store(by_outcome, 0, 1.0)
    rarest, fault = splat(1.0), 0
    while fault < section.faults:
        column = section.columns[fault]
        size, least = 1 if column < num_singles else 2, splat(1.0)
        for own in range((1 << size) - 1, -1, -1):
            p = load(tables, 2 * column + own)
            least = where((p > 0) & (p < least), p, least)
            for earlier in range(1 << fault):
                keep_rolled()
                store(by_outcome, own << fault | earlier, load(by_outcome, earlier) * p)
        rarest *= least
        fault += size
    return rarest
