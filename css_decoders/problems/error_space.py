"""The errors that a problem can have, counted from its likeliest error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray, SparseArray
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.parts import Part, decompose
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from lattices.arrays import ones_at


@dataclass(frozen=True, eq=False)
class ErrorSpace:
    """The `Outcomes` of all parts that can occur. An error has at most one on each site.

    Attributes:
        effects: (checks + observables, outcomes) CSC array of what each outcome flips.
        odds: (outcomes,) its probability over that of nothing at its site, in (0, 1].
        site: (outcomes,) the number of that site.
        pattern: (outcomes,) which of the site's faults it holds, as bits: 1, 2 or 3.
        silent: (outcomes,) whether it bears on no observable.
        offset: (checks + observables,) the effect of the likeliest error.
    """

    effects: SparseArray
    odds: FloatArray
    site: IntArray
    pattern: IntArray
    silent: BoolArray
    offset: BitArray
    num_checks: int

    @classmethod
    def of(cls, problem: DecodingProblem) -> Self:
        """Return the outcomes of a problem, with equal faults merged."""
        whole = decompose(problem)
        offset = np.concatenate([whole.check_offset, whole.observable_offset]).astype(np.uint8)
        effects = [scipy.sparse.csc_array((len(offset), 0), dtype=np.uint8)]
        odds, patterns, silent = [np.empty(0)], [], []
        for part in filter(None, [*whole.parts, whole.silent]):
            outcomes = Outcomes(part.problem)
            own = scipy.sparse.vstack([outcomes.checks, outcomes.observables])
            effects.append(_rows_in_whole(part, problem) @ own)
            odds.append(outcomes.odds)
            patterns += [1] * part.problem.num_singles + [1, 2, 3] * part.problem.num_pairs
            silent += [part is whole.silent] * len(outcomes.odds)
        all_odds, pattern = np.concatenate(odds), np.array(patterns, dtype=np.int64)
        kept = np.flatnonzero(all_odds > 0)
        return cls(
            effects=reduced_mod_2(scipy.sparse.hstack(effects))[:, kept],
            odds=all_odds[kept],
            site=np.cumsum(pattern == 1)[kept] - 1,
            pattern=pattern[kept],
            silent=np.array(silent, dtype=bool)[kept],
            offset=offset,
            num_checks=problem.num_checks,
        )

    @cached_property
    def outcome_at(self) -> IntArray:
        """The (sites, 4) outcome with each pattern; -1 for nothing, and for what cannot occur."""
        table = np.full((self.site.max(initial=-1) + 1, 4), -1)
        table[self.site, self.pattern] = np.arange(len(self.odds))
        return table

    def expected_count(self, odds: FloatArray) -> float:
        """Return the mean number of outcomes in an error, when they have these odds."""
        by_site = np.bincount(self.site, odds)
        return float((by_site / (1 + by_site)).sum())

    def log_total(self, odds: FloatArray) -> float:
        """Return the log of the sum over all errors of the product of their outcomes' odds."""
        return float(np.log1p(np.bincount(self.site, odds)).sum())

    def observed(self, flips: BitArray) -> tuple[BitArray, BitArray]:
        """Return the syndromes and observables of (shots, checks + observables) effects."""
        bits, checks = flips ^ self.offset, self.num_checks
        return np.ascontiguousarray(bits[:, :checks]), np.ascontiguousarray(bits[:, checks:])


def _rows_in_whole(part: Part, whole: DecodingProblem) -> SparseArray:
    """Return the matrix that takes a part's checks and observables to those of the whole."""
    rows = np.concatenate([part.checks, whole.num_checks + part.observables])
    shape = (whole.num_checks + whole.num_observables, len(rows))
    return ones_at(rows, np.arange(len(rows)), shape)
