"""The slow, obvious posterior: add up every error. Also random problems and shots to try it on."""

import numpy as np
import scipy.sparse

from css_decoders.arrays import class_bits
from css_decoders.problems.problem import DecodingProblem


def joint_table(problem):
    """Return p(s, ℓ) as a (2**checks, 2**observables) array, both numbered least bit first."""
    effects = scipy.sparse.vstack([problem.observables, problem.checks]).toarray()
    flips = effects.T.astype(np.int64) @ (1 << np.arange(len(effects)))
    sites = [([0, flips[fault]], [1 - p, p]) for fault, p in enumerate(problem.probabilities)]
    paired = flips[problem.num_singles :].reshape(-1, 2)
    for (first, second), table in zip(paired, problem.pair_probabilities, strict=True):
        sites.append(([0, first, second, first ^ second], table))
    index = np.arange(2 ** len(effects))
    joint = (index == 0).astype(float)
    for outcomes, table in sites:
        joint = sum(p * joint[index ^ flip] for flip, p in zip(outcomes, table, strict=True))
    return joint.reshape(2**problem.num_checks, -1)


def all_syndromes(problem):
    return class_bits(np.arange(2**problem.num_checks), problem.num_checks)


def problem_of(checks, observables, probabilities, pair_probabilities=()):
    return DecodingProblem(
        scipy.sparse.csc_array(np.asarray(checks, dtype=np.uint8)),
        scipy.sparse.csc_array(np.asarray(observables, dtype=np.uint8)),
        np.asarray(probabilities, dtype=float),
        np.asarray(pair_probabilities, dtype=float).reshape(-1, 4),
    )


def sample_shots(problem, shots, seed):
    """Return (shots, checks) syndromes and (shots, observables) flips, drawn with numpy."""
    rng = np.random.default_rng(seed)
    singles = rng.random((shots, problem.num_singles)) < problem.probabilities
    steps = problem.pair_probabilities.cumsum(axis=1)
    point = rng.random((shots, problem.num_pairs))
    outcomes = sum((point >= steps[:, k]).astype(np.uint8) for k in range(3))
    pairs = np.stack([outcomes & 1, outcomes >> 1], axis=-1).reshape(shots, -1)
    errors = np.hstack([singles, pairs]).astype(np.uint8).T
    return tuple(
        np.ascontiguousarray((rows @ errors % 2).T)
        for rows in (problem.checks, problem.observables)
    )
