"""Sum over the paths of a trellis, eight shots at a time.

The table holds one weight for each state, and a section of the trellis replaces it by a new one.
The section falls into small blocks, in each of which four old states feed up to four new ones:

    new[target ^ targets[i]] = Σ_j weights[row + 4i + j] · old[source ^ sources[j]]

The source and target of a block are linear in the bits of its number, and `sources[0]` and
`targets[0]` are zero. Long runs of blocks share a row.

All shots share the states. A syndrome only relabels the outcomes, by adding to them the bits of one
error that explains it.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.lanes import (
    LANES,
    LaneArray,
    Lanes,
    Mask,
    allocate,
    bits_of,
    keep_rolled,
    load,
    maximum,
    multiply_add,
    splat,
    store,
    where,
)

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Record: TypeAlias = Any
Four: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]

MAX_SECTION_FAULTS = 4
# The outcome that pads a sum to four terms. Its weight stays zero.
NO_OUTCOME = 1 << MAX_SECTION_FAULTS
TERMS = 4
# The largest weight is kept near 2**TOP_EXPONENT, which leaves 2000 binary orders below it.
TOP_EXPONENT = 1000
_TOP = 2.0**TOP_EXPONENT
# Weights above this are safe from underflow.
TINY = 1e-300

SECTION = np.dtype(
    [
        ("blocks", np.int64),
        ("sources", np.int64, (TERMS,)),
        ("targets", np.int64, (TERMS,)),
        ("num_targets", np.int64),
        ("faults", np.int64),
        # The column of each fault in the problem. The two of a pair stand side by side.
        ("columns", np.int64, (MAX_SECTION_FAULTS,)),
        # For each fault, the register that holds its bit of the explaining error, or -1.
        ("registers", np.int64, (MAX_SECTION_FAULTS,)),
        ("first_probability", np.int64),
        ("first_outcome", np.int64),
        ("num_outcomes", np.int64),
        ("first_stride", np.int64),
        ("states_before", np.int64),
        # If positive: rescale first. A weight below this could underflow before the next rescaling.
        ("floor", np.float64),
    ]
)


class Trellis(NamedTuple):
    """The sections, and the lists in which each has a stretch of its own.

    Attributes:
        probabilities: of each outcome of a section's faults, with the first as least significant.
        outcomes: the outcome that gives each row of its weights.
        strides: (any, 2) what to XOR into the source and the target on the way to a block whose
            number ends in so many zeros.
    """

    sections: NDArray[np.void]
    probabilities: Floats
    outcomes: Integers
    strides: Integers


class Workspace(NamedTuple):
    """Scratch lanes: two tables, a section's weights by outcome and by row, and the registers."""

    old: LaneArray
    new: LaneArray
    by_outcome: LaneArray
    weights: LaneArray
    registers: LaneArray


def workspace(trellis: Trellis, *, states: int, registers: int) -> Workspace:
    """Allocate scratch for tables of so many states."""
    # A run loads sixteen weights even if it has use for fewer.
    weights = int(trellis.sections["num_outcomes"].max()) + TERMS * TERMS
    return Workspace(*map(allocate, (states, states, NO_OUTCOME + 1, weights, registers)))


@kernel
def add_rows(bits: NDArray[np.uint8], additions: Integers) -> None:
    """For each (target, source) in turn, add one row of bits to another modulo 2."""
    for addition in range(len(additions)):
        target, source = bits[additions[addition, 0]], bits[additions[addition, 1]]
        for shot in range(len(target)):
            target[shot] ^= source[shot]


@kernel
def sum_paths(
    trellis: Trellis,
    registers: NDArray[np.uint8],
    work: Workspace,
    totals: Floats,
    exponents: Integers,
    in_range: NDArray[np.bool_],
) -> None:
    """Write the weight of each final state as totals[state, shot] · 2**exponents[shot].

    `registers` is (registers, shots) bits, with a multiple of eight shots. `in_range[shot]` is
    cleared unless it is certain that nothing underflowed.
    """
    for first in range(0, registers.shape[1], LANES):
        load_shots(registers, first, work.registers)
        old, new = work.old, work.new
        store(old, 0, 1.0)
        for section in trellis.sections:
            if section.floor > 0:
                smallest = rescale(old, section.states_before, work.weights, exponents, first)
                flag(smallest < section.floor, in_range, first)
            planned_outcomes(trellis, section, work.by_outcome)
            fill_weights(trellis, section, work.by_outcome, work.registers, work.weights)
            advance(old, new, section, trellis.strides, work.weights)
            old, new = new, old
        store_shots(old, totals, first)


