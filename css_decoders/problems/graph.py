"""Faults that flip at most two checks, as the edges of a graph."""

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from css_decoders.arrays import BoolArray, FloatArray, IntArray, class_numbers
from css_decoders.problems.problem import DecodingProblem


def most_checks_flipped(problem: DecodingProblem) -> int:
    """Return the most checks that one fault flips. Up to two, the faults form a graph."""
    return int(np.diff(problem.checks.indptr).max(initial=0))


def edges_of(problem: DecodingProblem) -> tuple[IntArray, IntArray]:
    """Return the (faults, 2) ends of each edge, and its observables as a bit mask, or label.

    The boundary is vertex `num_checks`, and an edge's ends are in ascending order.
    """
    checks, degree = problem.checks, np.diff(problem.checks.indptr)
    ends = np.full((problem.num_faults, 2), problem.num_checks)
    for side in (0, 1):
        ends[degree > side, side] = checks.indices[checks.indptr[:-1][degree > side] + side]
    return np.sort(ends), class_numbers(problem.observables.toarray().T)


def potentials_of(ends: IntArray, labels: IntArray, checks: int) -> IntArray | None:
    """Give each vertex a mask, such that an edge between checks has the XOR of theirs as label.

    The boundary and the first check of each component have 0. Return None if some loop of checks
    flips an observable.
    """
    inner = ends[:, 1] < checks
    potentials = np.zeros(checks + 1, dtype=np.int64)
    for bit in range(int(labels.max(initial=0)).bit_length()):
        sides, consistent = sides_of(ends[inner], labels[inner] >> bit & 1, checks + 1)
        if not consistent:
            return None
        potentials |= sides << bit
    return potentials


def sides_of(ends: IntArray, odd: ArrayLike, vertices: int) -> tuple[BoolArray, bool]:
    """Colour the vertices so that just the odd edges join two colours. Return if all do.

    A component with an odd loop allows no such colouring, and gets one colour.
    """
    # In a double cover whose sheets an odd edge exchanges, an odd loop joins them.
    one, other = 2 * ends[:, 0], 2 * ends[:, 1] + np.asarray(odd)
    cover = adjacency(np.r_[one, one ^ 1], np.r_[other, other ^ 1], 1.0, 2 * vertices)
    upper, lower = connected_components(cover, directed=False)[1].reshape(-1, 2).T
    return upper > lower, bool((upper != lower).all())


def adjacency(
    first: IntArray, second: IntArray, weights: FloatArray | float, size: int
) -> scipy.sparse.csr_array:
    """Return the square matrix with each edge's weight, as SciPy's graph routines take it."""
    data = np.broadcast_to(weights, first.shape)
    return scipy.sparse.csr_array(
        (data, (first.astype(np.int32), second.astype(np.int32))), shape=(size, size)
    )
