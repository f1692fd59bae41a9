"""A population of weighted Markov chains on errors, which move in step to be decoded together."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.rare.events import Events
from css_decoders.rare.replica import effective_count, resample
from numba_kernels.rare.moves import Errors, EventTable, draw_errors, propose

# Takes syndromes and true observables to (shots, kinds) numbers from 0 to 1.
Dangers = Callable[[BitArray, BitArray], FloatArray]


class Level(NamedTuple):
    """The distribution of errors ∝ Π (boost × odds) × (dangers · emphasis)."""

    boost: float
    emphasis: FloatArray


class Landscape:
    """The errors that a problem can have, and how near each comes to making a decoder fail."""

    def __init__(self, events: Events, dangers: Dangers) -> None:
        self.events, self.table = events, _event_table(events)
        self._dangers = dangers

    def draw(self, boost: float, count: int, rng: np.random.Generator) -> Errors:
        """Return independent errors, with all odds multiplied by `boost`."""
        mean = self.events.expected_count(boost)
        # Failures are common at the first boost, so no later error needs more room than these.
        room = min(int(mean + 12 * math.sqrt(mean)) + 24, len(self.table.site_odds))
        errors = Errors(
            events=np.zeros((count, room), dtype=np.int32),
            born=np.zeros((count, room), dtype=np.int32),
            counts=np.zeros(count, dtype=np.int64),
            flips=np.zeros((count, len(self.events.offset)), dtype=np.uint8),
        )
        draw_errors(self.table, errors, boost, rng)
        return errors

    def dangers(self, flips: BitArray) -> FloatArray:
        return self._dangers(*self.events.observed(flips))


class Chains:
    """Errors whose `weights` make them an unbiased sample of a level, its total weight included.

    For any f, Σ weight × f(error) estimates Σ f × Π (boost × odds) × (dangers · emphasis) over all
    errors, in units of exp(`log_unit`).
    """

    def __init__(
        self, landscape: Landscape, level: Level, draws: int, size: int, rng: np.random.Generator
    ) -> None:
        """Choose `size` chains among so many direct draws."""
        self._landscape, self._rng, self.level = landscape, rng, level
        self.errors = landscape.draw(level.boost, draws, rng)
        self.dangers = landscape.dangers(self.errors.flips)
        self.weights: FloatArray = self.importance / draws
        self.log_unit = landscape.events.log_total(level.boost)
        self.time = 0
        if self.weights.any():
            self._resample(size)

    @property
    def importance(self) -> FloatArray:
        return self.dangers @ self.level.emphasis

    def mean(self, values: FloatArray | IntArray) -> FloatArray:
        """Return the weighted mean of values that have one row for each chain."""
        return np.asarray(self.weights @ values / self.weights.sum())

    def older_than(self, time: int) -> float:
        """Return the mean number of events that were there at that time."""
        born, counts = self.errors.born, self.errors.counts
        present = np.arange(born.shape[1]) < counts[:, None]
        return float(self.mean((present & (born <= time)).sum(axis=1)))

    def descend(self, level: Level) -> None:
        """Reweigh the chains for another level, and split the heavy ones if the weights spread."""
        before, log_ratio = self.importance, math.log(level.boost / self.level.boost)
        self.level, fewest = level, self.errors.counts.min()
        self.weights *= np.exp(log_ratio * (self.errors.counts - fewest)) * self.importance / before
        total = self.weights.sum()
        self.weights /= total
        self.log_unit += log_ratio * fewest + math.log(total)
        if effective_count(self.weights) < 0.7 * len(self.weights):
            self._resample(len(self.weights))

    def step(self, share: float) -> None:
        """Make one Metropolis-Hastings move in each chain. `share` is as in `propose`."""
        self.time += 1
        trial, ratios = Errors._make(a.copy() for a in self.errors), np.empty(len(self.weights))
        table = self._landscape.table
        propose(table, trial, self.level.boost, share, self.time, self._rng, ratios)
        needed = self._rng.random(len(ratios)) * self.importance
        # No decoder is asked about a move that even the greatest danger could not redeem.
        hopeful = ratios * self.level.emphasis.sum() > needed
        changed = np.flatnonzero(hopeful & (trial.flips != self.errors.flips).any(axis=1))
        dangers = self.dangers.copy()
        if changed.size:
            dangers[changed] = self._landscape.dangers(trial.flips[changed])
        accepted = np.flatnonzero(ratios * (dangers @ self.level.emphasis) > needed)
        self.dangers[accepted] = dangers[accepted]
        for name in Errors._fields:
            getattr(self.errors, name)[accepted] = getattr(trial, name)[accepted]

    def _resample(self, size: int) -> None:
        chosen = resample(self.weights, size, self._rng)
        self.errors = Errors._make(array[chosen] for array in self.errors)
        self.dangers = self.dangers[chosen]
        self.weights = np.full(size, self.weights.sum() / size)


def _event_table(events: Events) -> EventTable:
    everything = np.ones((1, len(events.odds)), dtype=np.uint8)
    by_row = scipy.sparse.vstack([events.effects, everything], format="csr")
    odds_by_row = np.split(events.odds[by_row.indices], by_row.indptr[1:-1])
    degree = np.diff(events.effects.indptr).astype(np.int64)
    rows = np.zeros((len(degree), degree.max(initial=0)), dtype=np.int64)
    rows[np.arange(rows.shape[1]) < degree[:, None]] = events.effects.indices
    return EventTable(
        site=events.site.astype(np.int64),
        site_odds=events.site_odds,
        degree=degree,
        rows=rows,
        member_bounds=by_row.indptr.astype(np.int64),
        members=by_row.indices.astype(np.int64),
        running=np.concatenate([odds.cumsum() for odds in odds_by_row]),
    )
