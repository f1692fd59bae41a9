"""The free-fermion engine: run a plan, and make sure of its accuracy."""

import math
import warnings
from functools import reduce

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.engines.base import ClassWeights, Engine
from css_decoders.engines.free_fermion.contraction import Contraction
from css_decoders.engines.free_fermion.plan import ROUTES, plan_for
from css_decoders.engines.free_fermion.precise import precise_sector_weights
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import AccuracyError, ApproximationWarning
from css_decoders.problems.problem import DecodingProblem

# With odds below this, some sweeps lose digits, so every shot takes at least two routes.
SAFE_ODDS = 0.03
# Two routes agree within these: in the log of each class, or on a torus in its probability.
LOG_TOLERANCE = 1e-7
SIGNED_TOLERANCE = 5e-10
SIGNED_RESOLUTION = 1e-12
# The log of the smallest ratio of two classes that a float sweep is trusted to hold.
LOG_RANGE = 600.0

# Equal rates make terms cancel exactly, so two routes could lose the same remainder and still
# agree. Odd routes therefore err on purpose, by many times the rounding, and only check even ones.
_NUDGE = 2.0**-47
_DIGITS = (60, 240, 960)
_PRECISE_SECONDS_PER_MULTIPLY_ADD = 3e-6
_PRECISE_SECONDS_ALLOWED = 300
_SECONDS_PER_MULTIPLY_ADD = 8e-11
_SECONDS_PER_STEP = 4e-9


