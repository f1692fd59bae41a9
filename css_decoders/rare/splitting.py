"""Splitting: follow the risky errors from odds at which they are common down to the true ones.

The decoders assume the true noise throughout. Chains are reweighed as the odds fall, and the heavy
ones split, which is sequential Monte Carlo: its estimate is unbiased however poorly the chains
mix, though it then rests on rare, huge replicas. The errors near the lightest logical errors, which
chains can miss, are drawn directly instead. Each error counts in just one of the two samples.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.rare.chains import Chains, ErrorSampler, Level, TopLevel
from css_decoders.rare.levels import PlannedLevel, find_top, plan_levels
from css_decoders.rare.light_logicals import LightLogicals
from css_decoders.rare.replica import SHOTS_PER_REPLICA, RareSampler, Replica

_STEP_SECONDS = 1e-3
_POPULATIONS = (16, 32, 64, 128)
# The levels are known only after the trial descent. Most take about this many steps in all.
_TYPICAL_STEPS = 600
_SHOTS_OF_EACH_SAMPLE = SHOTS_PER_REPLICA // 2
# Where a smaller share of the chains is far from the light logicals, their mixing matters less.
_SIGNIFICANT_SHARE = 0.25


class SplittingSampler(RareSampler):
    """Takes any problem and any decoders. `effort` scales the moves, to test what too few do."""

    name, version = "splitting", 3

    def __init__(
        self,
        sampler: ErrorSampler,
        logicals: LightLogicals,
        seconds_per_shot: float,
        *,
        effort: float = 1.0,
    ) -> None:
        self._sampler, self._space, self._logicals = sampler, sampler.space, logicals
        self._effort, self.lower_bound = effort, logicals.lower_bound
        fitting = [size for size in _POPULATIONS if size * seconds_per_shot <= _STEP_SECONDS]
        self._size = max(fitting, default=_POPULATIONS[0])
        self.cost = _TYPICAL_STEPS * self._size * seconds_per_shot

    @cached_property
    def _plan(self) -> tuple[TopLevel, list[PlannedLevel]] | None:
        rng = np.random.default_rng(0)
        if not self._logicals or (top := find_top(self._sampler, rng)) is None:
            return None
        chains = Chains(self._sampler, top, self._size, rng)
        return top, plan_levels(self._sampler, chains, self._has_mixed)

    def replica(self, rng: np.random.Generator) -> Replica:
        if self._plan is None:
            flips = self._sampler.draw(self._space.odds, SHOTS_PER_REPLICA, rng).flips
            return Replica(*self._space.observed(flips), np.full(len(flips), 1 / len(flips)))
        top, levels = self._plan
        samples, mixed = [self._near_logicals(rng)], True
        chains = Chains(self._sampler, top, self._size, rng)
        if chains.weights.any():
            for level, excess in self._way_down(levels):
                chains.step(1 / (1 + excess))
                chains.descend(level)
            samples += self._snapshots(chains, levels[-1])
            mixed = self._has_mixed(chains, 0, levels[-1].excess)
        flips, weights = map(np.concatenate, zip(*samples, strict=True))
        return Replica(*self._space.observed(flips), weights, mixed=mixed)

    def _near_logicals(self, rng: np.random.Generator) -> tuple[BitArray, FloatArray]:
        """Return the flips and weights of a sample of the errors near the light logicals."""
        background = self._sampler.draw(self._space.odds, _SHOTS_OF_EACH_SAMPLE, rng)
        errors = self._logicals.draw(self._sampler.as_matrix(background), rng)
        flips = (errors.astype(np.uint8) @ self._space.effects.T).toarray() & 1
        near = self._logicals.are_near(errors, self._sampler.risks(flips))
        return flips, near * self._logicals.weights(errors) / len(flips)

    def _way_down(self, levels: list[PlannedLevel]) -> Iterator[tuple[Level, float]]:
        """Yield a level for each step, evenly spaced between the planned ones."""
        for upper, lower in pairwise(levels):
            points = math.ceil(self._effort * upper.steps) + 1
            heights = np.linspace(upper.level.height, lower.level.height, points)
            mixtures = np.geomspace(upper.level.mixture, lower.level.mixture, points)
            for height, mixture in zip(heights[1:], mixtures[1:], strict=True):
                yield Level(height, mixture), upper.excess

    def _snapshots(
        self, chains: Chains, last: PlannedLevel
    ) -> Iterator[tuple[BitArray, FloatArray]]:
        """Keep the chains moving at the true odds, and yield flips and weights now and then."""
        snapshots = _SHOTS_OF_EACH_SAMPLE // self._size
        unit = math.exp(chains.log_unit - self._space.log_total(self._space.odds)) / snapshots
        times = np.linspace(0, self._effort * 2 * last.steps, snapshots + 1).astype(int)
        for steps in np.diff(times):
            for _ in range(steps):
                chains.step(1 / (1 + last.excess))
            weights = unit * chains.weights / chains.importance
            yield chains.errors.flips.copy(), weights * self._are_far(chains)

    def _are_far(self, chains: Chains) -> BoolArray:
        return ~self._logicals.are_near(self._sampler.as_matrix(chains.errors), chains.risks)

    def _has_mixed(self, chains: Chains, since: int, excess: float) -> bool:
        """Return whether the chains that count have replaced half of the outcomes that matter."""
        far = self._are_far(chains)
        kept = chains.mean(far * chains.older_than(since))
        return kept <= max(chains.mean(far), _SIGNIFICANT_SHARE) * excess / 2
