"""Sum over the errors of each shot, along as many routes as its accuracy needs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray
from css_decoders.engines.free_fermion.contraction import Contraction
from css_decoders.engines.free_fermion.plan import ROUTES, Routes
from css_decoders.engines.free_fermion.precise import precise_sector_weights
from css_decoders.errors import AccuracyError
from numba_kernels.lanes import ROW_BYTES

# With odds below this, some sweeps lose digits, so every shot takes at least two routes.
SAFE_ODDS = 0.03
# Without `tails`, odds down to the first pass too, if their geometric mean is at least the second.
SAFE_SCATTERED_ODDS, SAFE_MEAN_ODDS = 0.01, 0.06
# With `tails`, a class this far below the likeliest in its log takes two routes at any odds.
SAFE_GAP = 30.0
# Routes are taken until two agree within the goal. Failing that, the tolerance will do.
GOAL, TOLERANCE = 1e-9, 1e-7
# Without `tails`, the log of an unlikely class may be off by this many times more.
RARE_CLASS_SLACK = 100
# On a torus, what must agree is the probability of each class.
SIGNED_TOLERANCE = 5e-10
# The log of the smallest ratio of two classes that a float sweep is trusted to hold.
LOG_RANGE = 600.0

# Equal rates make terms cancel exactly, so two routes could lose the same remainder and still
# agree. Odd routes therefore err on purpose, by many times the rounding, and only check even ones.
_NUDGE = 2.0**-47
_DIGITS = (60, 240, 960)
_PRECISE_SECONDS_PER_MULTIPLY_ADD = 3e-6
_PRECISE_SECONDS_ALLOWED = 300


@dataclass(frozen=True, eq=False)
class GraphShots:
    """Shots that can occur, with their odds.

    Attributes:
        odds: (1, faults) for all shots, or (shots, faults). Their type is the sweep's precision.
        possible: (shots, classes) which classes can occur, if some odds are zero.
    """

    syndromes: BitArray
    odds: NDArray[Any]
    possible: BoolArray | None = None

    def __len__(self) -> int:
        return len(self.syndromes)

    def __getitem__(self, shots: IntArray) -> "GraphShots":
        """Return the shots with these ascending numbers."""
        if len(shots) == len(self):
            return self
        return GraphShots(
            self.syndromes[shots],
            self.odds if len(self.odds) == 1 else self.odds[shots],
            None if self.possible is None else self.possible[shots],
        )

    @property
    def lowest(self) -> float:
        """The lowest odds above zero."""
        return float(self.odds.min(where=self.odds > 0, initial=1))


def is_risky(odds: FloatArray, *, tails: bool) -> BoolArray:
    """Return which rows of odds need a second route, whatever the first one gives."""
    lowest = odds.min(axis=1)
    risky: BoolArray = lowest < SAFE_ODDS
    scattered = lowest >= SAFE_SCATTERED_ODDS
    if not tails and (risky & scattered).any():
        mean = log_product(np.maximum(odds, SAFE_SCATTERED_ODDS)) / odds.shape[1]
        risky &= ~scattered | (mean < math.log(SAFE_MEAN_ODDS))
    return risky


def log_product(factors: FloatArray) -> FloatArray:
    """Return the log of each row's product, with few logs, for factors from 0.01 to 1."""
    runs = np.multiply.reduceat(factors, np.arange(0, factors.shape[1], 150), axis=1)
    return np.asarray(np.log(runs).sum(axis=1))


