"""A problem as a list of outcomes: each single fault, and the three of each pair."""

import math

import numpy as np
import scipy.sparse

from css_decoders.arrays import FloatArray, SparseArray
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2

_FAULTS_OF_PAIR = [[1, 0, 1], [0, 1, 1]]
_RAREST = 1e-100


class Outcomes:
    """All that can happen at the sites, other than nothing. Single faults come first.

    Attributes:
        faults: (faults, outcomes) ones at the faults of each.
        checks, observables: CSC arrays of what each flips.
        sites: (outcomes,) the site of each.
        odds: (outcomes,) as `odds_of` gives them, at the problem's own rates.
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
        odds, log_nothing = odds_of(problem.probabilities[None], problem.pair_probabilities[None])
        self.odds: FloatArray = odds[0]
        self.log_nothing = float(log_nothing[0])

    @property
    def rarity(self) -> float:
        """The log odds against a typical fault, among those that occur."""
        top = self.odds.max()
        shares = self.odds / top if top else np.ones(1)
        return -math.log(max(top * (shares @ shares) / shares.sum(), _RAREST))


def odds_of(singles: FloatArray, pairs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each outcome's probability over that of nothing, and the log probability of nothing.

    The rates are as in `ShotRates`. The results have shapes (shots, outcomes) and (shots,).
    """
    paired = (pairs[..., 1:] / pairs[..., :1]).reshape(len(pairs), -1)
    log_nothing = np.log1p(-singles).sum(axis=1) + np.log(pairs[..., 0]).sum(axis=1)
    return np.hstack([singles / (1 - singles), paired]), log_nothing
