"""Run the kernels: their memory, their guides, and the climb from narrow sweeps to wide ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.engines.beam.bias import SOME_BIAS, STRONG_BIAS
from css_decoders.engines.beam.explanation import Explainer
from css_decoders.engines.beam.floor import SweepFloor
from css_decoders.engines.beam.ladder import Agreement, Ladder, Rung
from css_decoders.engines.beam.routing import WORD, Schedule
from css_decoders.engines.stages import PartShots
from css_decoders.problems.outcomes import Outcomes
from numba_kernels.beam.findings import SUMMARY, Findings
from numba_kernels.beam.outlook import Beliefs, look_ahead
from numba_kernels.beam.route import Guide, Route
from numba_kernels.beam.scores import RUN
from numba_kernels.beam.section import CHILD, SLACK, BeamMemory
from numba_kernels.beam.states import BINS, STATE, States
from numba_kernels.beam.sweep import PROGRESS, sweep
from numba_kernels.beam.tape import NODE
from numba_kernels.lanes import LANES, allocate

# Only the part of a tape that is written takes memory: at most 256 MB.
TAPE_NODES = 2**23
_GUIDE_BYTES = 2**21
_PASSES, _ROUNDING = 2, 1e-6
# An error that lags by several faults has many states ahead of it.
_WIDTH_PER_FAULT, _AMPLE_WIDTH = 64, 256
# With many observables, a shot keeps this many final states, each of two classes.
_PLACES = 64
_SECONDS_PER_TERM, _SECONDS_PER_EFFORT = 6e-9, 2.2e-9
# Heavier faults than this, on average, close so many loops that belief propagation needs curbing.
_LIGHT_FAULT = 3.6
# Any bias softens the look-ahead by a step, and a strong one by this many. Wide sweeps get just
# one, since their lists are full and a soft guide would waste them.
_SOFTEST = 4
# Under bias, a check keeps this share of its odds until it closes.
_TRACE = 0.01


@dataclass(frozen=True, eq=False)
class BeamBatch:
    """Shots on their way up a ladder.

    Attributes:
        odds: (shots, outcomes) where each shot has its own.
        posteriors: (shots, outcomes) to be filled in, or empty.
        witness_gaps: (shots,) as in `Agreement`.
        single: whether `posteriors` should be the bits of one likely error.
    """

    syndromes: BitArray
    odds: FloatArray | None
    findings: Findings
    posteriors: FloatArray
    floor: SweepFloor
    witness_gaps: FloatArray
    single: bool = False

    @classmethod
    def start(
        cls, outcomes: Outcomes, shots: PartShots, *, places: int, traced: bool = False
    ) -> "BeamBatch":
        count, words = len(shots), -(-(outcomes.observables.shape[0] - 1) // WORD)
        findings = Findings(
            keys=np.zeros((count, places), dtype=np.uint64),
            words=np.zeros((count, places, words), dtype=np.uint64),
            masses=np.zeros((count, places, 2)),
            summaries=np.zeros(count, dtype=SUMMARY),
        )
        findings.summaries["margin"] = 1
        posteriors = np.zeros((count if traced else 0, len(outcomes.odds)))
        # numba would compile the kernels again for a read-only array.
        syndromes = np.require(shots.syndromes, np.uint8, ["C", "W"])
        odds, witness = outcomes.odds_under(shots.rates), shots.witness
        floor = SweepFloor.of(outcomes, odds, syndromes, witness.log_odds if witness else None)
        gaps = witness.gap if witness else np.zeros(count)
        return cls(syndromes, odds if shots.rates else None, findings, posteriors, floor, gaps)

    def agreement(self, shots: IntArray) -> Agreement:
        summaries = self.findings.summaries[shots]
        with np.errstate(divide="ignore"):
            reach = -np.log(summaries["margin"]) - self.floor.rarity[shots]
        return Agreement(
            np.maximum(summaries["distance"], self.floor.shortfall(shots, self.weight(shots))),
            np.abs(summaries["growth"]),
            summaries["gap"],
            summaries["earlier_gap"],
            reach,
            summaries["used"] > 0,
            self.witness_gaps[shots],
        )

    def weight(self, shots: IntArray) -> FloatArray:
        """Return minus the log odds of all that the sweeps have found."""
        total = self.findings.masses[shots].sum(axis=(1, 2))
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log(total) - self.findings.summaries["log_scale"][shots])

    def dead(self) -> IntArray:
        """Return the shots that no sweep has got through."""
        return np.flatnonzero(self.findings.summaries["used"] == 0)


class Sweeper:
    """Sweeps a problem along an order of its checks, and against it.

    Attributes:
        state_bits: the most slots that either direction needs.
        places: how many final states a pruned sweep keeps.
    """

    def __init__(self, outcomes: Outcomes, order: IntArray) -> None:
        self.outcomes = outcomes
        # The checks that the order leaves out span the model, so they close last both ways.
        last = np.delete(np.arange(outcomes.checks.shape[0]), order)
        self.schedules = [Schedule(outcomes, np.append(way, last)) for way in (order, order[::-1])]
        self.state_bits = max(schedule.state_bits for schedule in self.schedules)
        self.places = min(2 ** max(outcomes.observables.shape[0] - 1, 0), _PLACES)
        weights = np.diff(outcomes.checks.indptr)
        self._light = bool(weights.mean() <= _LIGHT_FAULT)
        # The product of the weights of one fault's checks has to fit in a float, even squared.
        self._least_weight = 10 ** (-100 / max(int(weights.max()), 5))

    @cached_property
    def explainer(self) -> Explainer:
        return Explainer(self.outcomes, self.outcomes.odds)

    @cached_property
    def _routes(self) -> list[Route]:
        return [schedule.route() for schedule in self.schedules]

    @cached_property
    def _plain_guides(self) -> list[Guide]:
        """The guides that know the planned rates and no syndrome."""
        blank = np.zeros((1, self.outcomes.checks.shape[0]), dtype=np.uint8)
        guides = []
        for route in self._routes:
            room = self._guide_room(route, LANES)
            guide = self._look_ahead(route, blank, self.outcomes.odds[None], False, 0, *room)
            guides.append(Guide(*(rows[:1].copy() for rows in guide)))
        return guides

    def climb(self, ladder: Ladder, batch: BeamBatch, shots: IntArray | None = None) -> IntArray:
        """Take the listed shots up the ladder until each is settled. Return those that are not."""
        *_, (unsettled, _) = self.ascent(ladder, batch, shots)
        return unsettled

    def ascent(
        self, ladder: Ladder, batch: BeamBatch, shots: IntArray | None = None
    ) -> Iterator[tuple[IntArray, float]]:
        """After each rung, yield the shots that are left, and its work in estimated seconds."""
        shots = np.arange(len(batch.syndromes)) if shots is None else shots
        margins, rarity = np.empty(len(batch.syndromes)), batch.floor.rarity[shots]
        lag, earlier = rarity, np.zeros(len(shots))
        for height, rung in enumerate(ladder.rungs):
            depth = rung.depth_for(rarity, lag)
            margins[shots] = np.exp(-depth)
            seconds = self._sweep(height % 2, rung, margins, batch, shots)
            weight = batch.weight(shots)
            lag = batch.floor.lag(shots, weight)
            # Both directions must have gone as deep as a better error could lag, and wide enough.
            deep = np.minimum(depth, earlier) >= lag - _ROUNDING
            wide = rung.width >= np.minimum(_WIDTH_PER_FAULT * (lag / rarity - 1), _AMPLE_WIDTH)
            # Under bias the quick sweeps fill with likely faults, and can both lose the best class.
            if not (rung.informed and ladder.rungs[max(height - 1, 0)].informed):
                wide &= batch.floor.bias[shots] < SOME_BIAS
            sound = deep & wide & (batch.floor.shortfall(shots, weight) == 0)
            going = ~(sound & ladder.settled(batch.agreement(shots), rung))
            shots, rarity, lag, earlier = shots[going], rarity[going], lag[going], depth[going]
            yield shots, seconds
            if not shots.size:
                break

    def _sweep(
        self, direction: int, rung: Rung, margins: FloatArray, batch: BeamBatch, shots: IntArray
    ) -> float:
        route = self._routes[direction]
        memory = _memory(route, rung.width, TAPE_NODES if len(batch.posteriors) else 0)
        seconds = _SECONDS_PER_TERM * len(route.terms) * len(shots) * rung.informed
        for some, guides in self._guided(direction, rung, batch, shots):
            progress = np.zeros(1, dtype=PROGRESS)
            arguments = route, guides, batch.syndromes, some, rung.width, margins, memory, progress
            while not sweep(*arguments, batch.findings, batch.posteriors, batch.single):
                pass
            seconds += _SECONDS_PER_EFFORT * int(progress["effort"][0])
        return seconds

    def _guided(
        self, direction: int, rung: Rung, batch: BeamBatch, shots: IntArray
    ) -> Iterator[tuple[IntArray, Guide]]:
        """Yield a few shots at a time with their guides, which the next few overwrite."""
        if batch.odds is None and not rung.informed:
            yield shots, self._plain_guides[direction]
            return
        route = self._routes[direction]
        rows = _GUIDE_BYTES // (16 * LANES * len(route.terms) + 1)
        size = LANES * max(min(rows, -(-len(shots) // LANES)), 1)
        room = self._guide_room(route, size)
        bias = batch.floor.bias[shots]
        softest = _SOFTEST if rung.width <= _AMPLE_WIDTH else 1
        softnesses = np.where(bias >= STRONG_BIAS, softest, bias >= SOME_BIAS)
        for softness in np.unique(softnesses).tolist():
            alike = shots[softnesses == softness]
            for some in np.split(alike, range(size, len(alike), size)):
                odds = self.outcomes.odds[None] if batch.odds is None else batch.odds[some]
                bits = batch.syndromes[some]
                yield some, self._look_ahead(route, bits, odds, rung.informed, softness, *room)

    def _guide_room(self, route: Route, shots: int) -> tuple[Beliefs, list[FloatArray]]:
        outcomes, terms = len(route.outcomes), len(route.terms)
        checks = self.outcomes.checks.shape[0]
        beliefs = Beliefs(*map(allocate, (outcomes, terms, checks, checks, checks, checks, 1)))
        sizes = outcomes + len(route.sections), terms
        return beliefs, [np.empty((shots, size)) for size in sizes]

    def _look_ahead(
        self,
        route: Route,
        syndromes: BitArray,
        odds: FloatArray,
        informed: bool,
        softness: int,
        beliefs: Beliefs,
        tables: list[FloatArray],
    ) -> Guide:
        guides, bold = Guide(odds, *tables), informed and self._light
        passes, trust = _PASSES if informed else 0, 0.9 if bold else 0.8
        trace, softness = _TRACE * bool(softness), max(softness, int(not bold))
        look_ahead(
            route, syndromes, passes, trust, self._least_weight, softness, trace, beliefs, guides
        )
        return guides


def _memory(route: Route, width: int, nodes: int) -> BeamMemory:
    # The three outcomes of a pair may each add as many states as there were.
    room, words = 4 * SLACK * width + RUN, route.flips.shape[1]
    states = States(
        records=np.empty(room, dtype=STATE),
        words=np.empty((words, room), dtype=np.uint64),
        scores=np.zeros(room),
        table=np.empty(16 * room + BINS, dtype=np.uint32),
    )
    unexplained = np.empty(words, dtype=np.uint64)
    return BeamMemory(
        states, np.empty(room, CHILD), np.empty(RUN), unexplained, np.empty(nodes, NODE)
    )
