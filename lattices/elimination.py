"""Gauss-Jordan elimination over GF(2), recorded so that it can be replayed on right-hand sides."""

from array import array
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from lattices.arrays import IntArray, SparseArray
from lattices.bit_vectors import Span, ones, rows_as_integers

# Elimination fills a matrix in, so it must fit in memory at one bit for each entry.
_MAX_ENTRIES = 4 * 10**9


@dataclass(frozen=True)
class Elimination:
    """Adding row sources[i] to row targets[i], for each i in turn, reduces the matrix.

    Its submatrix on `pivot_rows` and `pivot_columns` is then the identity, and its other rows
    are zero. `pivot_rows` are the rows that are not sums of earlier ones.
    """

    targets: IntArray
    sources: IntArray
    pivot_rows: IntArray
    pivot_columns: IntArray


def eliminate(matrix: SparseArray) -> Elimination:
    """Reduce a binary `csr_array`, in linear time if no column has more than two ones."""
    if np.bincount(matrix.indices).max(initial=0) <= 2:
        return _along_spanning_tree(matrix)
    rows, columns = matrix.shape
    if rows * columns > _MAX_ENTRIES:
        raise ValueError(
            f"Row reduction of a {rows:,} x {columns:,} matrix needs up to "
            f"{rows * columns / 8e9:.1f} GB. Use a smaller code: only those with at most two "
            "checks of each type on a qubit can be this large."
        )
    return _row_by_row(matrix)


def _along_spanning_tree(matrix: SparseArray) -> Elimination:
    """Read rows as vertices and columns as edges, and add each vertex to its parent."""
    root = matrix.shape[0]
    low, high = _edge_ends(matrix)
    # A component that no edge joins to the root has one dependent row: hang it by that row.
    _, component = csgraph.connected_components(_graph(low, high, root), directed=False)
    last = np.zeros(component.max() + 1, np.int64)
    np.maximum.at(last, component, np.arange(root + 1))
    joined = _graph(np.append(low, last), np.append(high, np.full(len(last), root)), root)
    order, parent = csgraph.breadth_first_order(joined, root, directed=False)

    children = order[:0:-1].astype(np.int64)
    children = children[parent[children] != root]
    tree_edges = np.flatnonzero((low != high) & ((parent[low] == high) | (parent[high] == low)))
    lower_ends = np.where(parent[low] == high, low, high)[tree_edges]
    pivot_rows, first = np.unique(lower_ends, return_index=True)
    return Elimination(parent[children].astype(np.int64), children, pivot_rows, tree_edges[first])


def _edge_ends(matrix: SparseArray) -> tuple[IntArray, IntArray]:
    """Return the two rows of each column. One past the last row stands for a missing one."""
    by_column = matrix.tocsc()
    weights = np.diff(by_column.indptr)
    ends = np.full((2, matrix.shape[1]), matrix.shape[0], np.int64)
    for end in range(2):
        ends[end, weights > end] = by_column.indices[by_column.indptr[:-1][weights > end] + end]
    return ends[0], ends[1]


def _graph(low: IntArray, high: IntArray, root: int) -> SparseArray:
    return sparse.csr_array((np.ones(len(low)), (low, high)), shape=(root + 1, root + 1))


def _row_by_row(matrix: SparseArray) -> Elimination:
    """Hold each row as one integer, whose highest bit is its pivot."""
    span, steps = Span(), array("q")
    echelon: dict[int, tuple[int, int]] = {}
    for row, vector in enumerate(rows_as_integers(matrix)):
        trail: list[int] = []
        bits, _ = span.add(vector, trail=trail)
        for pivot in trail:
            steps.extend((row, echelon[pivot][0]))
        if bits:
            echelon[bits.bit_length() - 1] = row, bits

    pivots = sum(1 << pivot for pivot in echelon)
    for pivot, (row, bits) in sorted(echelon.items()):
        for other in ones((bits & pivots) ^ (1 << pivot)):
            steps.extend((row, echelon[other][0]))

    targets, sources = np.array(steps, np.int64).reshape(-1, 2).T
    pivot_rows = np.array([row for row, _ in echelon.values()], np.int64)
    return Elimination(targets, sources, pivot_rows, np.array(list(echelon), np.int64))