@step
def load_shots(by_shot: NDArray[Any], first: int, lanes: LaneArray) -> None:
    """Copy eight columns of a (rows, shots) array into lanes."""
    for row in range(len(by_shot)):
        for lane in range(LANES):
            lanes[row, lane] = by_shot[row, first + lane]


@step
def store_shots(lanes: LaneArray, by_shot: Floats, first: int) -> None:
    """Copy lanes into eight columns of a (rows, shots) array."""
    for row in range(len(by_shot)):
        for lane in range(LANES):
            by_shot[row, first + lane] = lanes[row, lane]


@step
def flag(out_of_range: Mask, in_range: NDArray[np.bool_], first: int) -> None:
    """Clear `in_range` for the shots of a mask."""
    for lane in range(LANES):
        if bits_of(out_of_range) >> lane & 1:
            in_range[first + lane] = False


@inlined_step
def planned_outcomes(trellis: Trellis, section: Record, by_outcome: LaneArray) -> None:
    """Put the probability of each outcome of a section in every lane."""
    for outcome in range(1 << section.faults):
        keep_rolled()
        store(by_outcome, outcome, trellis.probabilities[section.first_probability + outcome])


@inlined_step
def fill_weights(
    trellis: Trellis,
    section: Record,
    by_outcome: LaneArray,
    registers: LaneArray,
    weights: LaneArray,
) -> None:
    """weights[row] = by_outcome[the outcome of that row ^ the explaining error of each lane]."""
    relabel(by_outcome, section, registers)
    for row in range(section.num_outcomes):
        keep_rolled()
        store(weights, row, load(by_outcome, trellis.outcomes[section.first_outcome + row]))


@inlined_step
def relabel(by_outcome: LaneArray, section: Record, registers: LaneArray) -> None:
    """Swap each outcome with its sum with the explaining error of each lane."""
    for fault in range(section.faults):
        if section.registers[fault] >= 0:
            flipped, bit, low = load(registers, section.registers[fault]) > 0, 1 << fault, 0
            while low < 1 << section.faults:
                a, b = load(by_outcome, low), load(by_outcome, low | bit)
                store(by_outcome, low, where(flipped, b, a))
                store(by_outcome, low | bit, where(flipped, a, b))
                low = (low + bit + 1) & ~bit


@step
def advance(
    old: LaneArray, new: LaneArray, section: Record, strides: Integers, weights: LaneArray
) -> None:
    """Apply the blocks of one section, in runs that keep their weights in the processor."""
    s, t, fan = section.sources, section.targets, section.num_targets
    sources, targets = (s[1], s[2], s[3]), (t[1], t[2], t[3])
    first_stride = section.first_stride
    run = section.blocks * TERMS * fan // section.num_outcomes
    source = target = block = 0
    for row in range(0, section.num_outcomes, TERMS * fan):
        w0, w1 = four(weights, row, (1, 2, 3)), four(weights, row + 4, (1, 2, 3))
        w2, w3 = four(weights, row + 8, (1, 2, 3)), four(weights, row + 12, (1, 2, 3))
        for _ in range(run):
            keep_rolled()
            states = four(old, source, sources)
            store(new, target, _dot(w0, states))
            if fan > 1:
                store(new, target ^ targets[0], _dot(w1, states))
            if fan > 2:
                store(new, target ^ targets[1], _dot(w2, states))
                store(new, target ^ targets[2], _dot(w3, states))
            block += 1
            stride = np.uint64(first_stride + trailing_zeros(block))
            source, target = source ^ strides[stride, 0], target ^ strides[stride, 1]


@step
def four(table: LaneArray, row: int, others: tuple[int, int, int]) -> Four:
    """Return a row, and the three that XOR with `others` leads to."""
    second, third = load(table, row ^ others[0]), load(table, row ^ others[1])
    return load(table, row), second, third, load(table, row ^ others[2])


@step
def _dot(w: Four, x: Four) -> Lanes:
    total = multiply_add(w[1], x[1], w[0] * x[0])
    return multiply_add(w[3], x[3], multiply_add(w[2], x[2], total))


@step
def rescale(
    table: LaneArray, states: int, scratch: LaneArray, exponents: Integers, first: int
) -> Lanes:
    """Lift each lane by a power of two, and return its smallest nonzero weight."""
    largest, smallest = splat(1.0), splat(_TOP)
    for state in range(states):
        weight = load(table, state)
        largest = maximum(weight, largest)
        smallest = where((weight > 0) & (weight < smallest), weight, smallest)
    store(scratch, 0, largest)
    for lane in range(LANES):
        lift = TOP_EXPONENT - math.frexp(scratch[0, lane])[1]
        scratch[0, lane] = math.ldexp(1.0, lift)
        exponents[first + lane] -= lift
    factor = load(scratch, 0)
    for state in range(states):
        store(table, state, load(table, state) * factor)
    return smallest * factor
