"""The lightest logical errors that a search finds: a floor under the rate, and errors near them.

For an error e and a logical error γ, let r = P(e ⊕ γ)/P(e). The sum Z_γ of P(e) √r over all errors
is a product over the sites of γ. It rests on errors that hold about half of γ, where a decoder is
in most doubt. Q_γ draws those, with the rest of the error at its true odds.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.special import logsumexp, softmax

from css_decoders.arrays import BoolArray, FloatArray, IntArray, SparseArray
from css_decoders.problems.error_space import ErrorSpace
from css_decoders.problems.logical_search import search_logicals

_MOST_LOGICALS = 256
# Stands for log 0: the root of this probability is zero as a float, and sums of it are finite.
_LOG_NEVER = -1500.0
# Past so many values of log r, those this close are merged.
_MOST_RATIOS, _RATIO_STEP = 256, 0.05
# An error is near the list if Σ √r is at least this share of its greatest risk.
_NEAR = 0.25


class _Logical(NamedTuple):
    """The sites of γ, and the (sites, 4) log probability of each pattern without and with γ."""

    sites: IntArray
    log_p: FloatArray
    log_p_moved: FloatArray

    @property
    def roots(self) -> FloatArray:
        return np.exp((self.log_p + self.log_p_moved) / 2)

    @property
    def chances(self) -> FloatArray:
        """Q_γ on each site. It is flatter than the roots, as failure may need a scarce pattern."""
        flattened = np.sqrt(self.roots)
        return np.asarray(flattened / flattened.sum(axis=1, keepdims=True))

    @property
    def log_overlap(self) -> float:
        """log Z_γ."""
        return float(np.log(self.roots.sum(axis=1)).sum())

    @property
    def log_failure(self) -> float:
        """log ½ Σ min(P(e), P(e ⊕ γ)): the failure rate of one who must only choose of the two."""
        chances, log_r = np.ones(1), np.zeros(1)
        for roots, own in zip(self.roots, self.log_p_moved - self.log_p, strict=True):
            possible = roots > 0
            chances = np.outer(chances, roots[possible] / roots.sum()).ravel()
            log_r = np.add.outer(log_r, own[possible]).ravel()
            if len(log_r) > _MOST_RATIOS:
                steps, merged = np.unique(np.round(log_r / _RATIO_STEP), return_inverse=True)
                chances, log_r = np.bincount(merged, chances).astype(float), steps * _RATIO_STEP
        least = np.abs(log_r).min() / 2
        return float(
            self.log_overlap - least + np.log(chances @ np.exp(least - abs(log_r) / 2) / 2)
        )


class LightLogicals:
    """A list of logical errors, and importance sampling from a mixture Q of their Q_γ.

    Attributes:
        log_overlaps: (logicals,) log Z_γ, which sets the share of each in T′.
        log_failures: (logicals,) the log of a rate at which each makes any decoder fail.
    """

    def __init__(self, space: ErrorSpace, rng: np.random.Generator) -> None:
        self._space, log_p = space, _log_probabilities(space)
        found = [_logical(space, log_p, cycle) for cycle in search_logicals(space, rng)]
        # Outcomes of one site can add up to one that never occurs.
        found = [logical for logical in found if logical.roots.any(axis=1).all()]
        found = sorted(found, key=lambda logical: -logical.log_overlap)[:_MOST_LOGICALS]
        self._logicals = found
        self.log_overlaps = np.array([logical.log_overlap for logical in found])
        self.log_failures = np.array([logical.log_failure for logical in found])
        if found:
            self._shares = (softmax(self.log_overlaps) + softmax(self.log_failures)) / 2
            self._log_roots = _SiteSums(space, found, lambda g: (g.log_p_moved - g.log_p) / 2)
            self._log_q_over_p = _SiteSums(space, found, lambda g: _log(g.chances) - g.log_p)

    def __len__(self) -> int:
        return len(self._logicals)

    @property
    def lower_bound(self) -> float:
        """A failure rate that no decoder can beat."""
        return float(np.exp(self.log_failures.max(initial=-np.inf)))

    def draw(self, background: SparseArray, rng: np.random.Generator) -> SparseArray:
        """Return errors drawn from Q, given as many (errors, outcomes) drawn from the noise."""
        space, old = self._space, background.tocoo()
        chosen = rng.choice(len(self), background.shape[0], p=self._shares)
        kept, rows, columns = np.ones(old.nnz, dtype=bool), [], []
        for index in np.unique(chosen):
            logical, own = self._logicals[index], np.flatnonzero(chosen == index)
            kept &= (chosen[old.row] != index) | ~np.isin(space.site[old.col], logical.sites)
            running = logical.chances.cumsum(axis=1)
            points = rng.random((len(own), len(running), 1)) * running[:, -1:]
            outcomes = space.outcome_at[logical.sites, (points >= running).sum(axis=2)]
            rows.append(own[np.nonzero(outcomes >= 0)[0]])
            columns.append(outcomes[outcomes >= 0])
        places = np.concatenate([old.row[kept], *rows]), np.concatenate([old.col[kept], *columns])
        return scipy.sparse.csr_array((np.ones(len(places[0])), places), background.shape)

    def weights(self, errors: SparseArray) -> FloatArray:
        """Return P(e)/Q(e) for (errors, outcomes)."""
        return np.asarray(np.exp(-logsumexp(self._log_q_over_p(errors), b=self._shares, axis=1)))

    def are_near(self, errors: SparseArray, risks: FloatArray) -> BoolArray:
        """Return whether the list accounts for each error's risks, so that Q meets it often."""
        roots = np.exp(self._log_roots(errors).clip(max=0)).sum(axis=1)
        return np.asarray(roots > _NEAR * risks.max(axis=1))


class _SiteSums:
    """For each logical, a sum over its sites of a term for the pattern that an error has there."""

    def __init__(
        self, space: ErrorSpace, logicals: list[_Logical], terms: Callable[[_Logical], FloatArray]
    ) -> None:
        table = np.concatenate([terms(logical) for logical in logicals])
        outcomes = space.outcome_at[np.concatenate([logical.sites for logical in logicals])]
        owner = np.repeat(np.arange(len(logicals)), [len(logical.sites) for logical in logicals])
        row, pattern = np.nonzero(outcomes >= 0)
        self._at_nothing = np.bincount(owner, table[:, 0])
        self._changes = scipy.sparse.csr_array(
            (table[row, pattern] - table[row, 0], (outcomes[row, pattern], owner[row])),
            shape=(len(space.odds), len(logicals)),
        )

    def __call__(self, errors: SparseArray) -> FloatArray:
        """Return the (errors, logicals) sums."""
        return np.asarray(self._at_nothing + (errors @ self._changes).toarray())


def _log(values: FloatArray) -> FloatArray:
    return np.log(values, out=np.full(values.shape, _LOG_NEVER), where=values > 0)


def _log_probabilities(space: ErrorSpace) -> FloatArray:
    """Return the (sites, 4) log probability of each pattern."""
    log_odds = _log(np.append(space.odds, 0))[space.outcome_at]
    log_odds[:, 0] = 0
    return np.asarray(log_odds - np.log1p(np.bincount(space.site, space.odds))[:, None])


def _logical(space: ErrorSpace, log_p: FloatArray, outcomes: frozenset[int]) -> _Logical:
    patterns: dict[int, int] = defaultdict(int)
    for outcome in sorted(outcomes):
        patterns[space.site[outcome]] ^= space.pattern[outcome]
    sites, moves = np.array(list(patterns.items())).T
    return _Logical(sites, log_p[sites], log_p[sites[:, None], np.arange(4) ^ moves[:, None]])
