"""Propose each shot's matching, and doubt those that lead by less than the margin."""

from functools import cached_property

import numpy as np
import scipy.sparse

from css_decoders.arrays import FloatArray, class_bits
from css_decoders.engines.matching.graph import ModelGraph, find_graph, whole_weights
from css_decoders.engines.matching.margins import Margins, lone_penalty, margins_of
from css_decoders.engines.shortcut import Proposal
from css_decoders.engines.stages import RESOLVED_GAP, Need, PartShots
from css_decoders.problems.outcomes import Outcomes
from numba_kernels.matching.decode import EdgeRates, Matchings, match_shots, room_for
from numba_kernels.matching.graph import FAR, UNIT, Integers

# A gap is estimated as this share of the bound, since another class has more errors near its
# lightest than the likeliest class has.
_ESTIMATE = 0.75
# The estimate of a gap stays within the range of a float.
_LARGEST_LEAD = 500


class MatchingShortcut:
    """The `Shortcut` of a part whose sectors are graphs.

    Args:
        caution: a factor on its margins.
    """

    def __init__(self, outcomes: Outcomes, *, caution: float = 1.0) -> None:
        self._outcomes, self._caution = outcomes, caution

    @cached_property
    def graph(self) -> ModelGraph | None:
        return find_graph(self._outcomes)

    @property
    def is_misled(self) -> bool:
        """Whether some edge owes far more of its odds to the other sector than under even noise."""
        return bool(self.graph and lone_penalty(self.graph, self._outcomes.odds[None])[0] > 0)

    def propose(self, shots: PartShots, need: Need, widening: float) -> Proposal | None:
        if self.graph is None:
            return None
        odds = self._outcomes.odds_under(shots.rates)
        edges, weights, margins = self._weighed(odds) if shots.rates else self._planned
        choosing, added = need is Need.CHOICE, margins.bias + widening
        first, second = (self._caution * own for own in (margins.first, margins.second))
        # A gap needs the second matching, so then the first accepts nothing.
        quiet_lead = np.full(len(odds), -1.0)
        if choosing and widening < np.inf:
            quiet_lead = (margins.distance - first - added).min(axis=1, initial=np.inf)
        rates = EdgeRates(
            odds, edges, weights, *map(_units, (first + added, second + added, quiet_lead))
        )
        accepted = 0 if choosing else int(RESOLVED_GAP / _ESTIMATE * UNIT)
        accepted = accepted if widening < np.inf else FAR
        found = self._match(shots, rates, accepted, 0 if choosing else _LARGEST_LEAD)

        doubtful = found.leads < accepted
        gaps = _ESTIMATE * (found.leads / UNIT + second.min(axis=1, initial=_LARGEST_LEAD))
        if not choosing:
            np.minimum(gaps, _ESTIMATE * self._undetected_weight(odds), out=gaps)
            doubtful |= gaps < RESOLVED_GAP
        doubts = np.flatnonzero(doubtful)
        listed = found.outcomes[: found.ends[-1]]
        entries = np.ones(len(listed), np.uint8), listed, np.append(0, found.ends[doubts])
        return Proposal(
            class_bits(found.classes.view(np.int64), self._outcomes.observables.shape[0]),
            gaps,
            doubts,
            scipy.sparse.csr_array(entries, shape=(len(doubts), odds.shape[1])),
        )

    @cached_property
    def _planned(self) -> tuple[FloatArray, Integers, Margins]:
        return self._weighed(self._outcomes.odds[None])

    def _weighed(self, odds: FloatArray) -> tuple[FloatArray, Integers, Margins]:
        """Return the odds of the edges, their weights for the kernel, and the margins."""
        assert self.graph is not None
        edges = np.ascontiguousarray((self.graph.members @ odds.T).T)
        with np.errstate(divide="ignore"):
            return edges, whole_weights(-np.log(edges)), margins_of(self.graph, odds, edges)

    def _undetected_weight(self, odds: FloatArray) -> FloatArray:
        """Return the weight of the logical errors that are one outcome, and so are no edge."""
        undetected = (np.diff(self._outcomes.checks.indptr) == 0) & (self._outcomes.labels > 0)
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log(odds[:, undetected].sum(axis=1)))

    def _match(self, shots: PartShots, rates: EdgeRates, accepted: int, limit: int) -> Matchings:
        assert self.graph is not None
        graph, count = self.graph.arrays, len(shots)
        found = Matchings(
            classes=np.zeros(count, np.uint64),
            leads=np.empty(count, np.int32),
            ends=np.empty(count, np.int64),
            outcomes=np.empty(shots.syndromes.size + len(graph.ends), np.int32),
        )
        syndromes = np.require(shots.syndromes, np.uint8, ["C", "W"])
        match_shots(graph, rates, syndromes, accepted, limit * UNIT, room_for(graph), found)
        return found


def _units(nats: FloatArray) -> Integers:
    return np.clip(np.floor(nats * UNIT), -FAR // 2, FAR // 2).astype(np.int32)
