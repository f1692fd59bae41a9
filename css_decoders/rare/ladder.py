"""A trial descent, which settles the levels of splitting and the steps that each needs.

Replicas then follow a fixed ladder. Had each adapted its own, it would be biased.
"""

import math
from dataclasses import dataclass

import numpy as np

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.rare.chains import Chains, Landscape, Level

# The top level is the first at which the teacher fails this often.
TOP_FAILURE_RATE = 0.01
_GLANCE, _SEARCH_SHOTS = 256, 1024
# Levels differ by this many standard deviations of the number of events, in the log of the boost.
_LEVEL_SPACING = 0.7
_FEWEST_STEPS, _MOST_STEPS = 8, 2000
_MOST_CHANGE_OF_EMPHASIS = 10.0


@dataclass(frozen=True)
class Stage:
    """A level, the moves that a chain makes on the way down from it, and the events it must keep.

    Attributes:
        core: about how many of an error's events make it dangerous.
    """

    level: Level
    steps: int
    core: float


def find_top(landscape: Landscape, rng: np.random.Generator) -> tuple[Level, float] | None:
    """Return the first level and its failure rate, or None if failures need or allow no boost."""
    boost, events = 1.0, landscape.events
    while boost * events.odds.min(initial=np.inf) < 2:
        dangers = _mean_dangers(landscape, boost, rng)
        if dangers[0] >= TOP_FAILURE_RATE:
            emphasis = 1 / np.maximum(dangers, dangers[0] / _MOST_CHANGE_OF_EMPHASIS)
            return (Level(boost, emphasis), dangers[0]) if boost > 1 else None
        rise = 1.2 if dangers[0] > TOP_FAILURE_RATE / 10 else 1.5
        boost *= max(rise, TOP_FAILURE_RATE / events.expected_count(boost))
    return None


def survey(landscape: Landscape, chains: Chains) -> list[Stage]:
    """Lead the chains down to the true odds. The last stage is there."""
    stages: list[Stage] = []
    core = _core(landscape, chains, float(chains.mean(chains.errors.counts)))
    while True:
        level, start = chains.level, chains.time
        counts: list[IntArray] = []
        shares = []
        # A level is done when half of the events that matter have been replaced.
        while len(counts) < _FEWEST_STEPS or (
            len(counts) < _MOST_STEPS and chains.older_than(start) > core / 2
        ):
            chains.step(1 / (1 + core))
            counts.append(chains.errors.counts.copy())
            shares.append(chains.dangers / chains.importance[:, None])
        core = _core(landscape, chains, float(np.mean(counts)))
        stages.append(Stage(level, len(counts), core))
        if level.boost == 1:
            return stages
        spread = max(float(np.std(counts)), 0.5)
        boost = max(level.boost * math.exp(-_LEVEL_SPACING / spread), 1.0)
        excess = np.ravel(counts) - np.mean(counts)
        means = (boost / level.boost) ** excess @ np.concatenate(shares)
        chains.descend(Level(boost, _balanced(level.emphasis, means)))


def _mean_dangers(landscape: Landscape, boost: float, rng: np.random.Generator) -> FloatArray:
    flips = landscape.draw(boost, _SEARCH_SHOTS, rng).flips
    dangers = landscape.dangers(flips[:_GLANCE])
    if dangers[:, 0].mean() > TOP_FAILURE_RATE / 4:
        dangers = np.concatenate([dangers, landscape.dangers(flips[_GLANCE:])])
    return np.asarray(dangers.mean(axis=0))


def _core(landscape: Landscape, chains: Chains, count: float) -> float:
    return max(count - landscape.events.expected_count(chains.level.boost), 1.0)


def _balanced(emphasis: FloatArray, means: FloatArray) -> FloatArray:
    """Return the emphasis that gives each kind of danger an equal share of the chains."""
    shares = emphasis * means / (emphasis @ means) * len(means)
    limit = _MOST_CHANGE_OF_EMPHASIS
    balanced: FloatArray = emphasis / np.where(shares > 0, shares.clip(1 / limit, limit), 1)
    return balanced / float(balanced.max())
