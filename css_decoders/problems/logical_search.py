"""A search for light logical errors: sets of outcomes that flip an observable and no check.

This is information-set decoding. Outcomes are offered to a basis in some order, and each that
depends on those before it closes a cycle. On a graph, ordering them by their distance from one edge
makes the basis a tree of shortest paths, which finds the lightest logical error through that edge.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.problems.error_space import ErrorSpace
from lattices.bit_vectors import Basis, columns_as_integers

# The search tries as many orders as hold this many outcomes in all, within these limits.
_OFFERS, _FEWEST_ORDERS, _MOST_ORDERS = 20_000, 4, 100
_KEPT_OF_AN_ORDER = 64

# Some outcomes, and the observables that they flip as bits.
_Logical = tuple[list[int], int]


def search_logicals(space: ErrorSpace, rng: np.random.Generator) -> set[frozenset[int]]:
    """Return logical errors as sets of outcomes. The lightest need not be among them."""
    weights = (-np.log(space.odds)).tolist()
    found: set[frozenset[int]] = set()
    for order in _logical_cycles(space, rng):
        cycles = (cycle for cycle, _ in order)
        lightest = sorted(cycles, key=lambda cycle: sum(weights[outcome] for outcome in cycle))
        found.update(map(frozenset, lightest[:_KEPT_OF_AN_ORDER]))
    return found


def lightest_of_each_class(space: ErrorSpace, weights: FloatArray) -> dict[int, list[int]]:
    """Return the lightest logical error found for each class. Sums of these give all classes."""
    lightest, own = dict[int, tuple[float, list[int]]](), weights.tolist()
    for cycle, flipped in chain.from_iterable(_logical_cycles(space, np.random.default_rng(0))):
        found = sum(own[outcome] for outcome in cycle), cycle
        lightest[flipped] = min(found, lightest.get(flipped, found))
    return {flipped: cycle for flipped, (_, cycle) in lightest.items()}


def _logical_cycles(space: ErrorSpace, rng: np.random.Generator) -> Iterator[Iterator[_Logical]]:
    """Yield what each order finds."""
    checks = columns_as_integers(space.effects[: space.num_checks])
    classes = columns_as_integers(space.effects[space.num_checks :])
    return (_cycles_of(order, checks, classes) for order in _orders(space, rng))


def _cycles_of(order: IntArray, checks: list[int], classes: list[int]) -> Iterator[_Logical]:
    basis = Basis()
    for outcome in order.tolist():
        if (used := basis.offer(outcome, checks[outcome])) is not None:
            cycle, flipped = [outcome, *basis.names(used)], 0
            for member in cycle:
                flipped ^= classes[member]
            if flipped:
                yield cycle, flipped


def _orders(space: ErrorSpace, rng: np.random.Generator) -> Iterator[IntArray]:
    """Yield the outcomes by their odds, and then by distance from some that flip an observable."""
    count, audible = len(space.odds), np.flatnonzero(~space.silent)
    by_odds = audible[np.argsort(space.odds[audible])]
    yield from (by_odds, by_odds[::-1])
    starts = rng.permutation(np.unique(space.effects[space.num_checks :].tocoo().col))
    links = space.effects[: space.num_checks].tocoo()
    ends, shape = (links.col, count + links.row), (count + space.num_checks,) * 2
    orders = np.clip(_OFFERS // max(count, 1), _FEWEST_ORDERS, _MOST_ORDERS)
    for start in np.resize(starts, orders if starts.size else 0):
        # Some orders count faults, which favours a few scarce ones, and some weigh them.
        lengths = (1 - np.log(space.odds)) ** rng.choice([0, 1]) * rng.uniform(1, 1.5, count)
        graph = scipy.sparse.csr_array((lengths[links.col], ends), shape)
        distances = dijkstra(graph, directed=False, indices=start)[:count]
        yield np.argsort(distances)[: np.isfinite(distances).sum()]
