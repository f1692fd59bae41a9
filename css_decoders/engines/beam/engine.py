"""Approximate class weights, from sweeps that keep only the likeliest states of a trellis."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.engines.base import ClassWeights, Engine, FaultPosteriors, ShotRates
from css_decoders.engines.beam import ladder
from css_decoders.engines.beam.cost import seconds_per_shot
from css_decoders.engines.beam.explanation import Explainer
from css_decoders.engines.beam.ladder import Ladder
from css_decoders.engines.beam.order import find_order
from css_decoders.engines.beam.readout import (
    class_weights,
    missed_share,
    with_resolved_gaps,
    with_witness,
)
from css_decoders.engines.beam.sweeper import TAPE_NODES, BeamBatch, Sweeper
from css_decoders.engines.erasure import ErasureStage
from css_decoders.engines.matching import MatchingShortcut
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.shortcut import CheckedStage
from css_decoders.engines.stages import (
    RESOLVED_GAP,
    InferenceStage,
    Need,
    PartShots,
    Settlement,
    Witness,
)
from css_decoders.errors import UnsupportedError
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.problem import DecodingProblem

MAX_FAULTS = 2_000_000
MAX_STATE_BITS = 1024
MAX_WIDTH = 2**18
_SECONDS_PER_BRANCH = 5e-9
# A sweep seldom makes more additions than this for each state and section.
_NODES_PER_STATE = 4
_ALTERNATIVE = "Use a smaller code, or compare matching and BP-OSD alone (--decoders mwpm,bposd)."
_BY_MATCHING = (
    "The model is a graph, so matching decodes it, if Stim wrote it with --decompose_errors: "
    "pymatching predict --dem model.dem --in shots.b8 --in_format b8 --out predictions.01 "
    "--out_format 01 --enable_correlations"
)


class BeamEngine(Engine):
    """Sweeps each shot forward and backward, ever wider, until the sweeps agree.

    A shot's result depends on nothing but that shot. A `beam_width` that can hold every state
    turns pruning off.
    """

    name = "beam"
    exact = False
    # The few doubtful shots of a batch should still fill the lanes of the wider sweeps.
    least_batch = 128
    likeliest_share = 0.15

    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None:
        self._problem, self._chosen_width = problem, options.beam_width
        _refuse_above(MAX_FAULTS, problem.num_faults, "faults")
        _refuse_above(MAX_STATE_BITS, problem.num_observables, "observables")
        self._outcomes = outcomes = Outcomes(problem)
        self._order = find_order(problem, outcomes)
        self._sweeper = Sweeper(outcomes, self._order)
        self.state_bits = self._sweeper.state_bits
        if self.state_bits > MAX_STATE_BITS:
            advice = _BY_MATCHING if MatchingShortcut(outcomes).graph else _ALTERNATIVE
            _refuse_above(
                MAX_STATE_BITS, self.state_bits, "checks and observables open at once", advice
            )
        self.width = min(int(options.beam_width or ladder.DEFAULT_WIDTH), 2**self.state_bits)
        if self.width > MAX_WIDTH:
            raise UnsupportedError(
                f"beam_width is {self.width:,}, which would need too much memory. Give at most "
                f"{MAX_WIDTH:,}."
            )
        matching = MatchingShortcut(outcomes, caution=1 / ladder.strictness(self.width))
        self._first_stage = CheckedStage(matching, outcomes, self._weigh)
        self.summary = f"up to {self.width} states of {self.state_bits} bits"

    @cached_property
    def cost(self) -> float:  # type: ignore[override]
        if self._holds(2**self.state_bits):
            return _SECONDS_PER_BRANCH * self.width * len(self._outcomes.odds)
        return seconds_per_shot(
            self._first_stage, self._sweeper, ladder.posterior_ladder(self.width)
        )

    def shortcuts(self) -> list[InferenceStage]:
        erasure = ErasureStage(self._outcomes)
        return [erasure] if self._holds(2**self.state_bits) else [erasure, self._first_stage]

    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement:
        return Settlement(self._weigh(shots, need), np.empty(0, np.int64))

    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        return self._weigh(PartShots(syndromes), Need.POSTERIOR)

    def reweigh(
        self,
        syndromes: BitArray,
        rates: ShotRates,
        rng: np.random.Generator,
        *,
        tails: bool = False,
    ) -> ClassWeights:
        return self._weigh(PartShots(syndromes, rates), Need.POSTERIOR)

    def weigh_faults(
        self, syndromes: BitArray, observed: BitArray | None, rng: np.random.Generator
    ) -> FaultPosteriors:
        sweeper = self._without_classes if observed is None else self._given_classes
        if observed is not None:
            syndromes = np.hstack([syndromes, observed])
        outcomes, states = sweeper.outcomes, 2**sweeper.state_bits
        unpruned = self._holds(states) and states * len(outcomes.odds) < TAPE_NODES
        width = self._taped_width(sweeper)
        steps = ladder.unpruned_ladder(states) if unpruned else ladder.likelihood_ladder(width)
        batch = BeamBatch.start(outcomes, PartShots(syndromes), places=1, traced=True)
        error, converged, guesses = self._climb(sweeper, steps, batch, unpruned)
        log_odds = np.maximum(-batch.weight(np.arange(len(syndromes))), guesses.log_odds)
        probabilities = np.minimum(batch.posteriors @ outcomes.faults.T, 1)
        return FaultPosteriors(log_odds + outcomes.log_nothing, probabilities, error, converged)

    def likely_errors(self, shots: PartShots, classes: BitArray) -> BoolArray:
        """Return (shots, outcomes) bits of an error of each shot's class; zeros if it has none."""
        sweeper = self._given_classes
        given = PartShots(np.hstack([shots.syndromes, classes]), shots.rates)
        batch = replace(
            BeamBatch.start(sweeper.outcomes, given, places=1, traced=True), single=True
        )
        self._climb(sweeper, ladder.error_ladder(self._taped_width(sweeper)), batch, False)
        return batch.posteriors > 0

    def _taped_width(self, sweeper: Sweeper) -> int:
        sections = len(sweeper.schedules[0].open_checks)
        return max(min(self.width, TAPE_NODES // (_NODES_PER_STATE * sections)), 1)

    def _weigh(self, shots: PartShots, need: Need) -> ClassWeights:
        outcomes, observables = self._outcomes, self._problem.num_observables
        climb = ladder.prediction_ladder if need is Need.CHOICE else ladder.posterior_ladder
        steps, places = climb(self.width), self._sweeper.places
        if unpruned := self._holds(2**self.state_bits):
            steps, places = ladder.unpruned_ladder(self.width), 2 ** max(observables - 1, 0)
        batch = BeamBatch.start(outcomes, shots, places=places)
        error, converged, guesses = self._climb(self._sweeper, steps, batch, unpruned)
        log_nothing = outcomes.log_nothing_under(shots.rates)
        blind_zone = None if unpruned else batch.floor.rarity
        weights = class_weights(batch.findings, observables, log_nothing, blind_zone)
        for witness in guesses, shots.witness:
            if witness and witness.log_odds.max() > -np.inf:
                weights = with_witness(weights, witness, log_nothing)
        if need is not Need.CHOICE:
            # Sweeps that agree have still not converged if a class that all missed could matter.
            missed = missed_share(weights, observables)
            weights = with_resolved_gaps(weights, observables, RESOLVED_GAP)
            error, converged = np.maximum(error, missed), converged & (missed <= ladder.TOLERANCE)
        return replace(weights, error=error, converged=converged)

    def _holds(self, states: int) -> bool:
        """Return whether the user chose a width that can hold this many states."""
        return states <= min(self._chosen_width or 0, MAX_WIDTH)

    def _climb(
        self, sweeper: Sweeper, steps: Ladder, batch: BeamBatch, unpruned: bool
    ) -> tuple[FloatArray, BoolArray, Witness]:
        """Fill in the batch. Return each shot's error, whether it converged, and any guesses."""
        shots, observables = len(batch.syndromes), sweeper.outcomes.observables.shape[0]
        unsettled = sweeper.climb(steps, batch)
        guesses = Witness(
            np.zeros((shots, observables), np.uint8), np.full(shots, -np.inf), np.zeros(shots)
        )
        if unpruned:
            return np.zeros(shots), np.ones(shots, dtype=bool), guesses
        if batch.dead().size:
            self._rescue(sweeper, batch, guesses)
        error, converged = batch.agreement(np.arange(shots)).error, np.ones(shots, dtype=bool)
        converged[unsettled] = error[unsettled] <= ladder.TOLERANCE
        return error, converged, guesses

    def _rescue(self, sweeper: Sweeper, batch: BeamBatch, guesses: Witness) -> None:
        """Prove the shots that died out impossible, or sweep them wider, or at last guess."""
        outcomes, errors = sweeper.outcomes, {}
        for shot in batch.dead():
            odds = outcomes.odds if batch.odds is None else batch.odds[shot]
            explainer = sweeper.explainer if batch.odds is None else Explainer(outcomes, odds)
            if (error := explainer.explain(batch.syndromes[shot])) is not None:
                errors[shot] = error, np.log(odds[error]).sum()
            else:
                batch.findings.summaries[["distance", "growth"]][shot] = 0, 0
        sweeper.climb(ladder.rescue_ladder(self.width), batch, np.array([*errors], dtype=np.int64))
        for shot in errors.keys() & set(batch.dead()):
            error, guesses.log_odds[shot] = errors[shot]
            guesses.classes[shot] = outcomes.observables[:, error].sum(axis=1) % 2
            if len(batch.posteriors):
                batch.posteriors[shot, error] = 1

    @cached_property
    def _without_classes(self) -> Sweeper:
        problem = replace(self._problem, observables=self._problem.observables[:0])
        return Sweeper(Outcomes(problem), self._order)

    @cached_property
    def _given_classes(self) -> Sweeper:
        return Sweeper(Outcomes(self._problem.with_observables_as_checks()), self._order)


def _refuse_above(limit: int, count: int, what: str, advice: str = _ALTERNATIVE) -> None:
    if count > limit:
        raise UnsupportedError(f"There are {count:,} {what}, and the limit is {limit:,}. {advice}")
