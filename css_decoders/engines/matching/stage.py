"""Settle the shots whose matching leaves no doubt, and give the others a witness."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray, SparseArray, class_bits
from css_decoders.engines.matching.graph import ModelGraph, find_graph
from css_decoders.engines.stages import RESOLVED_GAP, Need, PartShots, Settlement, Witness, sure_of
from css_decoders.problems.outcomes import Outcomes, rarity_of
from numba_kernels.matching.decode import EdgeRates, Matchings, match_shots, room_for
from numba_kernels.matching.graph import FAR, UNIT, Integers

# The gaps at which the first matching and the second are accepted: so many typical edges, and a
# share of the lightest logical error, since ML's lead over matching grows with the distance.
_FIRST_EDGES, _FIRST_SHARE = 1.25, 0.1
_SECOND_EDGES, _SECOND_SHARE = 0.8, 0.06
# A gap is estimated as this share of the bound, since another class has more errors near its
# lightest than the likeliest class has.
_ESTIMATE = 0.75
# The estimate of a gap stays within the range of a float.
_LARGEST_GAP = 500 * UNIT


class MatchingStage:
    """Matching on the graph of a part. It settles nothing where there is no graph.

    Args:
        caution: a factor on the gaps at which a matching is accepted.
    """

    def __init__(self, outcomes: Outcomes, *, caution: float = 1.0) -> None:
        self._outcomes, self._caution = outcomes, caution

    @cached_property
    def graph(self) -> ModelGraph | None:
        return find_graph(self._outcomes)

    @property
    def distance(self) -> float | None:
        """The weight of the lightest logical error in typical edges, if there is a graph."""
        if self.graph is None:
            return None
        return float(self._planned.distance[0] / UNIT / rarity_of(self._planned.edges)[0])

    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement | None:
        if self.graph is None:
            return None
        odds = self._outcomes.odds_under(shots.rates)
        rates = self._thresholds(self._planned if shots.rates is None else self._rates(odds), need)
        found = self._match(shots.syndromes, rates)
        if need is not Need.CHOICE:
            np.minimum(found.gaps, self._undetected_weight(odds), out=found.gaps)
        classes = class_bits(found.classes.view(np.int64), self._outcomes.observables.shape[0])
        left, gaps = (
            np.flatnonzero(found.gaps < rates.accepted),
            found.gaps.astype(float) * _ESTIMATE / UNIT,
        )
        weights = (
            sure_of(classes) if need is Need.CHOICE else replace(sure_of(classes), floor=-gaps)
        )
        if not left.size:
            return Settlement(weights, left)
        log_odds = self._outcomes.log_odds(
            self._errors(found, left), odds[left] if shots.rates else odds
        )
        log_odds[~found.explained[left]] = -np.inf
        return Settlement(
            weights, left, Witness(classes[left], log_odds, np.maximum(gaps[left], 0))
        )

    def errors(self, shots: PartShots) -> tuple[SparseArray, BoolArray]:
        """Return a (shots, outcomes) CSR array of matched errors, and which shots have one."""
        rates = (
            self._rates(self._outcomes.odds_under(shots.rates)) if shots.rates else self._planned
        )
        found = self._match(shots.syndromes, rates)
        return self._errors(found, np.arange(len(shots))), found.explained

    @cached_property
    def _planned(self) -> EdgeRates:
        rates = self._rates(self._outcomes.odds[None])
        nothing = np.zeros((1, self._outcomes.checks.shape[0]), np.uint8)
        lightest = self._match(nothing, rates._replace(limit=rates.limit + _LARGEST_GAP)).gaps
        return rates._replace(distance=lightest)

    def _rates(self, odds: FloatArray) -> EdgeRates:
        """Return what makes the kernel list an error for each shot, and bound no gap."""
        assert self.graph is not None
        edges = np.ascontiguousarray((self.graph.members @ odds.T).T)
        zero, never = (np.full(len(odds), gap, np.int32) for gap in (0, FAR))
        return EdgeRates(odds, edges, _weights(edges), zero, never, never, zero)

    def _undetected_weight(self, odds: FloatArray) -> Integers:
        """Return the weight of the logical errors that are one outcome, and so are no edge."""
        undetected = (np.diff(self._outcomes.checks.indptr) == 0) & (self._outcomes.labels > 0)
        return _weights(odds[:, undetected].sum(axis=1))

    def _thresholds(self, rates: EdgeRates, need: Need) -> EdgeRates:
        edge, logical = UNIT * rarity_of(rates.edges), self._planned.distance
        clear, accepted = (
            (self._caution * (count * edge + share * logical)).astype(np.int32)
            for count, share in ((_FIRST_EDGES, _FIRST_SHARE), (_SECOND_EDGES, _SECOND_SHARE))
        )
        if need is Need.CHOICE:
            return rates._replace(clear=clear, accepted=accepted, limit=accepted)
        accepted += int(RESOLVED_GAP * UNIT / _ESTIMATE)
        return rates._replace(accepted=accepted, limit=rates.limit + _LARGEST_GAP)

    def _match(self, syndromes: BitArray, rates: EdgeRates) -> Matchings:
        assert self.graph is not None
        shots = len(syndromes)
        found = Matchings(
            classes=np.zeros(shots, np.uint64),
            gaps=np.empty(shots, np.int32),
            ends=np.empty(shots, np.int64),
            explained=np.empty(shots, bool),
            outcomes=np.empty(syndromes.size + len(self.graph.arrays.ends), np.int32),
        )
        syndromes = np.require(syndromes, np.uint8, ["C", "W"])
        match_shots(self.graph.arrays, rates, syndromes, room_for(self.graph.arrays), found)
        return found

    def _errors(self, found: Matchings, shots: IntArray) -> SparseArray:
        """Return the errors of some shots, among which are all that have one."""
        listed = found.outcomes[: found.ends[-1]]
        entries = np.ones(len(listed), np.uint8), listed, np.append(0, found.ends[shots])
        return scipy.sparse.csr_array(entries, shape=(len(shots), len(self._outcomes.odds)))


def _weights(odds: FloatArray) -> Integers:
    """Return even weights above zero, so that two balls can meet halfway along any edge."""
    with np.errstate(divide="ignore"):
        halves = np.clip(-np.log(odds) * (UNIT / 2), 1, FAR // 2)
    return 2 * halves.astype(np.int32)
