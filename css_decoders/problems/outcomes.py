"""A problem as a list of outcomes: each single fault, and the three of each pair."""

from functools import cached_property

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, FloatArray, SparseArray
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from css_decoders.problems.shot_noise import ShotRates
from lattices.arrays import ones_at

_FAULTS_OF_PAIR = [[1, 0, 1], [0, 1, 1]]
_RAREST, _ERASED, _NEARLY_EVEN = 1e-100, 0.9, 0.99


class Outcomes:
    """All that can happen at the sites, other than nothing. Single faults come first.

    Attributes:
        faults: (faults, outcomes) ones at the faults of each.
        checks, observables: CSC arrays of what each flips.
        sites: (outcomes,) the site of each.
        odds: (outcomes,) the probability of each over that of nothing at its site.
        log_nothing: the log probability that nothing happens anywhere.
    """

    def __init__(self, problem: DecodingProblem) -> None:
        singles, pairs = problem.num_singles, problem.num_pairs
        paired = scipy.sparse.kron(scipy.sparse.eye_array(pairs), _FAULTS_OF_PAIR, format="coo")
        self.faults: SparseArray = scipy.sparse.block_diag(
            [scipy.sparse.eye_array(singles), paired], format="csc", dtype=np.uint8
        )
        self.checks = reduced_mod_2(problem.checks @ self.faults)
        self.observables = reduced_mod_2(problem.observables @ self.faults)
        self.sites = np.concatenate([np.arange(singles), singles + np.arange(3 * pairs) // 3])
        planned = ShotRates(problem.probabilities[None], problem.pair_probabilities[None])
        self.odds: FloatArray = _odds(planned)[0]
        self.log_nothing = float(_log_nothing(planned)[0])

    @cached_property
    def by_check(self) -> SparseArray:
        """`checks` as a CSR array."""
        return self.checks.tocsr()

    @cached_property
    def labels(self) -> NDArray[np.uint64]:
        """The first 64 observables that each outcome flips, as bits."""
        entries, words = self.observables[:64].tocoo(), np.zeros(len(self.odds), np.uint64)
        np.bitwise_or.at(words, entries.col, np.uint64(1) << entries.row.astype(np.uint64))
        return words

    def odds_under(self, rates: ShotRates | None) -> FloatArray:
        """Return (shots, outcomes) odds, or one row of the problem's own."""
        return self.odds[None] if rates is None else _odds(rates)

    def log_nothing_under(self, rates: ShotRates | None) -> FloatArray | float:
        """Return the log probability that nothing happens, in each shot or in all."""
        return self.log_nothing if rates is None else _log_nothing(rates)

    def draw(self, shots: int, rng: np.random.Generator, *, factor: float = 1) -> SparseArray:
        """Return a (shots, outcomes) CSR array of errors, at so many times the rates.

        It is meant for trials: the outcomes of a pair are drawn as if they were independent.
        """
        # An outcome that is drawn a Poisson number of times has these odds of an odd count.
        means = np.arctanh(np.minimum(self.odds, _NEARLY_EVEN))
        drawn = np.arange(len(means)).repeat(rng.poisson(shots * factor * means))
        return ones_at(rng.integers(shots, size=len(drawn)), drawn, (shots, len(means)))

    def effects(self, errors: SparseArray) -> tuple[BitArray, BitArray]:
        """Return the syndromes and the classes of a (shots, outcomes) CSR array."""
        return (errors @ self.checks.T).toarray() & 1, (errors @ self.observables.T).toarray() & 1

    def log_odds(self, errors: SparseArray, odds: FloatArray) -> FloatArray:
        """Return those of each row of a CSR array; -inf if it has two outcomes of one site."""
        entries, shots = errors.tocoo(), errors.shape[0]
        with np.errstate(divide="ignore"):
            logs = np.log(odds[np.minimum(entries.row, len(odds) - 1), entries.col])
        sites = entries.row.astype(np.int64) * len(self.sites) + self.sites[entries.col]
        order = np.argsort(sites)
        logs[order[1:][np.diff(sites[order]) == 0]] = -np.inf
        return np.asarray(np.bincount(entries.row, logs, shots), dtype=float)


def rarity_of(odds: FloatArray) -> FloatArray:
    """Return, for each row, the log odds against a typical fault among those that occur.

    Erased faults say nothing of how rare the others are, so they do not count.
    """
    odds = np.where(odds < _ERASED, odds, 0)
    top = np.maximum(odds.max(axis=1), _RAREST)
    shares = odds / top[:, None]
    typical = np.einsum("ij,ij->i", shares, shares) / np.maximum(shares.sum(axis=1), 1)
    return np.asarray(-np.log(np.maximum(top * typical, _RAREST)))


def _odds(rates: ShotRates) -> FloatArray:
    paired = (rates.pairs[..., 1:] / rates.pairs[..., :1]).reshape(len(rates.pairs), -1)
    return np.hstack([rates.singles / (1 - rates.singles), paired])


def _log_nothing(rates: ShotRates) -> FloatArray:
    singles, pairs = np.log1p(-rates.singles), np.log(rates.pairs[..., 0])
    return np.asarray(singles.sum(axis=1) + pairs.sum(axis=1))
