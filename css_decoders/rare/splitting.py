"""Splitting: follow the dangerous errors from a rate at which they are common down to the true one.

The decoders assume the true noise throughout. Chains are reweighed as the rate falls, and the
heavy ones split, which is sequential Monte Carlo: its estimate is unbiased however poorly the
chains mix, though it then rests on rare, huge replicas.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from css_decoders.rare.chains import Chains, Dangers, Landscape, Level
from css_decoders.rare.events import Events
from css_decoders.rare.ladder import Stage, find_top, survey
from css_decoders.rare.replica import SHOTS_PER_REPLICA, RareSampler, Replica

_STEP_SECONDS = 1e-3
_POPULATIONS = (16, 32, 64, 128)
# The ladder is known only after the trial descent. Most take about this many steps.
_TYPICAL_STEPS = 600


class SplittingSampler(RareSampler):
    """Takes any problem and any decoders. `effort` scales the moves, to test what too few do."""

    name = "splitting"

    def __init__(
        self, events: Events, dangers: Dangers, seconds_per_shot: float, *, effort: float = 1.0
    ) -> None:
        self._events, self._landscape = events, Landscape(events, dangers)
        self._effort = effort
        fitting = [size for size in _POPULATIONS if size * seconds_per_shot <= _STEP_SECONDS]
        self._size = max(fitting, default=_POPULATIONS[0])
        self.cost = _TYPICAL_STEPS * self._size * seconds_per_shot

    @cached_property
    def _ladder(self) -> tuple[list[Stage], int]:
        """The stages, and the direct draws that the chains start from."""
        rng = np.random.default_rng(0)
        if (top := find_top(self._landscape, rng)) is None:
            return [], 0
        level, failure_rate = top
        draws = math.ceil(self._size / failure_rate)
        chains = Chains(self._landscape, level, draws, self._size, rng)
        return survey(self._landscape, chains), draws

    def replica(self, rng: np.random.Generator) -> Replica:
        stages, draws = self._ladder
        if not stages:
            return self._direct(rng)
        chains = Chains(self._landscape, stages[0].level, draws, self._size, rng)
        if not chains.weights.any():
            return Replica(*self._events.observed(chains.errors.flips[:1]), np.zeros(1))
        for level, core in self._way_down(stages):
            chains.step(1 / (1 + core))
            chains.descend(level)
        return self._collect(chains, stages[-1])

    def _way_down(self, stages: list[Stage]) -> Iterator[tuple[Level, float]]:
        """Yield a level for each step, evenly spaced in the log between those of the stages."""
        for upper, lower in pairwise(stages):
            steps = math.ceil(self._effort * upper.steps)
            start, end = (np.append(*stage.level) for stage in (upper, lower))
            for between in np.geomspace(start, end, steps + 1)[1:]:
                yield Level(between[0], between[1:]), upper.core

    def _collect(self, chains: Chains, last: Stage) -> Replica:
        """Keep the chains moving at the true odds, and return evenly spaced snapshots."""
        flips, weights = [], []
        snapshots = SHOTS_PER_REPLICA // self._size
        times = np.linspace(0, self._effort * 2 * last.steps, snapshots + 1).astype(int)
        for steps in np.diff(times):
            for _ in range(steps):
                chains.step(1 / (1 + last.core))
            flips.append(chains.errors.flips.copy())
            weights.append(chains.weights / chains.importance)
        unit = math.exp(chains.log_unit - self._events.log_total(1)) / snapshots
        return Replica(
            *self._events.observed(np.concatenate(flips)),
            weights=unit * np.concatenate(weights),
            mixed=chains.older_than(0) <= last.core / 2,
        )

    def _direct(self, rng: np.random.Generator) -> Replica:
        flips = self._landscape.draw(1.0, SHOTS_PER_REPLICA, rng).flips
        return Replica(*self._events.observed(flips), np.full(len(flips), 1 / len(flips)))
