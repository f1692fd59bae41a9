"""Estimate the time of a shot, by counting the work on a few shots of the problem's own noise.

How long the lists grow depends on how near the threshold the noise is, which no formula knows.
"""

from dataclasses import replace

import numpy as np

from css_decoders.engines.beam.ladder import Ladder
from css_decoders.engines.beam.sweeper import BeamBatch, Sweeper
from css_decoders.engines.shortcut import CheckedStage
from css_decoders.engines.stages import Need, PartShots

_TRIALS = (2, 14, 112)
# No further trial starts if it would pass the first of these, and none goes on past the second.
_ENOUGH_SECONDS, _MOST_SECONDS = 0.4, 1.0
_GROWTH_PER_RUNG = 1.7
_SECONDS_AROUND_A_SHOT, _SECONDS_PER_MATCHED_CHECK = 2e-6, 6e-8


def seconds_per_shot(first_stage: CheckedStage, sweeper: Sweeper, ladder: Ladder) -> float:
    """Return the estimate for a posterior. It counts operations, and so is the same everywhere."""
    rng, seconds, count = np.random.default_rng(0), 0.0, 0
    for size in _TRIALS:
        if count and seconds * size / count > _ENOUGH_SECONDS:
            break
        shots = PartShots(sweeper.outcomes.effects(sweeper.outcomes.draw(size, rng))[0])
        if matched := first_stage.settle_with(shots, Need.POSTERIOR, widening=0):
            seconds += _SECONDS_PER_MATCHED_CHECK * shots.syndromes.size
            shots = replace(shots[matched.left], witness=matched.witness)
        seconds += _trial(sweeper, ladder, shots) if len(shots) else 0
        count += size
    return _SECONDS_AROUND_A_SHOT + seconds / count


def _trial(sweeper: Sweeper, ladder: Ladder, shots: PartShots) -> float:
    batch = BeamBatch.start(sweeper.outcomes, shots, places=sweeper.places)
    total = 0.0
    for height, (unsettled, seconds) in enumerate(sweeper.ascent(ladder, batch)):
        total += seconds
        if unsettled.size and total > _MOST_SECONDS:
            ahead = np.arange(1, len(ladder.rungs) - height)
            return total + seconds * float((_GROWTH_PER_RUNG**ahead).sum())
    return total
