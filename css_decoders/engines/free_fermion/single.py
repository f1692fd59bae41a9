"""ML's choice from a sweep in float32, which has twice the lanes, wherever that choice is clear.

Rounding grows as the odds fall, and with how unlikely a syndrome is at those odds. Both are kept to
a range in which `benchmarks/precision.py` measures the effect.
"""

import math
from typing import Self

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.engines.free_fermion.guards import GraphShots, GuardedSum
from css_decoders.engines.free_fermion.plan import Routes
from css_decoders.problems.problem import DecodingProblem

LOWEST_ODDS = 0.045
# The most that legs × |log odds| may be. Beyond it, the entries between distant legs underflow.
_WIDEST = 220.0
# A shot's number of defects must be within this many standard deviations of the mean.
_TYPICAL_DEVIATIONS = 4.0
# Unless most of the first shots of a batch are clear, the others go straight to float64.
_TRIAL_SHOTS, _WORTHWHILE_SHARE = 32, 0.6


class SinglePrecisionSum:
    """The weights of `GuardedSum` to a few digits.

    Attributes:
        clear_lead: by how much the log of the likeliest class must exceed all others.
        time_share: its time as a share of that of float64.
    """

    time_share = 0.6

    def __init__(self, problem: DecodingProblem, exact: GuardedSum) -> None:
        p = problem.probabilities
        self._exact, self._odds = exact, (p / (1 - p))[None].astype(np.float32)
        self.clear_lead = 0.25 * max(0.11 / float(self._odds.min()), 0.5) ** 3
        bias = np.maximum(1 - 2 * p, np.finfo(float).tiny)
        mean = (1 - np.exp(problem.checks @ np.log(bias))).sum() / 2
        # Defects come in pairs, which at most doubles the variance of a Poisson count.
        spread = _TYPICAL_DEVIATIONS * math.sqrt(2 * mean)
        self._fewest, self._most = mean - spread, mean + spread

    @classmethod
    def if_safe(cls, problem: DecodingProblem, plan: Routes, exact: GuardedSum) -> Self | None:
        """Return the sum, unless the rates or the graph rule float32 out."""
        lowest = problem.probabilities.min() / (1 - problem.probabilities.min())
        if lowest < LOWEST_ODDS or plan.graph.free_boundaries:
            return None
        too_wide = -math.log(lowest) * plan.route(0).sweep.width > _WIDEST
        return None if too_wide else cls(problem, exact)

    def weights(self, syndromes: BitArray) -> tuple[FloatArray, BoolArray]:
        """Return (shots, classes) logs of Σ Π odds, and which shots have a clear winner."""
        weights = np.zeros((len(syndromes), self._exact.classes), order="F")
        defects = syndromes.sum(axis=1, dtype=np.uint32)
        typical = np.flatnonzero((self._fewest <= defects) & (defects <= self._most))
        for shots in np.split(typical, [_TRIAL_SHOTS]):
            if shots.size:
                weights[shots] = self._exact.along_route(
                    0, GraphShots(syndromes[shots], self._odds)
                )
            if (clear := self._is_clear(weights)).sum() < _WORTHWHILE_SHARE * len(shots):
                break
        return weights, clear

    def _is_clear(self, weights: FloatArray) -> BoolArray:
        contenders = (weights > weights.max(axis=1, keepdims=True) - self.clear_lead).sum(axis=1)
        return np.asarray((contenders == 1) & np.isfinite(weights).all(axis=1))
