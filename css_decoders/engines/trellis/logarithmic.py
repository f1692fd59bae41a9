"""The sum of `numba_kernels.trellis.paths` in logarithms: slow, but it cannot underflow."""

from functools import reduce

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.engines.base import ShotRates
from numba_kernels.trellis.paths import NO_OUTCOME, TERMS, Trellis

_BATCH_STATES = 2**20


def log_sum_paths(trellis: Trellis, registers: BitArray, rates: ShotRates) -> FloatArray:
    """Return the (final states, shots) log weights for (rows, shots) registers."""
    per_shot = max(trellis.sections["states_before"].max(), trellis.sections["faults"].sum())
    size = max(_BATCH_STATES // per_shot, 1)
    runs = (slice(start, start + size) for start in range(0, registers.shape[1], size))
    return np.hstack(
        [_sweep(trellis, registers[:, run], rates.singles[run], rates.pairs[run]) for run in runs]
    )


def _sweep(
    trellis: Trellis, registers: BitArray, singles: FloatArray, pairs: FloatArray
) -> FloatArray:
    with np.errstate(divide="ignore"):
        # The table of each site, under the column of its first fault.
        tables = dict(enumerate(np.stack([np.log1p(-singles.T), np.log(singles.T)], axis=1)))
        for pair, table in enumerate(np.log(pairs.transpose(1, 2, 0))):
            tables[singles.shape[1] + 2 * pair] = table
    shots = registers.shape[1]
    old, log_scale = np.zeros((1, shots)), np.zeros(shots)
    for section in trellis.sections:
        weights = _log_weights(trellis, section, registers, tables)
        sources, targets = _blocks(trellis, section).T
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


def _log_weights(
    trellis: Trellis, section: np.void, registers: BitArray, tables: dict[int, FloatArray]
) -> FloatArray:
    """Return the (rows, shots) log weights of a section."""
    joint = np.zeros((1, registers.shape[1]))
    for column in section["columns"].tolist():
        if column in tables:
            joint = (tables[column][:, None] + joint).reshape(-1, joint.shape[1])
    error = np.zeros(registers.shape[1], dtype=np.int64)
    for fault, register in enumerate(section["registers"]):
        if register >= 0:
            error |= registers[register] << fault
    outcomes = trellis.outcomes[section["first_outcome"] :][: section["num_outcomes"], None]
    weights = np.take_along_axis(joint, outcomes % NO_OUTCOME ^ error, axis=0)
    return np.where(outcomes == NO_OUTCOME, -np.inf, weights)


def _blocks(trellis: Trellis, section: np.void) -> IntArray:
    """Return the (blocks, 2) source and target of each block."""
    numbers = np.arange(1, section["blocks"])
    trailing_zeros = np.bitwise_count((numbers & -numbers) - 1)
    strides = trellis.strides[section["first_stride"] :][trailing_zeros]
    return np.bitwise_xor.accumulate(np.vstack([[0, 0], strides]))
