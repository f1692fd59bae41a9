"""How the faults that a user gave add up to the faults that the engines see."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray, SparseArray, as_index
from lattices.arrays import ones_at


def either(p: FloatArray, q: FloatArray) -> FloatArray:
    """Return the probability that just one of two independent faults occurs."""
    return p + q - 2 * p * q


@dataclass(frozen=True, eq=False)
class FaultMap:
    """Each merged fault is the parity of some of the user's, counted from the likeliest error.

    Attributes:
        likeliest: (faults,) the likeliest error.
        rates: (faults,) the probability that each fault differs from it.
        leaders: (faults,) each fault itself, or an earlier one that always occurs with it.
        places: (faults,) the merged fault that each joins; -1 if it has no chance or no effect.
    """

    likeliest: BitArray
    rates: FloatArray
    leaders: IntArray
    places: IntArray

    def posteriors(self, merged: FloatArray) -> FloatArray:
        """Return (shots, faults) posteriors from (shots, merged faults + 1), the last being 0."""
        if_absent, if_present = self._conditionals
        present = merged.take(self.places, axis=1)
        return np.asarray(if_present * present + if_absent * (1 - present))

    def lifted(self, errors: SparseArray, rates: FloatArray | None = None) -> SparseArray:
        """Return (shots, faults) errors for (shots, merged faults) ones, from the likeliest error.

        Each merged fault becomes its likeliest member, at the planned rates or at (shots, faults).
        """
        entries, rates = errors.tocoo(), self.rates[None] if rates is None else rates
        members = self._member_table[entries.col]
        best = rates[np.minimum(entries.row, len(rates) - 1)[:, None], members].argmax(axis=1)
        chosen, faults = members[np.arange(len(best)), best], len(self.leaders)
        with_followers = ones_at(self.leaders, np.arange(faults), (faults, faults))
        return ones_at(entries.row, chosen, (errors.shape[0], faults)) @ with_followers

    def merger(self, merged: IntArray) -> "RateMerger":
        """Return what computes the rates of some merged faults from those of the user's."""
        return RateMerger([self._members[place] for place in merged.tolist()])

    @cached_property
    def _members(self) -> dict[int, list[int]]:
        members: dict[int, list[int]] = {}
        for fault in np.flatnonzero(self.leaders == np.arange(len(self.leaders))).tolist():
            members.setdefault(int(self.places[fault]), []).append(fault)
        members.pop(-1, None)
        return members

    @cached_property
    def _member_table(self) -> IntArray:
        """The members of each merged fault, repeated to fill a row."""
        width = max(map(len, self._members.values()), default=1)
        rows = [(self._members[place] * width)[:width] for place in range(len(self._members))]
        return np.array(rows, dtype=np.int64).reshape(-1, width)

    @cached_property
    def _conditionals(self) -> FloatArray:
        """The (2, faults) probability of each, given that its merged fault is absent or present."""
        given = np.tile(self.rates, (2, 1))
        for faults in self._members.values():
            p = self.rates[faults]
            before, after = (np.array([0, *accumulate(q[:-1], either)]) for q in (p, p[::-1]))
            others = either(before, after[::-1])
            odd = either(p, others)
            given[:, faults] = p * others / (1 - odd), p * (1 - others) / odd
        return np.where(self.likeliest, 1 - given[:, self.leaders], given[:, self.leaders])


class RateMerger:
    """Merges (shots, faults) rates of independent faults, given the members of each merged one."""

    def __init__(self, members: list[list[int]]) -> None:
        self._first = as_index(np.array([faults[0] for faults in members], dtype=np.int64))
        later: dict[int, list[tuple[int, int]]] = {}
        for place, faults in enumerate(members):
            for turn, fault in enumerate(faults[1:]):
                later.setdefault(turn, []).append((place, fault))
        self._later = [np.array(turn).T for turn in later.values()]

    def __call__(self, rates: FloatArray) -> FloatArray:
        if isinstance(self._first, slice):
            merged = np.array(rates[:, self._first], order="C", copy=bool(self._later) or None)
        else:
            merged = rates.take(self._first, axis=1)
        for places, faults in self._later:
            merged[:, places] = either(merged[:, places], rates[:, faults])
        return merged
