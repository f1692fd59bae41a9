"""Plan the proof: the weights of the walks and of the best paths between every two checks."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.sparse.csgraph import dijkstra

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.problems.graph import adjacency, edges_of, most_checks_flipped, potentials_of
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.certificate.prove import Tables

# The tables are in single precision. They are rounded outwards by this share, and to this floor,
# of which two can be multiplied without underflow.
_MARGIN, _FLOOR = 1e-6, 1e-18


@dataclass(frozen=True, eq=False)
class TwoSidedGraph:
    """A graph in which just the paths from the near boundary to the far one flip the observable.

    Attributes:
        ends: (edges, 2) checks, with the two boundaries numbered after them.
        flips: (checks,) the class of an error is the XOR of these at its defects, and of its edges
            to the far boundary.
    """

    ends: IntArray
    odds: FloatArray
    flips: BitArray


def two_sided_graph(problem: DecodingProblem) -> TwoSidedGraph | None:
    """Return the graph of a part, if it has one of that kind."""
    checks = problem.num_checks
    is_graph = checks and not problem.num_pairs and most_checks_flipped(problem) <= 2
    if not is_graph or problem.num_observables != 1:
        return None
    ends, labels = edges_of(problem)
    flips = potentials_of(ends, labels, checks)
    if flips is None:
        return None
    ends[:, 1] += (ends[:, 1] == checks) * (labels ^ flips[ends[:, 0]])
    p = problem.probabilities
    return TwoSidedGraph(ends, p / (1 - p), flips[:checks].astype(np.uint8))


def tables_of(graph: TwoSidedGraph) -> Tables | None:
    """Return the tables, unless a syndrome can be impossible or the walks have no finite sum.

    No two edges may have the same ends, as in any part.
    """
    checks = len(graph.flips)
    first, second = graph.ends.T
    odds = adjacency(first, second, graph.odds, checks + 2)
    odds = (odds + odds.T).tocsr()
    walks = _walk_sums(odds[:checks, :checks])
    if walks is None:
        return None
    exits = odds[:checks, checks:].toarray()
    to_boundary = walks @ exits
    direct = odds[checks, checks + 1] + exits[:, 0] @ to_boundary[:, 1]
    lengths = _best_lengths(odds, checks)
    if np.isinf(lengths[:, checks:]).all(axis=1).any():
        return None
    np.fill_diagonal(walks, 0)

    order = np.argsort(lengths[:, checks], kind="stable")
    upper, exits = _rounded_up(walks)[np.ix_(order, order)], _rounded_up(to_boundary)[order]
    lower = np.exp(-lengths, out=lengths)
    lower *= (1 - _MARGIN) * (lower > _FLOOR**2)
    return Tables(
        vertex_of=np.argsort(order),
        flips=graph.flips[order],
        walks=np.ascontiguousarray(upper),
        exits=np.ascontiguousarray(exits),
        direct=float(direct * (1 + _MARGIN)),
        paths=np.ascontiguousarray(lower[order][:, np.r_[order, checks, checks + 1]], np.float32),
        first_reach=float(max(upper.max(), exits.max())) ** -0.5,
    )


def _rounded_up(weights: FloatArray) -> NDArray[np.float32]:
    return np.asarray(np.maximum(weights * (1 + _MARGIN), _FLOOR), dtype=np.float32)


def _walk_sums(odds: scipy.sparse.csr_array) -> FloatArray | None:
    """Return Σ Π odds over the walks that never step straight back, between every two checks.

    That is the inverse of 1 − x/(1 − x²) + diag Σ x²/(1 − x²), by the Ihara-Bass formula. The sum
    converges if this matrix is positive definite. No entry off its diagonal is positive, so its
    inverse involves no cancellation, and tiny entries keep their digits.
    """
    if odds.nnz and odds.data.max() >= 1:
        return None
    bouncing = odds.copy()
    bouncing.data /= 1 - odds.data**2
    matrix = -bouncing.toarray()
    np.fill_diagonal(matrix, 1 + (bouncing * odds).sum(axis=1))
    factor, diverges = lapack.dpotrf(matrix.T, overwrite_a=True)
    if diverges:
        return None
    upper, _ = lapack.dpotri(factor, overwrite_c=True)
    return np.asarray(np.maximum(upper, upper.T))


def _best_lengths(odds: scipy.sparse.csr_array, checks: int) -> FloatArray:
    """Return (checks, checks + 2) −log g, where g is at most the correlation of two Ising spins.

    Correlations multiply along a path, by Griffiths' inequalities. Parallel ways of one or two
    edges give at least the tanh of their summed odds.
    """
    leaving = odds[:checks]
    parallel = (leaving + leaving[:, :checks] @ leaving).tanh()
    lengths = leaving.maximum(parallel).tocsr()
    lengths.data = -np.log(lengths.data)
    lengths.resize((checks + 2, checks + 2))
    return np.asarray(dijkstra(lengths, indices=np.arange(checks)))