class FreeFermionEngine(Engine):
    """Exact class weights of a planar or toroidal graph, in polynomial time."""

    name = "free-fermion"
    exact = True
    affordable_cost = math.inf

    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None:
        self._plan = plan_for(problem)
        self._classes = 2**problem.num_observables
        p = problem.probabilities
        self._odds = p / (1 - p)
        self._log_no_fault = np.log1p(-p).sum()
        self._risky = bool(self._odds.min() < SAFE_ODDS)

        route = self._plan.route(0)
        self._signed = route.signed
        self.multiply_adds = route.multiply_adds
        self.resolution = SIGNED_RESOLUTION if self._signed else 0.0
        self.summary = f"{route.sweep.width} legs"
        self.cost = ((1 + self._risky) << self._plan.graph.free_boundaries) * (
            _SECONDS_PER_MULTIPLY_ADD * self.multiply_adds
            + _SECONDS_PER_STEP * len(route.sweep.steps)
        )

    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        choices = self._plan.graph.with_boundary_defects(syndromes)
        weights = reduce(np.logaddexp, (self._guarded(choice, tails) for choice in choices))
        if self._signed:
            weights = _raised_to_resolution(weights, warn=tails)
        for checks in self._plan.graph.closed:
            weights[np.bitwise_xor.reduce(syndromes[:, checks], axis=1) == 1] = -np.inf
        return ClassWeights(weights + self._log_no_fault)

    def _guarded(self, syndromes: BitArray, tails: bool) -> FloatArray:
        weights = self.along_route(0, syndromes)
        doubtful = np.flatnonzero(self._risky | ~self._in_range(weights))
        if doubtful.size:
            weights[doubtful] = self._confirmed(syndromes[doubtful], weights[doubtful])
            if tails:
                faint = doubtful[~self._in_range(weights[doubtful])]
                weights[faint] = self._tilted(syndromes[faint])
            lost = doubtful[np.isnan(weights[doubtful]).any(axis=1)]
            weights[lost] = self._in_decimals(syndromes[lost])
        return weights

    def along_route(self, route: int, syndromes: BitArray, tilt: float = 0.0) -> FloatArray:
        """Return (shots, classes) logs of Σ Π odds by one route in floats, with no check."""
        contraction = self._plan.route(route)
        graph, nudge = contraction.sweep.graph, route % 2 * _NUDGE
        defects, odds = graph.defects(syndromes), graph.odds(self._odds)
        sectors = contraction.sector_weights(defects, odds, tilt=tilt, nudge=nudge)
        return contraction.by_class(sectors, defects, self._classes)[: len(syndromes)]

    def _in_range(self, weights: FloatArray) -> BoolArray:
        """Return which shots have neither overflowed nor underflowed."""
        top = weights.max(axis=1)
        in_range: BoolArray = np.isfinite(top)
        if not self._signed:
            possible = len(self._plan.route(0).sectors.classes)
            in_range &= (weights > top[:, None] - LOG_RANGE).sum(axis=1) == possible
        return in_range

    def _confirmed(self, syndromes: BitArray, first: FloatArray) -> FloatArray:
        """Take more routes until an odd and an even one agree; NaN where none do."""
        confirmed = np.full_like(first, np.nan)
        shots, tried = np.arange(len(first)), [first]
        for route in range(1, ROUTES):
            weights = self.along_route(route, syndromes[shots])
            agreed = np.zeros(len(shots), dtype=bool)
            for other in tried[1 - route % 2 :: 2]:
                same = self._agree(weights, other)
                confirmed[shots[same]] = (other if route % 2 else weights)[same]
                agreed |= same
            shots, tried = shots[~agreed], [table[~agreed] for table in [*tried, weights]]
            if not shots.size:
                break
        return confirmed

    def _tilted(self, syndromes: BitArray) -> FloatArray:
        """Bring a class that underflows into range, by favouring it a little at each level."""
        found = np.full((len(syndromes), self._classes), np.nan)
        route = self._plan.straight_route
        reach = -math.log(self._odds.min()) * (self._plan.route(route).sweep.levels + 2)
        for size in np.arange(LOG_RANGE, reach + LOG_RANGE, LOG_RANGE):
            for tilt in (size, -size):
                shots = np.flatnonzero(np.isnan(found[:, 0]))
                if not shots.size or self._plan.graph.class_edge is None:
                    return found
                one, other = (
                    self.along_route(r, syndromes[shots], tilt) for r in (route, route + 1)
                )
                agreed = self._agree(one, other, log_range=math.inf)
                found[shots[agreed]] = one[agreed]
        return found

    def _in_decimals(self, syndromes: BitArray) -> FloatArray:
        seconds = len(syndromes) * self.multiply_adds * _PRECISE_SECONDS_PER_MULTIPLY_ADD
        if seconds > _PRECISE_SECONDS_ALLOWED:
            raise AccuracyError(
                f"With rates as low as {self._odds.min():.3g}, floating point loses the weights of "
                f"{len(syndromes)} shots, and redoing them in high precision would take about "
                f"{seconds:.0f} s. Assume higher rates, or decode fewer shots at a time."
            )
        return np.reshape([self._one_in_decimals(row) for row in syndromes], (-1, self._classes))

    def _one_in_decimals(self, syndrome: BitArray) -> FloatArray:
        def weights(contraction: Contraction, digits: int) -> FloatArray:
            graph = contraction.sweep.graph
            defects, odds = graph.defects(syndrome[None]), graph.odds(self._odds)
            sectors = precise_sector_weights(contraction, defects[0], odds, digits=digits)
            return contraction.by_class(sectors[None], defects, self._classes)

        for digits in _DIGITS:
            one, other = (weights(self._plan.route(route), digits) for route in (0, 1))
            if self._agree(one, other, log_range=math.inf)[0]:
                return one
        raise AccuracyError(
            f"With rates as low as {self._odds.min():.3g}, even {_DIGITS[-1]} digits do not give "
            "the weights of a shot. Assume higher rates."
        )

    def _agree(
        self, one: FloatArray, other: FloatArray, *, log_range: float = LOG_RANGE
    ) -> BoolArray:
        top = one.max(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            if self._signed:
                error = np.abs(np.exp(one - top) - np.exp(other - top)) / SIGNED_TOLERANCE
            else:
                floor = top - log_range
                error = np.abs(np.maximum(one, floor) - np.maximum(other, floor)) / LOG_TOLERANCE
                error[(one == -np.inf) & (other == -np.inf) & (top > -np.inf)] = 0
        return np.asarray((error <= 1).all(axis=1))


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
