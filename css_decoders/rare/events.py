"""A problem as a list of events: the ways in which a site can leave its likeliest outcome."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, FloatArray, IntArray, SparseArray
from css_decoders.problems.parts import Part, decompose
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from lattices.arrays import ones_at


@dataclass(frozen=True, eq=False)
class Events:
    """A single fault is one event. A pair is up to three, which exclude each other.

    Attributes:
        effects: (checks + observables, events) CSC array of what each event flips.
        odds: (events,) its probability over that of no event at its site, in (0, 1].
        site: (events,) the number of that site.
        offset: (checks + observables,) the effect of the likeliest error.
    """

    effects: SparseArray
    odds: FloatArray
    site: IntArray
    offset: BitArray
    num_checks: int

    @classmethod
    def of(cls, problem: DecodingProblem) -> Self:
        """Return the events of every part of a problem, with equal faults merged."""
        whole = decompose(problem)
        offset = np.concatenate([whole.check_offset, whole.observable_offset]).astype(np.uint8)
        effects = [scipy.sparse.csc_array((len(offset), 0), dtype=np.uint8)]
        odds, widths = [np.empty(0)], []
        for part in filter(None, [*whole.parts, whole.silent]):
            faults, singles = _in_place(part, problem), part.problem.num_singles
            p, table = part.problem.probabilities, part.problem.pair_probabilities
            outcomes = scipy.sparse.kron(
                scipy.sparse.eye_array(len(table), dtype=int), [[1, 0, 1], [0, 1, 1]]
            )
            effects += [faults[:, :singles], faults[:, singles:] @ outcomes.astype(int)]
            odds += [p / (1 - p), (table[:, 1:] / table[:, :1]).ravel()]
            widths += [1] * singles + [3] * len(table)
        all_effects, all_odds = reduced_mod_2(scipy.sparse.hstack(effects)), np.concatenate(odds)
        site = np.repeat(np.arange(len(widths)), widths)
        kept = np.flatnonzero(all_odds > 0)
        return cls(all_effects[:, kept], all_odds[kept], site[kept], offset, problem.num_checks)

    @property
    def site_odds(self) -> FloatArray:
        """The (sites,) odds that a site has any event."""
        return np.bincount(self.site, self.odds).astype(float)

    def expected_count(self, boost: float) -> float:
        """Return the mean number of events in a shot, when all odds are multiplied by `boost`."""
        odds = boost * self.site_odds
        return float((odds / (1 + odds)).sum())

    def log_total(self, boost: float) -> float:
        """Return the log of the sum over all errors of the product of their boosted odds."""
        return float(np.log1p(boost * self.site_odds).sum())

    def observed(self, flips: BitArray) -> tuple[BitArray, BitArray]:
        """Return the syndromes and observables of (shots, checks + observables) effects."""
        bits, checks = flips ^ self.offset, self.num_checks
        return np.ascontiguousarray(bits[:, :checks]), np.ascontiguousarray(bits[:, checks:])


def _in_place(part: Part, whole: DecodingProblem) -> SparseArray:
    """Return the effects of a part's faults on the checks and observables of the whole."""
    rows = np.concatenate([part.checks, whole.num_checks + part.observables])
    shape = (whole.num_checks + whole.num_observables, len(rows))
    own = scipy.sparse.vstack([part.problem.checks, part.problem.observables])
    return (ones_at(rows, np.arange(len(rows)), shape) @ own).tocsc()
