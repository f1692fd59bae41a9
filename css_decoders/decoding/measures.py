"""Functions of one distribution over classes, for each row of a (shots, classes) array.

Each keeps its relative accuracy when one class holds nearly all of the probability.
"""

from collections.abc import Sequence
from itertools import accumulate, repeat

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray

_NEWTON_STEPS = 60
_NEWTON_TOLERANCE = 1e-12
# With so many classes listed, so many terms of the series for the others reach rounding.
_HEAD, _POWERS = 32, np.arange(1, 12)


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


def trace_distance(*factors: FloatArray) -> FloatArray:
    """Return the root λ of Σ p/(λ + p) = 1, whose mean is the mutual trace distance T′.

    The classes are all products of one class from each of the (shots, classes) log-probabilities.
    They are never listed. With K of them at least as likely as p, λ ≥ (K - 1) p. So beyond the
    likeliest K, Σ p/(λ + p) = S₁/λ - S₂/λ² + … converges fast, and needs only the sums Sₘ = Σ pᵐ.
    """
    if [log_p.shape[1] for log_p in factors] == [2]:
        root: FloatArray = np.exp(factors[0].sum(axis=1) / 2)
        return root
    head, tail = likeliest_products(factors)
    p = np.exp(head)
    is_top: BoolArray = np.arange(p.shape[1]) == p.argmax(axis=1)[:, None]
    others = p * ~is_top
    start = np.sqrt(others.sum(axis=1) + (0 if tail is None else np.exp(tail[:, 0])))
    uncertain, root = start > 0, np.zeros(len(p))
    tail = None if tail is None else tail[uncertain]
    root[uncertain] = _secular_root(
        p.max(axis=1)[uncertain], others[uncertain], tail, start[uncertain]
    )
    return root


def likeliest_products(factors: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray | None]:
    """Return log p of the likeliest classes, and (shots, powers) log Sₘ of any others."""
    head, tail = _split(factors[0])
    for log_p in factors[1:]:
        own_head, own_tail = _split(log_p)
        parts = [] if tail is None else [tail + _log_power_sums(log_p)]
        if own_tail is not None:
            parts.append(_log_power_sums(head) + own_tail)
        head, dropped = _split((head[:, :, None] + own_head[:, None]).reshape(len(head), -1))
        if dropped is not None:
            parts.append(dropped)
        tail = np.logaddexp.reduce(parts) if parts else None
    return head, tail


def _split(log_p: FloatArray) -> tuple[FloatArray, FloatArray | None]:
    if log_p.shape[1] <= _HEAD:
        return log_p, None
    ordered = np.partition(log_p, -_HEAD, axis=1)
    return ordered[:, -_HEAD:], _log_power_sums(ordered[:, :-_HEAD])


def _log_power_sums(log_p: FloatArray) -> FloatArray:
    top = np.nan_to_num(log_p.max(axis=1, keepdims=True), neginf=0)
    ratios = np.exp(log_p - top)
    sums = [power.sum(axis=1) for power in accumulate(repeat(ratios, len(_POWERS)), np.multiply)]
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(sums).T + _POWERS * top)


def _secular_root(
    top: FloatArray, others: FloatArray, tail: FloatArray | None, root: FloatArray
) -> FloatArray:
    """Solve λ/(λ + top) = Σ others/(λ + others) by Newton's method on the logs of both sides.

    Their difference has a slope between 1 and 2 in log λ, so any start converges.
    """
    for _ in range(_NEWTON_STEPS):
        shares = others / (root[:, None] + others)
        total, change = shares.sum(axis=1), (shares * (1 - shares)).sum(axis=1)
        if tail is not None:
            terms = np.exp(tail - _POWERS * np.log(root)[:, None]) * -((-1) ** _POWERS)
            total, change = total + terms.sum(axis=1), change + terms @ _POWERS
        step = np.log(total * (root + top) / root) / (top / (root + top) + change / total)
        root *= np.exp(step)
        if np.abs(step).max(initial=0) < _NEWTON_TOLERANCE:
            break
    return root
