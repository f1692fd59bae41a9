"""Approximate class weights, from sweeps that keep only the likeliest states of a trellis."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.engines.base import ClassWeights, Engine, FaultPosteriors, ShotRates
from css_decoders.engines.beam import ladder
from css_decoders.engines.beam.cost import seconds_per_shot
from css_decoders.engines.beam.explanation import Explainer
from css_decoders.engines.beam.ladder import Ladder
from css_decoders.engines.beam.order import find_order
from css_decoders.engines.beam.readout import class_weights, missed_share, record_guess
from css_decoders.engines.beam.sweeper import TAPE_NODES, BeamBatch, Sweeper
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import UnsupportedError
from css_decoders.problems.outcomes import Outcomes, odds_of, rarity_of
from css_decoders.problems.problem import DecodingProblem

MAX_FAULTS = 2_000_000
MAX_STATE_BITS = 1024
MAX_WIDTH = 2**18
_SECONDS_PER_BRANCH = 5e-9
# A sweep seldom makes more additions than this for each state and section.
_NODES_PER_STATE = 4
# Where faults are commoner than this, the width limits a list before the depth does.
_LEAST_RARITY = 4.5
_ALTERNATIVE = "Use a smaller code, or compare matching and BP-OSD alone (--decoders mwpm,bposd)."


class BeamEngine(Engine):
    """Sweeps each shot forward and backward, ever wider, until the sweeps agree.

    A shot's result depends on nothing but that shot. A `beam_width` that can hold every state
    turns pruning off.
    """

    name = "beam"
    exact = False
    # The few doubtful shots of a batch should still fill the lanes of the wider sweeps.
    least_batch = 128

    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None:
        self._problem, self._chosen_width = problem, options.beam_width
        _refuse_above(MAX_FAULTS, problem.num_faults, "faults")
        _refuse_above(MAX_STATE_BITS, problem.num_observables, "observables")
        outcomes = Outcomes(problem)
        self._rarity = max(float(rarity_of(outcomes.odds[None])[0]), _LEAST_RARITY)
        self._order = find_order(outcomes)
        self._sweeper = Sweeper(outcomes, self._order, self._order[::-1])
        self.state_bits = self._sweeper.state_bits
        _refuse_above(MAX_STATE_BITS, self.state_bits, "checks and observables open at once")
        self.width = min(int(options.beam_width or ladder.DEFAULT_WIDTH), 2**self.state_bits)
        if self.width > MAX_WIDTH:
            raise UnsupportedError(
                f"beam_width is {self.width:,}, which would need too much memory. Give at most "
                f"{MAX_WIDTH:,}."
            )
        if self._holds(2**self.state_bits):
            self.cost = _SECONDS_PER_BRANCH * self.width * len(outcomes.odds)
        else:
            steps = ladder.posterior_ladder(self.width, self._rarity)
            self.cost = seconds_per_shot(self._sweeper, steps)
        self.summary = f"up to {self.width} states of {self.state_bits} bits"

    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        return self._posterior(syndromes, None)

    def weigh_likeliest(self, syndromes: BitArray, rng: np.random.Generator) -> ClassWeights:
        return self._weigh(syndromes, None, ladder.prediction_ladder(self.width, self._rarity))

    def reweigh(
        self,
        syndromes: BitArray,
        rates: ShotRates,
        rng: np.random.Generator,
        *,
        tails: bool = False,
    ) -> ClassWeights:
        return self._posterior(syndromes, rates)

    def weigh_faults(
        self, syndromes: BitArray, observed: BitArray | None, rng: np.random.Generator
    ) -> FaultPosteriors:
        sweeper = self._without_classes if observed is None else self._given_classes
        if observed is not None:
            syndromes = np.hstack([syndromes, observed])
        outcomes, sections = sweeper.outcomes, len(sweeper.schedules[0].open_checks)
        states = 2**sweeper.state_bits
        unpruned = self._holds(states) and states * len(outcomes.odds) < TAPE_NODES
        width = max(min(self.width, TAPE_NODES // (_NODES_PER_STATE * sections)), 1)
        steps = (
            ladder.unpruned_ladder(states)
            if unpruned
            else ladder.likelihood_ladder(width, self._rarity)
        )
        batch = BeamBatch.start(outcomes, syndromes, None, places=1, traced=True)
        error, converged = self._climb(sweeper, steps, batch, unpruned)
        weights = class_weights(batch.findings, 0, outcomes.log_nothing, None)
        probabilities = np.minimum(batch.posteriors @ outcomes.faults.T, 1)
        return FaultPosteriors(weights.log_weights[:, 0], probabilities, error, converged)

    def _posterior(self, syndromes: BitArray, rates: ShotRates | None) -> ClassWeights:
        """Sweeps that agree have still not converged if a class that all missed could matter."""
        weights = self._weigh(syndromes, rates, ladder.posterior_ladder(self.width, self._rarity))
        assert weights.error is not None
        assert weights.converged is not None
        missed = missed_share(weights, self._problem.num_observables)
        return replace(
            weights,
            error=np.maximum(weights.error, missed),
            converged=weights.converged & (missed <= ladder.TOLERANCE),
        )

    def _weigh(self, syndromes: BitArray, rates: ShotRates | None, steps: Ladder) -> ClassWeights:
        outcomes, observables = self._sweeper.outcomes, self._problem.num_observables
        odds, log_nothing = (
            (None, outcomes.log_nothing) if rates is None else odds_of(rates.singles, rates.pairs)
        )
        places = self._sweeper.places
        if unpruned := self._holds(2**self.state_bits):
            steps, places = ladder.unpruned_ladder(self.width), 2 ** max(observables - 1, 0)
        batch = BeamBatch.start(outcomes, syndromes, odds, places=places)
        error, converged = self._climb(self._sweeper, steps, batch, unpruned)
        weights = class_weights(
            batch.findings, observables, log_nothing, None if unpruned else self._rarity
        )
        return replace(weights, error=error, converged=converged)

    def _holds(self, states: int) -> bool:
        """Return whether the user chose a width that can hold this many states."""
        return states <= min(self._chosen_width or 0, MAX_WIDTH)

    def _climb(
        self, sweeper: Sweeper, steps: Ladder, batch: BeamBatch, unpruned: bool
    ) -> tuple[FloatArray, BoolArray]:
        """Fill in the batch. Return each shot's error, and whether it converged."""
        shots = len(batch.syndromes)
        unsettled = sweeper.climb(steps, batch)
        if unpruned:
            return np.zeros(shots), np.ones(shots, dtype=bool)
        if batch.dead().size:
            self._rescue(sweeper, batch)
        error, converged = batch.agreement(slice(None)).error, np.ones(shots, dtype=bool)
        converged[unsettled] = error[unsettled] <= ladder.TOLERANCE
        return error, converged

    def _rescue(self, sweeper: Sweeper, batch: BeamBatch) -> None:
        """Prove the shots that died out impossible, or sweep them wider, or at last guess."""
        outcomes, guesses = sweeper.outcomes, {}
        for shot in batch.dead():
            odds = outcomes.odds if batch.odds is None else batch.odds[shot]
            explainer = sweeper.explainer if batch.odds is None else Explainer(outcomes, odds)
            if (guess := explainer.explain(batch.syndromes[shot])) is not None:
                guesses[shot] = guess, float(np.log(odds[guess]).sum())
            else:
                batch.findings.summaries[["distance", "growth"]][shot] = 0, 0
        sweeper.climb(ladder.rescue_ladder(self.width), batch, np.array([*guesses], dtype=np.int64))
        for shot in guesses.keys() & set(batch.dead()):
            guess, log_odds = guesses[shot]
            flipped = outcomes.observables[:, guess].sum(axis=1) % 2
            record_guess(batch.findings, shot, flipped, log_odds)
            if len(batch.posteriors):
                batch.posteriors[shot, guess] = 1

    @cached_property
    def _without_classes(self) -> Sweeper:
        problem = replace(self._problem, observables=self._problem.observables[:0])
        return Sweeper(Outcomes(problem), self._order, self._order[::-1])

    @cached_property
    def _given_classes(self) -> Sweeper:
        """A known observable is one more check. It reaches everywhere, so it closes last."""
        checks, observables = self._problem.checks, self._problem.observables
        both = scipy.sparse.vstack([checks, observables], format="csc")
        problem = replace(self._problem, checks=both, observables=observables[:0])
        last = np.arange(checks.shape[0], both.shape[0])
        orders = (np.concatenate([order, last]) for order in (self._order, self._order[::-1]))
        return Sweeper(Outcomes(problem), *orders)


def _refuse_above(limit: int, count: int, what: str) -> None:
    if count > limit:
        raise UnsupportedError(
            f"There are {count:,} {what}, and the limit is {limit:,}. {_ALTERNATIVE}"
        )
