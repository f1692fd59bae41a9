"""Trials that settle the top level of splitting, the levels below it, and the steps at each.

Every replica then takes the same way down. Had each adapted its own, it would be biased.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray
from css_decoders.rare.chains import Chains, ErrorSampler, Level, TopLevel

# At the top level, each way to fail is met about this often.
_TOP_FAILURE_RATE = 0.01
_FIRST_SHOTS, _SEARCH_SHOTS = 256, 1024
# An outcome is scarce if its odds are this many decades below those of a typical one.
_SCARCE_DECADES = 1.5
_MOST_LIFTED_ODDS = 0.25
# Levels differ in height by this much, over the standard deviation of the chains' slopes.
_LEVEL_SPACING = 0.7
_FEWEST_STEPS, _MOST_STEPS = 8, 2000
_MOST_SLOWING = 4
_MOST_CHANGE_OF_MIXTURE = 10.0


@dataclass(frozen=True)
class PlannedLevel:
    """A level, and the moves that a chain makes on the way down from it.

    Attributes:
        excess: how many more outcomes a chain holds than a typical error. Those cause its risk.
    """

    level: Level
    steps: int
    excess: float


def find_top(sampler: ErrorSampler, rng: np.random.Generator) -> TopLevel | None:
    """Return the top level, or None if failures are common at the true odds, or never."""
    odds = _tempered(sampler, rng)
    if odds is None:
        return None
    true_odds, power = sampler.space.odds, 1.0
    for band in _scarce_bands(sampler):
        odds = _lifted(sampler, odds, band, rng)
        # A scarce fault also casts doubt on errors that lack it, by the root of its odds. This
        # power lifts that doubt as far as the odds were lifted.
        power = min(power, 2 * np.log(odds[band].max()) / np.log(true_odds[band].max()))
    risks = _sampled_risks(sampler, odds, rng)
    rate = max(risks[:, 0].mean(), _TOP_FAILURE_RATE)
    mixture = 1 / np.maximum((risks**power).mean(axis=0), rate / _MOST_CHANGE_OF_MIXTURE)
    return TopLevel(np.log(odds / true_odds), 1 - power, mixture, rate)


def plan_levels(
    sampler: ErrorSampler, chains: Chains, has_mixed: Callable[[Chains, int, float], bool]
) -> list[PlannedLevel]:
    """Lead the chains down to the true odds. The last level is there.

    A level is done when `has_mixed` says so of the chains, their time of arrival and their excess.
    """

    def excess_of(count: float) -> float:
        return max(count - sampler.space.expected_count(chains.odds), 1.0)

    levels: list[PlannedLevel] = []
    excess = excess_of(chains.mean(chains.errors.counts))
    while True:
        level, start = chains.level, chains.time
        counts: list[float] = []
        slopes, shares = [], []
        # Far down, a scarce fault is never replaced, however long the chains are given.
        most = min(_MOST_SLOWING * levels[0].steps, _MOST_STEPS) if levels else _MOST_STEPS
        while len(counts) < most and (
            not counts or len(counts) % _FEWEST_STEPS or not has_mixed(chains, start, excess)
        ):
            chains.step(1 / (1 + excess))
            counts.append(chains.errors.counts.mean())
            slopes.append(chains.slopes())
            shares.append(chains.softened(chains.risks) / chains.importance[:, None])
        excess = excess_of(float(np.mean(counts)))
        levels.append(PlannedLevel(level, len(counts), excess))
        if level.height == 0:
            return levels
        # The chains may all hold the same outcomes, though other errors have one more or less.
        spread = max(float(np.std(slopes)), float(np.mean(slopes) / np.mean(counts).clip(1)) / 2)
        drop = min(_LEVEL_SPACING / max(spread, _LEVEL_SPACING), level.height)
        means = np.exp(-drop * (np.ravel(slopes) - np.min(slopes))) @ np.concatenate(shares)
        chains.descend(Level(level.height - drop, _balanced(level.mixture, means)))


def _tempered(sampler: ErrorSampler, rng: np.random.Generator) -> FloatArray | None:
    """Return the odds to the greatest power below 1 at which failures are common."""
    space, power = sampler.space, 1.0
    weights = -np.log(space.odds)
    while power * weights.max(initial=0) > 0.1:
        odds, rate = space.odds**power, 0.0
        if space.expected_count(odds) > _TOP_FAILURE_RATE:
            rate = _sampled_risks(sampler, odds, rng)[:, 0].mean()
        if rate >= _TOP_FAILURE_RATE:
            return odds if power < 1 else None
        rise = 1.2 if rate > _TOP_FAILURE_RATE / 10 else 1.5
        typical_weight = np.average(weights, weights=odds * weights)
        power = max(power - math.log(rise) / typical_weight, 0.8 * power)
    return None


def _scarce_bands(sampler: ErrorSampler) -> list[BoolArray]:
    """Return masks of the scarce outcomes, a decade of odds in each, the likeliest first."""
    space = sampler.space
    decades = np.log10(space.odds)
    typical = np.average(decades[~space.silent], weights=space.odds[~space.silent])
    band = np.where(space.silent, -1, np.floor(typical - _SCARCE_DECADES - decades))
    return [band == number for number in np.unique(band[band >= 0])]


def _lifted(
    sampler: ErrorSampler, odds: FloatArray, band: BoolArray, rng: np.random.Generator
) -> FloatArray:
    """Raise the odds of a band of outcomes until they cause failures of their own.

    A way to fail by a few scarce faults can dominate at the true odds, and still be far rarer than
    others at tempered odds. The chains would then never meet it.
    """
    others = sampler.draw(odds * ~band, _SEARCH_SHOTS, rng).flips
    before, own = sampler.risks(others)[:, 0], odds * band
    own *= max(_TOP_FAILURE_RATE / own.sum(), 1)
    while own.max() < _MOST_LIFTED_ODDS:
        added = sampler.draw(own, _SEARCH_SHOTS, rng).flips
        if (hit := added.any(axis=1)).any():
            rise = sampler.risks((others ^ added)[hit])[:, 0] - before[hit]
            if rise.clip(0).sum() >= _TOP_FAILURE_RATE * _SEARCH_SHOTS:
                break
        own *= 1.5
    return np.where(band, own, odds)


def _sampled_risks(sampler: ErrorSampler, odds: FloatArray, rng: np.random.Generator) -> FloatArray:
    flips = sampler.draw(odds, _SEARCH_SHOTS, rng).flips
    risks = sampler.risks(flips[:_FIRST_SHOTS])
    if risks[:, 0].mean() > _TOP_FAILURE_RATE / 4:
        risks = np.concatenate([risks, sampler.risks(flips[_FIRST_SHOTS:])])
    return risks


def _balanced(mixture: FloatArray, means: FloatArray) -> FloatArray:
    """Return the mixture that gives each kind of risk an equal share of the chains."""
    shares = mixture * means / (mixture @ means) * len(means)
    limit = _MOST_CHANGE_OF_MIXTURE
    balanced: FloatArray = mixture / np.where(shares > 0, shares.clip(1 / limit, limit), 1)
    return balanced / float(balanced.max())
