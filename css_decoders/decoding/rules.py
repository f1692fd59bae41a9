"""Recovery rules: each picks a logical class with probability q ∝ p**alpha."""

import math
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import FloatArray, IntArray

NAMED_RULES = {"ml": math.inf, "petz": 1.0, "sw": 2.0}
ALPHA_PREFIX = "alpha="

# Classes whose log-probabilities differ by less than this differ by rounding alone.
TIE_TOLERANCE = 1e-10


def rule_exponent(rule: str | float) -> float:
    """Return alpha for "ml", "petz", "sw" or a positive number."""
    if isinstance(rule, str) and rule in NAMED_RULES:
        return NAMED_RULES[rule]
    if isinstance(rule, Real) and not isinstance(rule, bool) and float(rule) > 0:
        return float(rule)
    raise ValueError(
        f"There is no rule {rule!r}. Choose from {', '.join(NAMED_RULES)}, or give a positive "
        "number α to sample a class with probability proportional to p**α."
    )


def rule_alpha(decoder: str) -> float:
    """Return the exponent of a rule, from its canonical name."""
    return NAMED_RULES.get(decoder) or float(decoder.removeprefix(ALPHA_PREFIX))


def sampling_weights(log_posterior: FloatArray, *, alpha: float) -> FloatArray:
    """Return q ∝ p**alpha for each row of a (shots, classes) array.

    Petz recovery is alpha = 1, Schumacher-Westmoreland is 2, and maximum likelihood is the limit,
    which shares its weight evenly among tied classes.
    """
    gap = log_posterior - log_posterior.max(axis=1, keepdims=True)
    weights: FloatArray = (
        (gap > -TIE_TOLERANCE).astype(float) if alpha == math.inf else np.exp(alpha * gap)
    )
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def draw(log_posterior: FloatArray, points: FloatArray, *, alpha: float) -> NDArray[np.integer]:
    """Return the class that a rule picks in each row, given (shots,) uniform numbers."""
    if alpha == math.inf and log_posterior.shape[1] == 2:
        # The commonest case, in the fewest passes: a tie goes to class 1 on the upper half.
        lead = log_posterior[:, 1] - log_posterior[:, 0]
        return (lead >= np.copysign(TIE_TOLERANCE, 0.5 - points)).view(np.int8)
    cumulative = sampling_weights(log_posterior, alpha=alpha).cumsum(axis=1)
    slots: IntArray = (cumulative[:, :-1] <= points[:, None] * cumulative[:, -1:]).sum(axis=1)
    return slots
