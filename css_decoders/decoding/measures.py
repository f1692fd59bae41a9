"""Functions of one distribution over classes, for each row of a (shots, classes) array.

Each keeps its relative accuracy when one class holds nearly all of the probability.
"""

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray

_NEWTON_STEPS = 60
_NEWTON_TOLERANCE = 1e-12


def normalise(log_weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the log-probabilities and the (shots,) log of the total, for rows of some weight."""
    top = log_weights.max(axis=1, keepdims=True)
    gap = log_weights - top
    is_top = gap == 0
    others = (np.exp(gap) * ~is_top).sum(axis=1) + (is_top.sum(axis=1) - 1)
    log_total = np.log1p(others)
    return gap - log_total[:, None], top[:, 0] + log_total


def complement(p: FloatArray) -> FloatArray:
    """Return 1 - p for normalised rows, summing the other classes where p is near one."""
    large = p > 0.75
    return np.where(large, (p * ~large).sum(axis=1, keepdims=True), 1 - p)


def entropy_bits(log_p: FloatArray) -> FloatArray:
    """Return H(p), whose mean over syndromes is the mutual information I′."""
    nats: FloatArray = -(np.exp(log_p) * np.where(np.isfinite(log_p), log_p, 0)).sum(axis=1)
    return nats / float(np.log(2))


def trace_distance(log_p: FloatArray) -> FloatArray:
    """Return the root λ of Σ p/(λ + p) = 1, whose mean is the mutual trace distance T′."""
    if log_p.shape[1] == 2:
        root: FloatArray = np.exp(log_p.sum(axis=1) / 2)
        return root
    p = np.exp(log_p)
    is_top: BoolArray = np.arange(p.shape[1]) == p.argmax(axis=1)[:, None]
    others = p * ~is_top
    uncertain = others.any(axis=1)
    root = np.zeros(len(p))
    root[uncertain] = _secular_root(p.max(axis=1)[uncertain], others[uncertain])
    return root


def _secular_root(top: FloatArray, others: FloatArray) -> FloatArray:
    """Solve λ/(λ + top) = Σ others/(λ + others) by Newton's method on the logs of both sides.

    Their difference has a slope between 1 and 2 in log λ, so any start converges.
    """
    root: FloatArray = np.sqrt(others.sum(axis=1))
    for _ in range(_NEWTON_STEPS):
        shares = others / (root[:, None] + others)
        total = shares.sum(axis=1)
        slope = top / (root + top) + (shares * (1 - shares)).sum(axis=1) / total
        step = np.log(total * (root + top) / root) / slope
        root *= np.exp(step)
        if np.abs(step).max(initial=0) < _NEWTON_TOLERANCE:
            break
    return root
