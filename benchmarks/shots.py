"""Seeded syndromes of any decoding problem."""

import numpy as np

from css_decoders.arrays import BitArray, class_bits
from css_decoders.problems.problem import DecodingProblem

_SHOTS_AT_ONCE = 4096


def sample_syndromes(problem: DecodingProblem, shots: int) -> BitArray:
    """Return (shots, checks) bits."""
    rng = np.random.default_rng(0)
    sizes = np.diff([*range(0, shots, _SHOTS_AT_ONCE), shots])
    return np.concatenate([_some(problem, size, rng) for size in sizes])


def _some(problem: DecodingProblem, shots: int, rng: np.random.Generator) -> BitArray:
    singles = rng.random((shots, problem.num_singles)) < problem.probabilities
    drawn = rng.random((shots, problem.num_pairs))
    outcomes = sum(drawn > bound for bound in problem.pair_probabilities.cumsum(axis=1).T[:3])
    errors = np.hstack([singles, class_bits(outcomes, 2).reshape(shots, -1)], dtype=np.uint8)
    return np.ascontiguousarray(errors @ problem.checks.T % 2)
