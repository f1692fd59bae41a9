"""A population of weighted Markov chains on errors, which move in step to be decoded together."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.special import xlogy

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray, SparseArray
from css_decoders.problems.error_space import ErrorSpace
from css_decoders.rare.replica import effective_count, resample
from numba_kernels.rare.moves import Errors, OutcomeTable, add_up_odds, draw_errors, propose

# Takes syndromes and true observables to (shots, kinds) numbers from 0 to 1, which say how near
# each shot comes to a failure of each kind.
Risks = Callable[[BitArray, BitArray], FloatArray]


class TopLevel(NamedTuple):
    """Odds at which failures are common.

    Attributes:
        tilt: (outcomes,) the log of those odds over the true ones.
        softening: how far below 1 the power of the risks is.
        mixture: the weight of each kind of risk.
    """

    tilt: FloatArray
    softening: float
    mixture: FloatArray
    failure_rate: float


class Level(NamedTuple):
    """Errors with weight Π odds × exp(h × tilt), times risks^(1 − h × softening) · mixture.

    The height h runs from 1, at the top, to 0, where the odds and the risks are the true ones.
    """

    height: float
    mixture: FloatArray


class ErrorSampler:
    """Draws errors at any odds, and finds their risks."""

    def __init__(self, space: ErrorSpace, risks: Risks) -> None:
        self.space, self._risks, self._table = space, risks, _outcome_table(space)

    def table(self, odds: FloatArray) -> OutcomeTable:
        """Return what the kernels need to know of the outcomes, when they have these odds."""
        running = np.empty(len(self._table.members))
        add_up_odds(self._table, odds, running)
        site_odds = np.bincount(self.space.site, odds).astype(float)
        return self._table._replace(site_odds=site_odds, running=running)

    def draw(self, odds: FloatArray, count: int, rng: np.random.Generator) -> Errors:
        """Return independent errors whose outcomes have these odds."""
        mean = self.space.expected_count(odds)
        # Failures are common at the top level, so no later error needs more room than these.
        room = min(int(mean + 12 * math.sqrt(mean)) + 24, len(self.space.outcome_at))
        errors = Errors(
            outcomes=np.zeros((count, room), dtype=np.int32),
            born=np.zeros((count, room), dtype=np.int32),
            counts=np.zeros(count, dtype=np.int64),
            flips=np.zeros((count, len(self.space.offset)), dtype=np.uint8),
        )
        if mean:
            draw_errors(self.table(odds), errors, rng)
        return errors

    def risks(self, flips: BitArray) -> FloatArray:
        return self._risks(*self.space.observed(flips))

    def as_matrix(self, errors: Errors) -> SparseArray:
        """Return an (errors, outcomes) array with ones at the outcomes of each error."""
        columns, bounds = errors.outcomes[_filled(errors)], np.append(0, errors.counts.cumsum())
        shape = len(errors.counts), len(self.space.odds)
        return scipy.sparse.csr_array((np.ones(len(columns)), columns, bounds), shape)


class Chains:
    """Errors whose `weights` make them an unbiased sample of a level, its total weight included.

    For any f, Σ weight × f(error) estimates the sum over all errors of f times the level's weight,
    in units of exp(`log_unit`).
    """

    def __init__(
        self, sampler: ErrorSampler, top: TopLevel, size: int, rng: np.random.Generator
    ) -> None:
        """Choose `size` chains among direct draws at the top level, of which about as many fail."""
        self._sampler, self._top, self._rng = sampler, top, rng
        self._set_level(Level(1.0, top.mixture))
        draws = math.ceil(size / top.failure_rate)
        self.errors = sampler.draw(self.odds, draws, rng)
        self.risks = sampler.risks(self.errors.flips)
        self.weights: FloatArray = self.importance / draws
        self.log_unit = sampler.space.log_total(self.odds)
        self.time = 0
        if self.weights.any():
            self._resample(size)

    @property
    def importance(self) -> FloatArray:
        return self.softened(self.risks) @ self.level.mixture

    def softened(self, risks: FloatArray) -> FloatArray:
        """Return risks to the power of this level."""
        return np.asarray(risks ** (1 - self.level.height * self._top.softening))

    def _tilts(self) -> FloatArray:
        """Return the sum of the tilt over each chain's outcomes."""
        each = self._top.tilt[self.errors.outcomes] * _filled(self.errors)
        return np.asarray(each.sum(axis=1))

    def slopes(self) -> FloatArray:
        """Return how fast the log of each chain's weight in the level grows with the height."""
        terms = self.softened(self.risks) * self.level.mixture
        log_risks = xlogy(terms, self.risks).sum(axis=1) / terms.sum(axis=1)
        return np.asarray(self._tilts() - self._top.softening * log_risks)

    def mean(self, values: FloatArray | IntArray | BoolArray) -> float:
        """Return the weighted mean of a value of each chain."""
        return float(self.weights @ values / self.weights.sum())

    def older_than(self, time: int) -> IntArray:
        """Return how many of each chain's outcomes were there at that time."""
        return np.asarray((_filled(self.errors) & (self.errors.born <= time)).sum(axis=1))

    def descend(self, level: Level) -> None:
        """Reweigh the chains for another level, and split the heavy ones if the weights spread."""
        before, log_ratios = self.importance, (level.height - self.level.height) * self._tilts()
        self._set_level(level)
        self.weights *= np.exp(log_ratios - log_ratios.max()) * self.importance / before
        total = self.weights.sum()
        self.weights /= total
        self.log_unit += log_ratios.max() + math.log(total)
        if effective_count(self.weights) < 0.7 * len(self.weights):
            self._resample(len(self.weights))

    def step(self, share: float) -> None:
        """Make one Metropolis-Hastings move in each chain. `share` is as in `propose`."""
        self.time += 1
        trial, ratios = Errors._make(a.copy() for a in self.errors), np.empty(len(self.weights))
        propose(self._table, trial, share, self.time, self._rng, ratios)
        needed = self._rng.random(len(ratios)) * self.importance
        # No decoder is asked about a move that would be rejected even at the greatest risk.
        viable = ratios * self.level.mixture.sum() > needed
        changed = np.flatnonzero(viable & (trial.flips != self.errors.flips).any(axis=1))
        risks = self.risks.copy()
        if changed.size:
            risks[changed] = self._sampler.risks(trial.flips[changed])
        accepted = np.flatnonzero(ratios * (self.softened(risks) @ self.level.mixture) > needed)
        self.risks[accepted] = risks[accepted]
        for name in Errors._fields:
            getattr(self.errors, name)[accepted] = getattr(trial, name)[accepted]

    def _set_level(self, level: Level) -> None:
        self.level = level
        self.odds: FloatArray = self._sampler.space.odds * np.exp(level.height * self._top.tilt)
        self._table = self._sampler.table(self.odds)

    def _resample(self, size: int) -> None:
        chosen = resample(self.weights, size, self._rng)
        self.errors = Errors._make(array[chosen] for array in self.errors)
        self.risks = self.risks[chosen]
        self.weights = np.full(size, self.weights.sum() / size)


def _filled(errors: Errors) -> BoolArray:
    return np.asarray(np.arange(errors.outcomes.shape[1]) < errors.counts[:, None])


def _outcome_table(space: ErrorSpace) -> OutcomeTable:
    """Return the table without its odds."""
    everything = np.ones((1, len(space.odds)), dtype=np.uint8)
    by_row = scipy.sparse.vstack([space.effects, everything], format="csr")
    degree = np.diff(space.effects.indptr).astype(np.int64)
    rows = np.zeros((len(degree), degree.max(initial=0)), dtype=np.int64)
    rows[np.arange(rows.shape[1]) < degree[:, None]] = space.effects.indices
    return OutcomeTable(
        site=space.site.astype(np.int64),
        site_odds=np.empty(0),
        degree=degree,
        rows=rows,
        member_bounds=by_row.indptr.astype(np.int64),
        members=by_row.indices.astype(np.int64),
        running=np.empty(0),
    )
