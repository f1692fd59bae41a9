"""The one place where a quick, unproven stage is checked, and earns the right to settle shots.

A shortcut proposes an error for each shot, and says which shots it doubts. Its errors are checked
against the syndromes. Its margin is tried on seeded shots of the model in hand, and widened until
the engine behind it all but never overturns what it accepts. If no margin will do, it accepts
nothing, and its errors serve that engine as witnesses.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray, SparseArray
from css_decoders.engines.stages import (
    RESOLVED_GAP,
    ClassWeights,
    Need,
    PartShots,
    Settlement,
    Witness,
    sure_of,
)
from css_decoders.errors import AccuracyError
from css_decoders.problems.outcomes import Outcomes

# The nats that are added to a shortcut's own margin, in the order in which they are tried.
_WIDENINGS = (0.0, 2.0, 4.0, 8.0, 16.0)
# Mistakes may be too rare to see at the model's own rates, so the trial also raises them.
_RATE_FACTORS = (1, 2, 4)
# It stops short of firing this share of the checks, where shortcuts accept little and take long.
_DENSEST_RAISED = 0.16
# At each rate a trial draws this many syndrome bits, in at most so many shots.
_TRIAL_BITS, _MOST_SHOTS = 2**19, 2**13
# The engine is asked about at most this many of the accepted shots, and as many of the others.
_MOST_JUDGED = 64
# A shortcut may add this share to the engine's mistakes, and one mistake by chance.
_ADDED_SHARE, _BY_CHANCE = 0.03, 1
# At each rate it is asked for the gaps of this many syndrome bits, in at most so many shots.
_GAP_BITS, _MOST_GAPS = 2**14, 32
# An accepted gap may lie this far above the engine's.
_GAP_TOLERANCE = 1.0


@dataclass(frozen=True, eq=False)
class Proposal:
    """What a shortcut makes of a batch.

    Attributes:
        classes: (shots, observables) bits that the error of each shot flips.
        gaps: (shots,) a low estimate of the log odds of that class against the next.
        doubts: the shots that fall short of the margin.
        errors: (doubts, outcomes) CSR array of their errors. A row is empty if none was found.
    """

    classes: BitArray
    gaps: FloatArray
    doubts: IntArray
    errors: SparseArray


class Shortcut(Protocol):
    def propose(self, shots: PartShots, need: Need, widening: float) -> Proposal | None:
        """Return None if it does not apply. Threads may call this at once.

        It adds `widening` nats to its own margin and takes them off its gaps. They may be infinite.
        Unless only the choice is needed, it also doubts every gap under RESOLVED_GAP.
        """


Judge: TypeAlias = Callable[[PartShots, Need], ClassWeights]


class CheckedStage:
    """A shortcut as a stage, in front of the engine that judges it.

    Its trial depends on the model alone, and so a shot's result on nothing but that shot. Shots
    with rates of their own have no one model to try, and get the shortcut's own margin.
    """

    def __init__(self, shortcut: Shortcut, outcomes: Outcomes, judge: Judge) -> None:
        self._shortcut, self._outcomes, self._judge = shortcut, outcomes, judge
        self._widenings: dict[Need, float] = {}

    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement | None:
        return self.settle_with(shots, need, 0.0 if shots.rates else self.widening(need))

    def settle_with(self, shots: PartShots, need: Need, widening: float) -> Settlement | None:
        """Settle with a margin that has not been tried."""
        if (found := self._shortcut.propose(shots, need, widening)) is None:
            return None
        weights = sure_of(found.classes)
        if need is not Need.CHOICE:
            weights = replace(weights, floor=-found.gaps)
        if not found.doubts.size:
            return Settlement(weights, found.doubts)
        return Settlement(weights, found.doubts, self._witness(shots[found.doubts], found))

    def widening(self, need: Need) -> float:
        """Return the nats that this model adds to the shortcut's margin; infinity if none do."""
        need = need if need is Need.CHOICE else Need.POSTERIOR
        if need not in self._widenings:
            self._widenings[need] = self._try_choices() if need is Need.CHOICE else self._try_gaps()
        return self._widenings[need]

    def _witness(self, shots: PartShots, found: Proposal) -> Witness:
        """Return the errors of the doubtful shots, which must flip what the shortcut claims."""
        outcomes, classes = self._outcomes, found.classes[found.doubts]
        syndromes, flips = outcomes.effects(found.errors)
        fits = (syndromes == shots.syndromes).all(axis=1) & (flips == classes).all(axis=1)
        listed, binary = np.diff(found.errors.indptr) > 0, shots.syndromes.max(axis=1) <= 1
        if (listed & binary & ~fits).any():
            raise AccuracyError(
                "The first stage of the beam found an error that does not explain its shot. Try "
                "another engine, and please report this."
            )
        log_odds = outcomes.log_odds(found.errors, outcomes.odds_under(shots.rates))
        gaps = np.maximum(found.gaps[found.doubts], 0)
        return Witness(classes, np.where(fits, log_odds, -np.inf), gaps)

    def _try_choices(self) -> float:
        """The true class picks out the shortcut's mistakes, so the engine sees only those."""
        widenings = iter(_WIDENINGS)
        widening = next(widenings)
        for shots, truth in self._trial_shots():
            if (found := self._shortcut.propose(shots, Need.CHOICE, widening)) is None:
                break
            wrong = np.flatnonzero((found.classes != truth).any(axis=1))
            while wrong.size and self._adds_mistakes(shots[wrong], truth[wrong], widening):
                widening = next(widenings, math.inf)
        return widening

    def _adds_mistakes(self, wrong: PartShots, truth: BitArray, widening: float) -> bool:
        """Return whether the engine mends too many of the accepted among these mistakes."""

        def mended(shots: IntArray) -> float:
            if not (some := shots[:_MOST_JUDGED]).size:
                return 0.0
            leads = _leads(self._judge(wrong[some], Need.CHOICE), truth[some])
            return float((leads > 0).mean() * len(shots))

        accepted, _ = self._accepted(wrong, Need.CHOICE, widening)
        if accepted.sum() <= _BY_CHANCE:
            return False
        added = mended(np.flatnonzero(accepted))
        if added <= _BY_CHANCE:
            return False
        unavoidable = len(wrong) - added - mended(np.flatnonzero(~accepted))
        return added > _BY_CHANCE + _ADDED_SHARE * unavoidable

    def _try_gaps(self) -> float:
        """The engine resolves small gaps, so it sees the shots whose gaps are only just large."""
        widenings = (each for each in _WIDENINGS if each >= self.widening(Need.CHOICE))
        widening = next(widenings, math.inf)
        for shots, _ in self._trial_shots():
            while self._overstates_gaps(shots, widening):
                widening = next(widenings, math.inf)
        return widening

    def _overstates_gaps(self, shots: PartShots, widening: float) -> bool:
        accepted, found = self._accepted(shots, Need.POSTERIOR, widening)
        if found is None or not accepted.any():
            return False
        closest = np.argsort(np.where(accepted, found.gaps, np.inf), kind="stable")
        closest = closest[: min(accepted.sum(), _shots_of(_GAP_BITS, self._outcomes), _MOST_GAPS)]
        leads = _leads(self._judge(shots[closest], Need.POSTERIOR), found.classes[closest])
        return bool((leads < RESOLVED_GAP - _GAP_TOLERANCE).any())

    def _accepted(
        self, shots: PartShots, need: Need, widening: float
    ) -> tuple[BoolArray, Proposal | None]:
        accepted = np.zeros(len(shots), bool)
        if found := self._shortcut.propose(shots, need, widening):
            accepted[:] = True
            accepted[found.doubts] = False
        return accepted, found

    def _trial_shots(self) -> Iterator[tuple[PartShots, BitArray]]:
        """Yield the same shots each time, with their true classes."""
        outcomes, rng = self._outcomes, np.random.default_rng(0)
        count = min(_shots_of(_TRIAL_BITS, outcomes), _MOST_SHOTS)
        for factor in _RATE_FACTORS:
            syndromes, truth = outcomes.effects(outcomes.draw(count, rng, factor=factor))
            if factor > 1 and syndromes.sum() > _DENSEST_RAISED * syndromes.size:
                return
            yield PartShots(syndromes), truth


def _shots_of(bits: int, outcomes: Outcomes) -> int:
    return int(bits // max(outcomes.checks.shape[0], 1) + 1)


def _leads(weights: ClassWeights, classes: BitArray) -> FloatArray:
    """Return the log odds of each shot's given class against the likeliest of the others."""
    held, table = weights.holds(classes), weights.log_weights
    own, other = (np.where(slots, table, -np.inf).max(axis=1) for slots in (held, ~held))
    with np.errstate(invalid="ignore"):
        return np.asarray(own - other)
