"""Find light sets of faults that flip no check: stabilisers and logical operators.

Eliminating the columns in order of distance from a root writes each dependent column as a sum of
nearer ones. On a graph, these are the cycles of a shortest-path tree. Many roots give many
candidates, and the lightest basis among them can reach every error with a given syndrome.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from css_decoders.arrays import FloatArray, IntArray, SparseArray
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from lattices import gf2
from lattices.arrays import ones_at
from lattices.bit_vectors import Basis, columns_as_integers, supports

Move = frozenset[int]

# Columns eliminated in all, in the searches that cover the whole problem.
_GLOBAL_WORK = 30_000
_MAX_GLOBAL_ROOTS = 120
_LONGEST_SOUGHT = 64
# Around each other root: the most columns, and the distance in halves of a typical column.
_LOCAL_COLUMNS, _LOCAL_RADIUS = 60, 10
# Further logical operators for each one in the basis.
_SPARE_LOGICALS = 8
# Triangles for each move in the basis, and the pairs of columns tried in looking for them.
_SPARE_TRIANGLES, _TRIANGLE_WORK = 8, 2_000_000


def find_moves(problem: DecodingProblem, energies: FloatArray) -> SparseArray:
    """Return a (moves, faults) CSR array whose rows generate the null space of the checks.

    `energies` is (sites, 4), the cost of each outcome of each site.
    """
    search = _Search(problem, energies)
    candidates = sorted(search.candidates(), key=search.weight)
    basis = _lightest_basis(candidates, problem.num_faults - gf2.rank(problem.checks))
    triangles = sorted(search.triangles(), key=search.weight)[: _SPARE_TRIANGLES * len(basis)]
    moves = list(dict.fromkeys(basis + _spare_moves(candidates, basis, search) + triangles))
    rows = np.repeat(np.arange(len(moves)), [len(move) for move in moves])
    faults = np.array([fault for move in moves for fault in move], dtype=np.int64)
    return ones_at(rows, faults, (len(moves), problem.num_faults))


class _Search:
    """The columns are the faults, and then both faults of each pair together."""

    def __init__(self, problem: DecodingProblem, energies: FloatArray) -> None:
        self._problem = problem
        singles, faults = problem.num_singles, problem.num_faults
        self._members = [frozenset([fault]) for fault in range(faults)]
        self._members += [frozenset([first, first + 1]) for first in range(singles, faults, 2)]
        costs = [energies[:singles, 1], energies[singles:, 1:3].ravel(), energies[singles:, 3]]
        # Even a fault that costs no energy takes time to flip.
        self._costs = np.maximum(np.concatenate(costs), 0) + 0.1
        self._cost_list: list[float] = self._costs.tolist()
        both = problem.checks[:, singles::2] + problem.checks[:, singles + 1 :: 2]
        self._checks = reduced_mod_2(scipy.sparse.hstack([problem.checks, both]))
        self._effects = columns_as_integers(self._checks)
        self._classes = columns_as_integers(reduced_mod_2(problem.observables))

    def candidates(self) -> list[Move]:
        """Return distinct moves that span the null space."""
        rng = np.random.default_rng(0)
        found = dict.fromkeys(self._hints())
        found.update(dict.fromkeys(self._dependencies(np.argsort(self._costs, kind="stable"))))
        checks, columns = self._checks.shape
        global_roots = min(max(_GLOBAL_WORK // columns, 2), _MAX_GLOBAL_ROOTS, 4 * checks)
        roots = np.resize(rng.permutation(checks), max(checks, global_roots))
        for count, root in enumerate(roots):
            if count < global_roots:
                graph = self._graph(rng)
                order = np.argsort(dijkstra(graph, indices=root)[checks:])
            else:
                order = self._nearest(graph, root)
            found.update(dict.fromkeys(self._dependencies(order, _LONGEST_SOUGHT)))
        return [move for move in found if move]

    def triangles(self) -> list[Move]:
        """Return the moves of three columns.

        They let two faults merge into one. Circuits have thousands, and a chain that lacks some is
        soon littered with small loops that it cannot shed.
        """
        column_with = {effect: column for column, effect in enumerate(self._effects)}
        most = math.isqrt(2 * _TRIANGLE_WORK // max(self._checks.shape[0], 1))
        found: dict[Move, None] = {}
        for columns in supports(self._checks):
            columns.sort(key=self._cost_list.__getitem__)
            for a, b in combinations(columns[:most], 2):
                if (c := column_with.get(self._effects[a] ^ self._effects[b])) is not None:
                    found[self._members[a] ^ self._members[b] ^ self._members[c]] = None
        return [move for move in found if move]

    def weight(self, move: Move) -> float:
        """Return the energy of a move, made where there is no error."""
        singles, faults = self._problem.num_singles, self._problem.num_faults
        total = 0.0
        for fault in move:
            if fault >= singles and singles + (fault - singles ^ 1) in move:
                total += self._cost_list[faults + (fault - singles) // 2] / 2
            else:
                total += self._cost_list[fault]
        return total

    def changes_class(self, move: Move) -> bool:
        flips = 0
        for fault in move:
            flips ^= self._classes[fault]
        return flips != 0

    def _hints(self) -> list[Move]:
        if self._problem.stabilisers is None:
            return []
        return list(map(frozenset, supports(reduced_mod_2(self._problem.stabilisers))))

    def _graph(self, rng: np.random.Generator) -> SparseArray:
        """Link checks and columns, at lengths that are jittered to break ties in a new way."""
        lengths = self._costs * rng.uniform(0.8, 1.2, len(self._costs))
        links = self._checks @ scipy.sparse.diags_array(lengths)
        return scipy.sparse.block_array([[None, links], [links.T, None]], format="csr")

    def _nearest(self, graph: SparseArray, root: int) -> IntArray:
        radius = _LOCAL_RADIUS * float(np.median(self._costs))
        distances = dijkstra(graph, indices=root, limit=radius)[self._checks.shape[0] :]
        near = np.flatnonzero(np.isfinite(distances))
        return near[np.argsort(distances[near])[:_LOCAL_COLUMNS]]

    def _dependencies(self, order: IntArray, longest: float = math.inf) -> Iterator[Move]:
        """Yield, for each column that is a sum of earlier ones, the faults of that relation."""
        basis = Basis()
        for column in order.tolist():
            used = basis.offer(column, self._effects[column])
            if used is not None and used.bit_count() < longest:
                faults = set(self._members[column])
                for other in basis.names(used):
                    faults ^= self._members[other]
                yield frozenset(faults)


def _lightest_basis(candidates: list[Move], size: int) -> list[Move]:
    basis = Basis()
    for index, move in enumerate(candidates):
        if len(basis.members) == size:
            break
        basis.offer(index, sum(1 << fault for fault in move))
    return [candidates[index] for index in basis.members]


def _spare_moves(candidates: list[Move], basis: list[Move], search: _Search) -> list[Move]:
    """Return redundant moves that save a detour over high ground: light ones of both kinds."""
    chosen = set(basis)
    typical = search.weight(basis[len(basis) // 2]) if basis else 0
    spare = [move for move in candidates if move not in chosen]
    logicals = [move for move in spare if search.changes_class(move)]
    stabilisers = [
        move
        for move in spare[: len(basis)]
        if search.weight(move) <= typical * 1.001 and not search.changes_class(move)
    ]
    logical_basis = sum(map(search.changes_class, basis))
    return stabilisers + logicals[: _SPARE_LOGICALS * logical_basis]