class GuardedSum:
    """The logs of Σ Π odds over the errors of each class."""

    def __init__(self, plan: Routes, classes: int) -> None:
        self._plan, self.classes = plan, classes
        self._signed = plan.route(0).signed

    def weights(self, shots: GraphShots, *, tails: bool) -> FloatArray:
        """Return (shots, classes) logs, or raise AccuracyError. See `Engine.weigh` for `tails`."""
        weights = self.along_route(0, shots)
        trusted = self._in_range(weights, shots, SAFE_GAP if tails else LOG_RANGE)
        doubtful = np.flatnonzero(is_risky(shots.odds, tails=tails) | ~trusted)
        if doubtful.size:
            weights[doubtful] = self._confirmed(shots[doubtful], weights[doubtful], tails)
            if tails:
                faint = np.flatnonzero(~self._in_range(weights, shots, LOG_RANGE))
                weights[faint] = self._tilted(shots[faint])
            lost = np.flatnonzero(np.isnan(weights).any(axis=1))
            weights[lost] = self._in_decimals(shots[lost])
        return weights

    def along_route(self, route: int, shots: GraphShots, tilt: float = 0.0) -> FloatArray:
        """Return (shots, classes) logs by one route in floats, with no check."""
        contraction = self._plan.route(route)
        graph, nudge = contraction.sweep.graph, route % 2 * _NUDGE
        odds = graph.odds(shots.odds)
        defects = graph.defects(shots.syndromes, ROW_BYTES // odds.itemsize)
        sectors = contraction.sector_weights(defects, odds, tilt=tilt, nudge=nudge)
        weights = contraction.by_class(sectors, defects, self.classes)[: len(shots)]
        return _only_possible(weights, shots)

    def _in_range(self, weights: FloatArray, shots: GraphShots, reach: float) -> BoolArray:
        """Return which shots are finite, with each possible class within reach of the likeliest."""
        top = weights.max(axis=1)
        in_range: BoolArray = np.isfinite(top)
        if not self._signed:
            sectors = len(self._plan.route(0).sectors.classes)
            possible = sectors if shots.possible is None else shots.possible.sum(axis=1)
            in_range &= (weights > top[:, None] - reach).sum(axis=1) == possible
        return in_range

    def _confirmed(self, shots: GraphShots, first: FloatArray, tails: bool) -> FloatArray:
        """Take more routes until an odd and an even one agree; NaN where none do."""
        confirmed, closest = np.full_like(first, np.nan), np.full(len(first), TOLERANCE)
        left, tried = np.arange(len(first)), [first]
        for route in range(1, ROUTES):
            weights = self.along_route(route, shots[left])
            for other in tried[1 - route % 2 :: 2]:
                distance = self._distance(weights, other, reach=LOG_RANGE, tails=tails)
                closer = distance <= closest[left]
                closest[left[closer]] = distance[closer]
                confirmed[left[closer]] = (other if route % 2 else weights)[closer]
            apart = closest[left] > GOAL
            left, tried = left[apart], [table[apart] for table in [*tried, weights]]
            if not left.size:
                break
        return confirmed

    def _tilted(self, shots: GraphShots) -> FloatArray:
        """Bring a class that underflows into range, by favouring it a little at each level."""
        found = np.full((len(shots), self.classes), np.nan)
        if not len(shots) or self._plan.graph.class_edge is None:
            return found
        route = self._plan.straight_route
        reach = -math.log(shots.lowest) * (self._plan.route(route).sweep.levels + 2)
        for size in np.arange(LOG_RANGE, reach + LOG_RANGE, LOG_RANGE):
            for tilt in (size, -size):
                left = np.flatnonzero(np.isnan(found[:, 0]))
                if not left.size:
                    return found
                one, other = (self.along_route(r, shots[left], tilt) for r in (route, route + 1))
                agreed = self._distance(one, other) <= TOLERANCE
                agreed &= self._in_range(one, shots[left], math.inf)
                found[left[agreed]] = one[agreed]
        return found

    def _in_decimals(self, shots: GraphShots) -> FloatArray:
        multiply_adds = len(shots) * self._plan.route(0).multiply_adds
        seconds = multiply_adds * _PRECISE_SECONDS_PER_MULTIPLY_ADD
        if seconds > _PRECISE_SECONDS_ALLOWED:
            raise AccuracyError(
                f"With rates as low as {shots.lowest:.3g}, floating point loses the weights of "
                f"{len(shots)} shots, and redoing them in high precision would take about "
                f"{seconds:.0f} s. Assume higher rates, or decode fewer shots at a time."
            )
        weights = [self._one_in_decimals(shots[shot]) for shot in np.arange(len(shots))[:, None]]
        return np.reshape(weights, (-1, self.classes))

    def _one_in_decimals(self, shot: GraphShots) -> FloatArray:
        def weights(contraction: Contraction, digits: int) -> FloatArray:
            graph = contraction.sweep.graph
            defects, odds = graph.defects(shot.syndromes), graph.odds(shot.odds)
            sectors = precise_sector_weights(contraction, defects[0], odds[0], digits=digits)
            return _only_possible(contraction.by_class(sectors[None], defects, self.classes), shot)

        for digits in _DIGITS:
            one, other = (weights(self._plan.route(route), digits) for route in (0, 1))
            if self._distance(one, other)[0] <= GOAL:
                return one
        raise AccuracyError(
            f"With rates as low as {shot.lowest:.3g}, even {_DIGITS[-1]} digits do not give "
            "the weights of a shot. Assume higher rates."
        )

    def _distance(
        self, one: FloatArray, other: FloatArray, *, reach: float = math.inf, tails: bool = True
    ) -> FloatArray:
        """Return how far apart two routes are in each shot, over the classes within reach."""
        top = one.max(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            one, other = one - top, other - top
            if self._signed:
                apart = np.abs(np.exp(one) - np.exp(other)).max(axis=1)
                return np.where(apart <= SIGNED_TOLERANCE, 0, np.inf)
            apart = np.where(one == other, 0, np.maximum(one, -reach) - np.maximum(other, -reach))
            if not tails:
                apart *= np.maximum(np.exp(one), 1 / RARE_CLASS_SLACK)
            return np.asarray(np.abs(apart).max(axis=1))


def _only_possible(weights: FloatArray, shots: GraphShots) -> FloatArray:
    """Clear the rounding that a sweep leaves in a class which cannot occur."""
    return weights if shots.possible is None else np.where(shots.possible, weights, -np.inf)
