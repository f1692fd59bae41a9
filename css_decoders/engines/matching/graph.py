"""Find the graph of a model from its matrices, where it has one.

What an outcome flips in one sector is an edge. Each edge must flip the same observables, whichever
outcome it is part of.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from css_decoders.arrays import FloatArray, IntArray, SparseArray
from css_decoders.problems.graph import sides_of
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.sectors import sectors_of
from lattices.arrays import ones_at
from numba_kernels.matching.graph import (
    FAR,
    UNIT,
    Integers,
    MatchingGraph,
    Words,
    search_for,
    shortest_logicals,
)

_MAX_OBSERVABLES = 64


@dataclass(frozen=True, eq=False)
class ModelGraph:
    """The kernel's graph, with (edges, outcomes) arrays of ones.

    Attributes:
        members: the outcomes that flip each edge.
        lone_members: those of them that flip no other.
    """

    arrays: MatchingGraph
    members: SparseArray
    lone_members: SparseArray

    @cached_property
    def partner_owners(self) -> IntArray:
        """The edge in whose list each row of `arrays.partners` stands."""
        return np.arange(len(self.arrays.ends)).repeat(np.diff(self.arrays.partner_starts))

    def sums_over_partners(self, values: FloatArray) -> FloatArray:
        """Return (edges, any) sums of values that have a row for each of `arrays.partners`."""
        count = len(values)
        lists = np.ones(count), np.arange(count), self.arrays.partner_starts
        return np.asarray(scipy.sparse.csr_array(lists, (len(self.arrays.ends), count)) @ values)

    def lightest_logicals(self, weights: FloatArray) -> FloatArray:
        """Return (rows, observables) lower bounds on a logical error, for (rows, edges) weights."""
        found = np.empty((len(weights), len(self.arrays.cut_starts) - 1), np.int32)
        shortest_logicals(self.arrays, whole_weights(weights), search_for(self.arrays), found)
        return np.where(found < FAR // 2, found / UNIT, np.inf)


def whole_weights(nats: FloatArray) -> Integers:
    """Return even weights above zero, so that two balls can meet halfway along any edge."""
    return 2 * np.clip(nats * (UNIT / 2), 1, FAR // 2).astype(np.int32, order="C")


def find_graph(outcomes: Outcomes) -> ModelGraph | None:
    """Return the graph, or None if the checks and observables do not form one."""
    flips, observables = outcomes.checks, outcomes.observables.shape[0]
    if observables > _MAX_OBSERVABLES or not flips.nnz:
        return None
    sectors = sectors_of(outcomes)
    if sectors is None:
        return None
    ends, members = _edges(flips, sectors)
    labels = _labels(members, outcomes.labels)
    if labels is None:
        return None
    counts = np.diff(members.indptr)
    lone = members.multiply(counts == 1).tocsr()
    lone.eliminate_zeros()
    nodes, edges = len(sectors) + 1, np.arange(len(ends))
    cuts = [_cut(ends, labels, bit, nodes) for bit in range(observables)]
    tails, crossed = np.zeros(nodes, np.uint64), np.zeros_like(labels)
    for bit, (edge, head) in enumerate(cuts):
        tails[ends[edge].sum(axis=1) - head] |= np.uint64(1 << bit)
        crossed[edge] |= np.uint64(1 << bit)
    paired = np.flatnonzero(counts == 2)
    first, second = (members.indices[members.indptr[paired] + place] for place in range(2))
    every_cut = np.hstack([np.empty((2, 0), int), *cuts])
    starts, arcs = _lists(ends.T.ravel(), nodes, ends[:, ::-1].T.ravel(), np.tile(edges, 2))
    arrays = MatchingGraph(
        starts.astype(np.uint32),
        arcs[:, 0].astype(np.uint32),
        arcs[:, 1].astype(np.uint32),
        ends.astype(np.int32),
        labels,
        np.isin(sectors, sectors[ends[labels > 0, 0]]),
        _likeliest_members(lone, outcomes.odds),
        *_lists(np.append(first, second), len(ends), np.append(second, first), np.tile(paired, 2)),
        *_lists(np.repeat(range(observables), [c.shape[1] for c in cuts]), observables, *every_cut),
        crossed,
        tails,
    )
    return ModelGraph(arrays, members.tocsr().astype(float), lone.astype(float))


def _edges(flips: SparseArray, sectors: IntArray) -> tuple[IntArray, SparseArray]:
    """Return the (edges, 2) ends, and the (edges, outcomes) CSC array of members."""
    entries, boundary = flips.tocoo(), len(sectors)
    order = np.lexsort((entries.row, sectors[entries.row], entries.col))
    rows, columns = entries.row[order].astype(np.int64), entries.col[order].astype(np.int64)
    starts = np.flatnonzero(np.diff(columns * boundary + sectors[rows], prepend=-1))
    has_two = np.diff(starts, append=len(rows)) == 2
    far = np.where(has_two, rows[starts + has_two], boundary)
    keys, edges = np.unique(rows[starts] * (boundary + 1) + far, return_inverse=True)
    members = ones_at(edges, columns[starts], (len(keys), flips.shape[1])).tocsc()
    return np.column_stack(np.divmod(keys, boundary + 1)), members


def _labels(members: SparseArray, flipped: Words) -> Words | None:
    """Return the observables of each edge, such that those of each outcome are their sum."""
    entries, (edges, outcomes) = members.tocoo(), members.shape
    labels, known = np.zeros(edges, np.uint64), np.zeros(edges, bool)
    while True:
        rest = flipped.copy()
        np.bitwise_xor.at(rest, entries.col, labels[entries.row])
        unknown = np.bincount(entries.col, ~known[entries.row], outcomes)
        solved = ~known[entries.row] & (unknown[entries.col] == 1)
        if not solved.any():
            return None if rest[entries.col].any() else labels
        labels[entries.row[solved]], known[entries.row[solved]] = rest[entries.col[solved]], True


def _cut(ends: IntArray, labels: Words, bit: int, nodes: int) -> IntArray:
    """Return edges that a loop crosses an odd number of times if it flips an observable.

    Under them stand their heads, which all lie on one side. If the cut can be moved to a boundary,
    it is, since the bound that it gives is tight there.
    """
    odd, inside = (labels >> np.uint64(bit) & np.uint64(1)).astype(bool), ends[:, 1] < nodes - 1
    odd ^= np.logical_xor.reduce(sides_of(ends[inside], odd[inside], nodes)[0][ends], axis=1)
    edges, on_cut = np.flatnonzero(odd), np.zeros(nodes, bool)
    on_cut[ends[odd]] = True
    # The boundary is near to all of the cut, so only the cut's own edges tell its side.
    near = on_cut[ends].all(axis=1) & (odd | inside)
    heads = np.where(sides_of(ends[near], odd[near], nodes)[0][ends[edges, 0]], *ends[edges].T)
    tails = ends[edges].sum(axis=1) - heads
    return np.array([edges, max(heads, tails, key=lambda side: len(np.unique(side)))])


def _likeliest_members(members: SparseArray, odds: FloatArray) -> Integers:
    entries, likeliest = members.tocoo(), np.full(members.shape[0], -1, np.int32)
    order = np.argsort(odds[entries.col], kind="stable")
    likeliest[entries.row[order]] = entries.col[order]
    return likeliest


def _lists(owners: IntArray, count: int, *columns: IntArray) -> tuple[Integers, Integers]:
    """Return where the list of each owner starts, and all the lists as rows."""
    starts = np.append(0, np.bincount(owners.astype(np.int64), minlength=count).cumsum())
    rows = np.column_stack(columns)[np.argsort(owners, kind="stable")]
    return starts.astype(np.int32), rows.astype(np.int32)
