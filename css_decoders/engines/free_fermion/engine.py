"""The free-fermion engine: exact class weights of a graph on a plane, a cylinder or a torus."""

import math
import warnings
from collections.abc import Iterable
from functools import cached_property, reduce

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.engines.base import ClassWeights, Engine, ShotRates
from css_decoders.engines.free_fermion.erasure import Clusters
from css_decoders.engines.free_fermion.guards import GraphShots, GuardedSum, is_risky, log_product
from css_decoders.engines.free_fermion.plan import plan_for
from css_decoders.engines.free_fermion.single import SinglePrecisionSum
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import ApproximationWarning
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.lanes import LANES

SIGNED_RESOLUTION = 1e-12

_SECONDS_PER_MULTIPLY_ADD = 8e-11
_SECONDS_PER_STEP = 4e-9
# Each shot's own rates are taken in blocks that stay in the cache.
_BLOCK_RATES = 2**18
# A batch that takes less time than this is not worth compiling or loading a second kernel.
SECONDS_FOR_SINGLE = 0.01


class FreeFermionEngine(Engine):
    """Exact class weights of a planar or toroidal graph, in polynomial time."""

    name = "free-fermion"
    exact = True
    affordable_cost = math.inf

    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None:
        plan = plan_for(problem)
        self._graph, self._classes = plan.graph, 2**problem.num_observables
        self._sum = GuardedSum(plan, self._classes)
        p = problem.probabilities
        self._odds = (p / (1 - p))[None]
        self._log_no_fault = np.log1p(-p).sum()

        route = plan.route(0)
        self._signed = route.signed
        self.multiply_adds = route.multiply_adds
        self.resolution = SIGNED_RESOLUTION if self._signed else 0.0
        self.summary = f"{route.sweep.width} legs"
        sweeps = (1 + int(is_risky(self._odds, tails=False)[0])) << self._graph.free_boundaries
        self.cost = sweeps * (
            _SECONDS_PER_MULTIPLY_ADD * self.multiply_adds
            + _SECONDS_PER_STEP * len(route.sweep.steps)
        )
        self._single = SinglePrecisionSum.if_safe(problem, plan, self._sum)
        if self._single:
            self.likeliest_share = self._single.time_share

    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        weights = _total(
            self._resolved(GraphShots(choice, self._odds), tails)
            for choice in self._graph.with_boundary_defects(syndromes)
        )
        return self._answer(syndromes, weights + self._log_no_fault)

    def weigh_likeliest(self, syndromes: BitArray, rng: np.random.Generator) -> ClassWeights:
        if self._single is None or len(syndromes) * self.cost < SECONDS_FOR_SINGLE:
            return self.weigh(syndromes, rng)
        weights, clear = self._single.weights(syndromes)
        weights += self._log_no_fault
        if not clear.all():
            weights[~clear] = self.weigh(syndromes[~clear], rng).log_weights
        return self._answer(syndromes, weights)

    def reweigh(
        self,
        syndromes: BitArray,
        rates: ShotRates,
        rng: np.random.Generator,
        *,
        tails: bool = False,
    ) -> ClassWeights:
        size = LANES * math.ceil(_BLOCK_RATES / LANES / self._odds.size)
        blocks = [
            self._reweigh_block(syndromes[at : at + size], rates.singles[at : at + size], tails)
            for at in range(0, len(syndromes), size)
        ]
        weights = self._clusters.with_exact_ties(np.concatenate(blocks), rates.singles)
        return self._answer(syndromes, weights)

    def along_route(self, route: int, syndromes: BitArray) -> FloatArray:
        """Return (shots, classes) logs of Σ Π odds by one route in floats, with no check."""
        return _total(
            self._sum.along_route(route, GraphShots(choice, self._odds))
            for choice in self._graph.with_boundary_defects(syndromes)
        )

    @cached_property
    def _clusters(self) -> Clusters:
        return Clusters(self._graph, self._classes)

    def _reweigh_block(self, syndromes: BitArray, rates: FloatArray, tails: bool) -> FloatArray:
        odds = 1 - rates
        log_no_fault = log_product(odds)
        np.divide(rates, odds, out=odds)
        summed = self._resolved if odds.min() > 0 else self._with_zeros
        weights = _total(
            summed(GraphShots(choice, odds), tails)
            for choice in self._graph.with_boundary_defects(syndromes)
        )
        return weights + log_no_fault[:, None]

    def _with_zeros(self, shots: GraphShots, tails: bool) -> FloatArray:
        """Count the errors of each class. That is its weight, if all odds are 0 or 1."""
        usable = shots.odds > 0
        weights = self._clusters.log_counts(shots.syndromes, usable)
        possible = weights > -np.inf
        swept = np.flatnonzero(possible.any(axis=1) & (usable & (shots.odds < 1)).any(axis=1))
        if swept.size:
            known = GraphShots(shots.syndromes, shots.odds, possible)
            weights[swept] = self._resolved(known[swept], tails)
        return weights

    def _resolved(self, shots: GraphShots, tails: bool) -> FloatArray:
        weights = self._sum.weights(shots, tails=tails)
        return _raised_to_resolution(weights, warn=tails) if self._signed else weights

    def _answer(self, syndromes: BitArray, weights: FloatArray) -> ClassWeights:
        for checks in self._graph.closed:
            weights[np.bitwise_xor.reduce(syndromes[:, checks], axis=1) == 1] = -np.inf
        return ClassWeights(weights)


def _total(logs: Iterable[FloatArray]) -> FloatArray:
    return reduce(np.logaddexp, logs)


def _raised_to_resolution(weights: FloatArray, *, warn: bool) -> FloatArray:
    """Replace what is only rounding by an upper bound, so that no class seems safer than it is."""
    floor = weights.max(axis=1, keepdims=True) + math.log(SIGNED_RESOLUTION)
    unresolved = (weights < floor) & (weights > -np.inf)
    if warn and unresolved.any():
        warnings.warn(
            f"On this graph, free-fermion reports any class less than {SIGNED_RESOLUTION:g} times "
            "as likely as the best at that ratio. The trellis engine has no such floor.",
            ApproximationWarning,
            stacklevel=1,
        )
    return np.where(unresolved, floor, weights)
