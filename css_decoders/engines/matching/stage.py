"""Settle the shots whose matching leaves no doubt, and give the others a witness."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, BoolArray, FloatArray, SparseArray, class_bits
from css_decoders.engines.matching.graph import ModelGraph, find_graph
from css_decoders.engines.stages import Need, PartShots, Settlement, Witness, sure_of
from css_decoders.problems.outcomes import Outcomes, rarity_of
from numba_kernels.matching.decode import EdgeRates, Matchings, match_shots, room_for
from numba_kernels.matching.graph import FAR, UNIT, Integers

# The gaps at which the first matching and the second are accepted: so many typical edges, and a
# share of the lightest logical error, since ML's lead over matching grows with the distance.
_FIRST_EDGES, _FIRST_SHARE = 1.6, 0.1
_SECOND_EDGES, _SECOND_SHARE = 0.8, 0.05
# An edge none of whose partners is matched keeps this share of the odds that it has with them.
_UNMATCHED_SHARE = 0.3
# The beam resolves gaps up to here, and a larger one is estimated as this share of the bound:
# another class has more errors near its lightest than the likeliest class has.
_RESOLVED_GAP, _ESTIMATE = 8.5, 0.75
# The estimate of a gap ends at this many nats.
_LARGEST_GAP = 500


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

    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement | None:
        if self.graph is None:
            return None
        odds = self._outcomes.odds_under(shots.rates)
        rates = self._planned_rates if shots.rates is None else self._rates(odds, accepting=True)
        accepted = rates.limit
        if need != "choice":
            accepted, rates = (
                accepted + int(_RESOLVED_GAP * UNIT / _ESTIMATE),
                _never_accepting(rates),
            )
        found = self._match(shots.syndromes, rates, explain_all=False)
        classes = class_bits(found.classes.view(np.int64), self._outcomes.observables.shape[0])
        left, gaps = (
            np.flatnonzero(found.gaps < accepted),
            found.gaps.astype(float) * _ESTIMATE / UNIT,
        )
        weights = sure_of(classes) if need == "choice" else replace(sure_of(classes), floor=-gaps)
        log_odds = self._outcomes.log_odds(
            self._errors(found)[left], odds[left] if shots.rates else odds
        )
        log_odds[~found.explained[left]] = -np.inf
        return Settlement(
            weights, left, Witness(classes[left], log_odds, np.maximum(gaps[left], 0))
        )

    def errors(self, shots: PartShots) -> tuple[SparseArray, BoolArray]:
        """Return a (shots, outcomes) CSR array of matched errors, and which shots have one."""
        odds = self._outcomes.odds_under(shots.rates)
        rates = self._planned_rates if shots.rates is None else self._rates(odds)
        rates = _never_accepting(rates)._replace(limit=np.zeros_like(rates.limit))
        found = self._match(shots.syndromes, rates, explain_all=True)
        return self._errors(found), found.explained

    @cached_property
    def _planned_rates(self) -> EdgeRates:
        distance = self._distance
        return self._rates(self._outcomes.odds[None], accepting=True)._replace(distance=distance)

    @cached_property
    def _distance(self) -> Integers:
        """The weight of the lightest logical error, or a lower bound on it."""
        rates = self._rates(self._outcomes.odds[None])
        nothing = np.zeros((1, self._outcomes.checks.shape[0]), np.uint8)
        return self._match(nothing, rates._replace(unpartnered=rates.marginal), False).gaps

    def _rates(self, odds: FloatArray, *, accepting: bool = False) -> EdgeRates:
        """Return what the kernel needs of (1 or shots, outcomes) odds."""
        assert self.graph is not None
        edges, lone = (
            np.ascontiguousarray((members @ odds.T).T)
            for members in (self.graph.members, self.graph.lone_members)
        )
        unpartnered, blank = lone + _UNMATCHED_SHARE * (edges - lone), np.zeros(len(odds), np.int32)
        rates = EdgeRates(odds, edges, _weights(edges), _weights(unpartnered), blank, blank, blank)
        if not accepting:
            return _never_accepting(rates)
        edge, logical = UNIT * rarity_of(edges), self._distance
        clear, limit = (
            (self._caution * (count * edge + share * logical)).astype(np.int32)
            for count, share in ((_FIRST_EDGES, _FIRST_SHARE), (_SECOND_EDGES, _SECOND_SHARE))
        )
        return rates._replace(clear=clear, limit=limit)

    def _match(self, syndromes: BitArray, rates: EdgeRates, explain_all: bool) -> Matchings:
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
        match_shots(
            self.graph.arrays, rates, syndromes, explain_all, room_for(self.graph.arrays), found
        )
        return found

    def _errors(self, found: Matchings) -> SparseArray:
        listed = found.outcomes[: found.ends[-1]]
        entries = np.ones(len(listed), np.uint8), listed, np.append(0, found.ends)
        return scipy.sparse.csr_array(entries, shape=(len(found.ends), len(self._outcomes.odds)))


def _never_accepting(rates: EdgeRates) -> EdgeRates:
    clear, limit = (np.full_like(rates.clear, gap) for gap in (FAR, _LARGEST_GAP * UNIT))
    return rates._replace(clear=clear, limit=limit)


def _weights(odds: FloatArray) -> Integers:
    """Return even weights above zero, so that two balls can meet halfway along any edge."""
    with np.errstate(divide="ignore"):
        halves = np.clip(-np.log(odds) * (UNIT / 2), 1, FAR // 2)
    return 2 * halves.astype(np.int32)
