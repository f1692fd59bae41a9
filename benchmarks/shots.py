"""Seeded syndromes of any decoding problem."""

import numpy as np

from css_decoders.arrays import BitArray, class_bits
from css_decoders.problems.problem import DecodingProblem

_SHOTS_AT_ONCE = 4096


def sample_syndromes(problem: DecodingProblem, shots: int) -> BitArray:
    """Return (shots, checks) bits."""
    return sample_shots(problem, shots, np.random.default_rng(0))[0]


def sample_shots(
    problem: DecodingProblem, shots: int, rng: np.random.Generator
) -> tuple[BitArray, BitArray]:
    """Return the syndromes and the observables."""
    sizes = np.diff([*range(0, shots, _SHOTS_AT_ONCE), shots])
    syndromes, flips = zip(*(_some(problem, size, rng) for size in sizes), strict=True)
    return np.concatenate(syndromes), np.concatenate(flips)


def _some(problem: DecodingProblem, shots: int, rng: np.random.Generator) -> list[BitArray]:
    singles = rng.random((shots, problem.num_singles)) < problem.probabilities
    drawn = rng.random((shots, problem.num_pairs))
    outcomes = sum(drawn > bound for bound in problem.pair_probabilities.cumsum(axis=1).T[:3])
    errors = np.hstack([singles, class_bits(outcomes, 2).reshape(shots, -1)], dtype=np.uint8)
    return [np.ascontiguousarray(errors @ m.T % 2) for m in (problem.checks, problem.observables)]
