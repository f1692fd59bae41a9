"""The sum of `numba_kernels.trellis.paths` in logarithms: slow, but it cannot underflow."""

from functools import reduce

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.engines.trellis.program import Sections
from numba_kernels.trellis.paths import NO_OUTCOME, TERMS, Trellis

_BATCH_STATES = 2**20


def log_sum_paths(program: Sections, registers: BitArray) -> FloatArray:
    """Return the (final states, shots) log weights for (rows, shots) registers."""
    size = max(_BATCH_STATES // program.trellis.sections["states_before"].max(), 1)
    starts = range(0, registers.shape[1], size)
    return np.hstack([_sweep(program, registers[:, start : start + size]) for start in starts])


def _sweep(program: Sections, registers: BitArray) -> FloatArray:
    shots = registers.shape[1]
    old, log_scale = np.zeros((1, shots)), np.zeros(shots)
    for section in program.trellis.sections:
        weights = _log_weights(program, section, registers)
        sources, targets = _blocks(program.trellis, section).T
        rows = np.arange(0, len(weights), TERMS * section["num_targets"])
        rows = rows.repeat(len(sources) // len(rows))
        new = np.empty((section["blocks"] * section["num_targets"], shots))
        for i, target in enumerate(section["targets"][: section["num_targets"]]):
            terms = [
                weights[rows + TERMS * i + j] + old[sources ^ source]
                for j, source in enumerate(section["sources"])
            ]
            new[targets ^ target] = reduce(np.logaddexp, terms)
        # Small logarithms keep more digits.
        top = np.nan_to_num(new.max(axis=0), neginf=0)
        old, log_scale = new - top, log_scale + top
    return old + log_scale


def _log_weights(program: Sections, section: np.void, registers: BitArray) -> FloatArray:
    """Return the (rows, shots) log weights of a section."""
    error = np.zeros(registers.shape[1], dtype=np.int64)
    for fault, register in enumerate(section["registers"]):
        if register >= 0:
            error |= registers[register] << fault
    outcomes = program.trellis.outcomes[section["first_outcome"] :][: section["num_outcomes"], None]
    places = section["first_probability"] + (outcomes % NO_OUTCOME ^ error)
    return np.where(outcomes == NO_OUTCOME, -np.inf, program.log_probabilities[places])


def _blocks(trellis: Trellis, section: np.void) -> IntArray:
    """Return the (blocks, 2) source and target of each block."""
    numbers = np.arange(1, section["blocks"])
    trailing_zeros = np.bitwise_count((numbers & -numbers) - 1)
    strides = trellis.strides[section["first_stride"] :][trailing_zeros]
    return np.bitwise_xor.accumulate(np.vstack([[0, 0], strides]))
