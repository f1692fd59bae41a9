"""Seeded syndromes of any decoding problem."""

import numpy as np

from css_decoders.arrays import BitArray, class_bits
from css_decoders.problems.problem import DecodingProblem


def sample_syndromes(problem: DecodingProblem, shots: int) -> BitArray:
    """Return (shots, checks) bits."""
    rng = np.random.default_rng(0)
    singles = rng.random((shots, problem.num_singles)) < problem.probabilities
    drawn = rng.multinomial(1, problem.pair_probabilities, size=(shots, problem.num_pairs))
    pairs = class_bits(drawn.argmax(axis=2), 2).reshape(shots, -1)
    errors = np.hstack([singles, pairs], dtype=np.uint8)
    return np.ascontiguousarray(errors @ problem.checks.T % 2)
