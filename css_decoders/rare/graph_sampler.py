"""Importance sampling on a graph, of the syndromes that two classes explain about equally well.

Let H_c(s) be the weight of class c when every fault has the square root of its odds. Flipping half
of a random logical operator gives a syndrome with probability Q(s) ∝ Σ H_c H_c′ over c ≠ c′. That
bounds the probability of s and a failure, so the weighted scores are bounded too.
"""

import time
from dataclasses import replace

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.whole import WholeInference
from css_decoders.errors import UnsupportedError
from css_decoders.problems.error_space import ErrorSpace
from css_decoders.problems.problem import DecodingProblem
from css_decoders.rare.light_logicals import LightLogicals
from css_decoders.rare.random_logicals import LogicalSampler
from css_decoders.rare.replica import (
    SHOTS_PER_REPLICA,
    RareSampler,
    Replica,
    effective_count,
    resample,
)
from numba_kernels.rare.logicals import flip_around

_SECONDS_PER_SHOT, _SECONDS_PER_FAULT = 4e-6, 6e-8
# With half as many that count, a run can miss its heaviest weights, and read several errors low.
_TRIAL_SHOTS, _TRIAL_EFFECTIVE_OPERATORS, _TRIAL_EFFECTIVE_SHOTS = 4096, 600, 100
_USUAL_SHOTS = 20 * SHOTS_PER_REPLICA


class GraphSampler(RareSampler):
    """Needs an exact engine, and independent faults that are the edges of a graph.

    Attributes:
        rough_bound: about the most that a failure rate can be.
    """

    # Stores know it by this name.
    name, version = "pairs", 1
    serves_matching = True

    def __init__(self, space: ErrorSpace, inference: Inference) -> None:
        if not inference.exact:
            raise UnsupportedError("The graph sampler needs an exact engine.")
        self._space, self._inference = space, inference
        self._logicals = LogicalSampler(space)
        self._at_roots = self._with_odds(np.sqrt(space.odds))
        self._at_y = self._with_odds(self._logicals.graph.y)
        self._log_total_y = np.log1p(self._logicals.graph.y).sum()
        if len(self._at_roots.engines) > len(inference.engines):
            # The weights need p(s) of the faults that bear on no class as well.
            self._inference = WholeInference(inference.problem, engine=self._engine, evidence=True)
        seconds = _SECONDS_PER_SHOT + _SECONDS_PER_FAULT * len(space.odds)
        seconds += inference.cost + self._at_roots.cost
        self.cost = SHOTS_PER_REPLICA * seconds
        self.rough_bound = self._logicals.rough_total

    def replica(self, rng: np.random.Generator) -> Replica:
        logicals, weights = self._logicals.draw(SHOTS_PER_REPLICA, rng)
        shots, total = self._around(logicals, weights, rng), self._total(weights, rng)
        return replace(shots, weights=shots.weights * (total / SHOTS_PER_REPLICA))

    def is_efficient(self, light: LightLogicals, rng: np.random.Generator) -> bool:
        """Return whether enough trial shots count.

        Few do once the operators fill with loops, or where an operator that is seldom drawn causes
        more failures than the error bar would show.
        """
        logicals, weights = self._logicals.draw(_TRIAL_SHOTS, rng)
        if effective_count(weights) < _TRIAL_EFFECTIVE_OPERATORS:
            return False
        shots = self._around(logicals, weights, rng)
        assert shots.posterior is not None
        failures, total = shots.posterior.expected_failure(np.inf), self._total(weights, rng)
        if effective_count(shots.weights * np.sqrt(failures)) < _TRIAL_EFFECTIVE_SHOTS:
            return False
        scores = total * shots.weights * failures
        error_bar = float(scores.std() / np.sqrt(_USUAL_SHOTS))
        return _seldom_drawn(light, total, scores.mean()) <= error_bar

    def _total(self, weights: FloatArray, rng: np.random.Generator) -> float:
        """Estimate Σ Π y over all logical operators. Their weights are relative to all loops'."""
        nothing = np.zeros((1, self._space.num_checks), dtype=np.uint8)
        log_loops = self._at_y.posterior(nothing, rng).log_evidence[0] + self._log_total_y
        return float(weights.mean() * np.exp(log_loops))

    def _around(self, logicals: BitArray, weights: FloatArray, rng: np.random.Generator) -> Replica:
        """Return a syndrome for each resampled operator, with a weight ∝ p(s)/Σ H_c H_c′."""
        space = self._space
        if weights.any():
            logicals = logicals[resample(weights, len(weights), rng)]
        flips = np.zeros((len(logicals), space.num_checks + 1), dtype=np.uint8)
        flip_around(self._logicals.graph, space.odds / (1 + space.odds), logicals, rng, flips)
        defects = np.ascontiguousarray(flips[:, :-1])
        syndromes = defects ^ space.offset[: space.num_checks]
        start = time.thread_time()
        posterior = self._inference.posterior(syndromes, rng)
        seconds = time.thread_time() - start
        roots = self._at_roots.posterior(defects, rng)
        differ = roots.expected_failure(1)
        # Where the engine cannot resolve a second class, its rounding would get a huge weight.
        differ[differ <= 10 * np.sqrt(self._inference.resolution)] = np.inf
        log_ratios = posterior.log_evidence - 2 * roots.log_evidence - self._log_total_y
        return Replica(syndromes, None, np.exp(log_ratios) / differ, posterior, seconds)

    @property
    def _engine(self) -> str:
        names = {engine.name for engine in self._inference.engines}
        return names.pop() if len(names) == 1 else "auto"

    def _with_odds(self, odds: FloatArray) -> Inference:
        effects, checks = self._space.effects, self._space.num_checks
        problem = DecodingProblem(effects[:checks], effects[checks:], odds / (1 + odds))
        return WholeInference(problem, engine=self._engine, evidence=True)


def _seldom_drawn(light: LightLogicals, total: float, rate: float) -> float:
    """Return the failure rate due to the light logicals that are drawn far too seldom for it.

    `total` is the weight of all operators. Those counted would hardly be drawn once in a trial.
    """
    order = np.argsort(light.log_overlaps - light.log_failures)
    drawn, failures = np.exp(light.log_overlaps[order]) / total, np.exp(light.log_failures[order])
    return float(
        failures[(drawn.cumsum() * _TRIAL_SHOTS < 1) & (failures > 10 * drawn * rate)].sum()
    )
