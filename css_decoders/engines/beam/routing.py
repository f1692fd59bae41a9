"""Turn an order of the checks into a route for the kernel."""

import heapq

import numpy as np
import scipy.sparse

from css_decoders.arrays import IntArray, SparseArray
from css_decoders.problems.outcomes import Outcomes
from lattices.arrays import ones_at
from numba_kernels.beam.route import OUTCOME, SECTION, TERM, Records, Route, Words

WORD = 64


class Schedule:
    """Takes each site along with the earliest of its checks, so that the checks close in order.

    Attributes:
        sections: (outcomes,) the section of each outcome.
        touched: (checks, sections) CSC array of ones where a section flips a check.
        first, last: (checks,) the sections in which each check opens and closes.
        open_checks: (sections,) how many checks are open during each.
    """

    def __init__(self, outcomes: Outcomes, order: IntArray) -> None:
        self._outcomes = outcomes
        flips, checks = outcomes.checks.tocoo(), len(order)
        earliest = np.full(outcomes.sites[-1] + 1, max(checks - 1, 0))
        np.minimum.at(earliest, outcomes.sites[flips.col], np.argsort(order)[flips.row])
        leaders, self.sections = np.unique(earliest[outcomes.sites], return_inverse=True)
        shape = checks, len(leaders)
        # A check that nothing flips must still be looked at once.
        idle = np.flatnonzero(np.bincount(flips.row, minlength=checks) == 0)
        rows = np.concatenate([flips.row, idle])
        columns = np.concatenate([self.sections[flips.col], np.zeros_like(idle)])
        by_check = scipy.sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape)
        self.touched: SparseArray = by_check.tocsc()
        self.first = by_check.indices[by_check.indptr[:-1]]
        self.last = by_check.indices[by_check.indptr[1:] - 1]
        opening, closing = (np.bincount(at, minlength=shape[1]) for at in (self.first, self.last))
        self.open_checks: IntArray = (opening - closing).cumsum() + closing

    @property
    def state_bits(self) -> int:
        """The number of slots: one for each open check, and each observable but the first."""
        return int(self.open_checks.max()) + self._observable_slots

    @property
    def _observable_slots(self) -> int:
        return max(int(self._outcomes.observables.shape[0]) - 1, 0)

    def route(self) -> Route:
        outcomes, (checks, num_sections) = self._outcomes, self.touched.shape
        # The likeliest sites go first, to raise the line early.
        site_odds = np.bincount(outcomes.sites, outcomes.odds)[outcomes.sites]
        order = np.lexsort((outcomes.sites, -site_odds, self.sections))
        flipped, observables = outcomes.checks[:, order], outcomes.observables[:, order]
        slotted = scipy.sparse.vstack([observables[1:], flipped], format="csc")
        slots, words = self._assign_slots(), max(-(-self.state_bits // WORD), 1)

        steps = np.zeros(len(order), dtype=OUTCOME)
        steps["key"], steps["column"] = _hashes(slotted), order
        steps["start"], steps["stop"] = flipped.indptr[:-1], flipped.indptr[1:]
        steps["turn"] = observables[:1].toarray().any(axis=0)
        steps["ends_site"] = np.diff(outcomes.sites[order], append=-1) != 0

        sections = np.zeros(num_sections, dtype=SECTION)
        bounds = np.searchsorted(self.sections[order], np.arange(num_sections + 1))
        sections["first"], sections["end"] = bounds[:-1], bounds[1:]
        starts = flipped.nnz + self.touched.indptr
        sections["start"], sections["stop"] = starts[:-1], starts[1:]
        sections["opened"] = starts[:-1] + np.bincount(self.first, minlength=num_sections)

        closed = ones_at(np.arange(checks), self.last, (checks, num_sections))
        return Route(
            sections,
            steps,
            terms=self._terms(flipped, self.sections[order], slots),
            flips=_masks(
                slotted, np.concatenate([np.arange(self._observable_slots), slots]), words
            ),
            touched=_masks(self.touched, slots, words),
            closed=_masks(closed, slots, words),
        )

    def _terms(self, flipped: SparseArray, sections: IntArray, slots: IntArray) -> Records:
        """List the checks of each outcome, then those of each section with its new ones first."""
        flips, touches = flipped.tocoo(), self.touched.tocoo()
        new_first = np.lexsort((self.first[touches.row] != touches.col, touches.col))
        checks = np.concatenate([flips.row, touches.row[new_first]])
        terms = np.zeros(len(checks), dtype=TERM)
        terms["check"] = checks
        terms["word"], terms["bit"] = np.divmod(slots[checks], WORD)
        terms["closes"] = self.last[checks] == np.concatenate([sections[flips.col], touches.col])
        return terms

    def _assign_slots(self) -> IntArray:
        """Give each check the lowest slot that is free when it opens. Observables lie below."""
        slots = np.zeros(len(self.first), dtype=np.int64)
        free = list(range(self._observable_slots, self.state_bits))
        taken: list[tuple[int, int]] = []
        for check in np.argsort(self.first, kind="stable"):
            while taken and taken[0][0] < self.first[check]:
                heapq.heappush(free, heapq.heappop(taken)[1])
            slots[check] = slot = heapq.heappop(free)
            heapq.heappush(taken, (self.last[check], slot))
        return slots


def _masks(columns: SparseArray, slots: IntArray, words: int) -> Words:
    """Return (columns, words) with the bits of the slots of each column's rows."""
    entries = columns.tocoo()
    word, bit = np.divmod(slots[entries.row], WORD)
    masks = np.zeros((columns.shape[1], words), dtype=np.uint64)
    np.bitwise_or.at(masks, (entries.col, word), np.uint64(1) << bit.astype(np.uint64))
    return masks


def _hashes(columns: SparseArray) -> Words:
    """Return for each column the XOR of fixed random numbers, one for each of its rows."""
    entries = columns.tocoo()
    numbers = np.random.default_rng(0).integers(2**64, size=columns.shape[0], dtype=np.uint64)
    hashes = np.zeros(columns.shape[1], dtype=np.uint64)
    np.bitwise_xor.at(hashes, entries.col, numbers[entries.row])
    return hashes
