"""Importance sampling by pairs of errors that share a syndrome and differ in class.

Let H_c(s) be the weight of class c when every fault has the square root of its odds. Flipping half
of a random logical operator gives a syndrome with probability Q(s) ∝ Σ H_c H_c′ over c ≠ c′. That
bounds the probability of s and a failure, so the weighted scores are bounded too.
"""

import time
from dataclasses import replace

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.decoding.inference import Inference
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from css_decoders.rare.events import Events
from css_decoders.rare.logicals import LogicalSampler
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


class PairSampler(RareSampler):
    """Needs an exact engine, and independent faults that are the edges of a graph.

    Attributes:
        rough_bound: about the most that a failure rate can be.
    """

    name = "pairs"
    serves_matching = True

    def __init__(self, events: Events, inference: Inference) -> None:
        if not inference.exact:
            raise UnsupportedError("Pairs need an exact engine.")
        self._events, self._inference = events, inference
        self._logicals = LogicalSampler(events)
        self._at_roots = self._with_odds(np.sqrt(events.odds))
        self._at_y = self._with_odds(self._logicals.graph.y)
        self._log_total_y = np.log1p(self._logicals.graph.y).sum()
        if len(self._at_roots.engines) > len(inference.engines):
            # The weights need p(s) of the faults that bear on no class as well.
            self._inference = Inference(inference.problem, engine=self._engine, evidence=True)
        seconds = _SECONDS_PER_SHOT + _SECONDS_PER_FAULT * len(events.odds)
        seconds += inference.cost + self._at_roots.cost
        self.cost = SHOTS_PER_REPLICA * seconds
        self.rough_bound = self._logicals.rough_total

    def replica(self, rng: np.random.Generator) -> Replica:
        logicals, weights = self._logicals.draw(SHOTS_PER_REPLICA, rng)
        shots = self._around(logicals, weights, rng)
        # The weights of the operators are relative to this sum over all loops.
        nothing = np.zeros((1, self._events.num_checks), dtype=np.uint8)
        log_loops = self._at_y.posterior(nothing, rng).log_evidence[0] + self._log_total_y
        total = weights.mean() * np.exp(log_loops)
        return replace(shots, weights=shots.weights * (total / SHOTS_PER_REPLICA))

    def is_efficient(self, rng: np.random.Generator) -> bool:
        """Return whether enough trial shots count. Few do once the operators fill with loops."""
        logicals, weights = self._logicals.draw(_TRIAL_SHOTS, rng)
        if effective_count(weights) < _TRIAL_EFFECTIVE_OPERATORS:
            return False
        shots = self._around(logicals, weights, rng)
        assert shots.posterior is not None
        doubt = np.sqrt(shots.posterior.expected_failure(np.inf))
        return effective_count(shots.weights * doubt) >= _TRIAL_EFFECTIVE_SHOTS

    def _around(self, logicals: BitArray, weights: FloatArray, rng: np.random.Generator) -> Replica:
        """Return a syndrome for each resampled operator, with a weight ∝ p(s)/Σ H_c H_c′."""
        events = self._events
        if weights.any():
            logicals = logicals[resample(weights, len(weights), rng)]
        flips = np.zeros((len(logicals), events.num_checks + 1), dtype=np.uint8)
        flip_around(self._logicals.graph, events.odds / (1 + events.odds), logicals, rng, flips)
        defects = np.ascontiguousarray(flips[:, :-1])
        syndromes = defects ^ events.offset[: events.num_checks]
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
        effects, checks = self._events.effects, self._events.num_checks
        problem = DecodingProblem(effects[:checks], effects[checks:], odds / (1 + odds))
        return Inference(problem, engine=self._engine, evidence=True)
