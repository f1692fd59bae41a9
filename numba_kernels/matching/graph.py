"""A model's graph, and shortest paths on it.

Each check is a node, and the last node is the boundary. Weights are whole numbers of 1/UNIT nats.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import inlined_step, kernel

Integers = NDArray[np.int32]
# An unsigned index needs no test for being negative.
Places = NDArray[np.uint32]
Words = NDArray[np.uint64]

UNIT = 2**10
FAR = 2**29


class MatchingGraph(NamedTuple):
    """The edges, as lists that start at `starts`, `partner_starts` or `cut_starts`.

    Attributes:
        neighbours, edges: for each node, its neighbours and the edges to them.
        ends: (edges, 2) nodes.
        labels: (edges,) the observables that each flips, as bits.
        deciding: (nodes,) whether the node's sector bears on an observable.
        alone: (edges,) the likeliest outcome that flips this edge and no other, or -1.
        partners: (any, 2) for each edge, the other edges that an outcome flips with it, and that
            outcome.
        cuts: (any, 2) for each observable, the edges of a cut, each with its head. A loop flips
            the observable if it has an odd number of them.
        crossed, tails: (edges,) and (nodes,) the cuts, as bits, that have the edge, or have an
            edge with that tail.
    """

    starts: Places
    neighbours: Places
    edges: Places
    ends: Integers
    labels: Words
    deciding: NDArray[np.bool_]
    alone: Integers
    partner_starts: Integers
    partners: Integers
    cut_starts: Integers
    cuts: Integers
    crossed: Words
    tails: Words


class PathSearch(NamedTuple):
    """Room for one search at a time. Each array has an entry for each node.

    Attributes:
        distances: FAR where the search has not been.
        via: the edge by which it came.
        seen: the nodes where it has been.
        queue: a ring of the nodes to go on from, which are marked in `queued`.
        depths: how far each node lies inside the ball of an event.
    """

    distances: Integers
    via: Integers
    seen: Places
    queue: Places
    queued: Integers
    depths: Integers


def search_for(graph: MatchingGraph) -> PathSearch:
    nodes = len(graph.starts)
    (seen, queue), (via, queued, depths) = np.empty((2, nodes), "u4"), np.zeros((3, nodes), "i4")
    return PathSearch(np.full(nodes, FAR, np.int32), via, seen, queue, queued, depths)


@kernel
def shortest_logicals(
    graph: MatchingGraph, weights: Integers, search: PathSearch, found: Integers
) -> None:
    """Fill in `shortest_logical` for each row of weights and each observable."""
    for row in range(len(found)):
        for observable in range(found.shape[1]):
            found[row, observable] = shortest_logical(graph, weights[row], search, observable, FAR)


@inlined_step
def ball(
    graph: MatchingGraph, weights: Integers, search: PathSearch, start: int, radius: int
) -> int:
    """Find all nodes within a radius, by paths that avoid the boundary. Return their number."""
    boundary = len(graph.starts) - 2
    search.distances[start], search.seen[0], search.queue[0] = 0, start, start
    count, head, tail = 1, 0, 1
    while head != tail:
        node, head = search.queue[np.uint32(head)], _next(search, head)
        search.queued[node], here = False, search.distances[node]
        for arc in range(graph.starts[node], graph.starts[node + np.uint32(1)]):
            other, edge = graph.neighbours[arc], graph.edges[arc]
            there = here + weights[edge]
            if there <= radius and there < search.distances[other]:
                search.via[other] = edge
                count = _record(search, count, other, there)
                if there < radius and other != boundary:
                    tail = _enqueue(search, tail, other)
    return count


@inlined_step
def shortest_logical(
    graph: MatchingGraph, weights: Integers, search: PathSearch, observable: int, limit: int
) -> int:
    """Return a lower bound on the weight of a loop that flips an observable, or else the limit.

    Travel inside a ball is free. Such a loop crosses the cut an odd number of times, so somewhere
    it leaves the cut by a head and comes back to it by a tail.
    """
    bit, count, head, tail = np.uint64(1) << np.uint64(observable), 0, 0, 0
    for cut in range(graph.cut_starts[observable], graph.cut_starts[observable + 1]):
        edge, node = graph.cuts[cut, 0], np.uint32(graph.cuts[cut, 1])
        free = search.depths[graph.ends[edge, 0]] + search.depths[graph.ends[edge, 1]]
        there = max(weights[edge] - free, 0)
        if there < min(limit, search.distances[node]):
            count, tail = _record(search, count, node, there), _enqueue(search, tail, node)
    while head != tail:
        node, head = search.queue[np.uint32(head)], _next(search, head)
        search.queued[node], here, depth = False, search.distances[node], search.depths[node]
        if graph.tails[node] & bit:
            limit = min(limit, here)
            continue
        for arc in range(graph.starts[node], graph.starts[node + np.uint32(1)]):
            other, edge = graph.neighbours[arc], graph.edges[arc]
            there = here + max(weights[edge] - depth - search.depths[other], 0)
            if there < limit and there < search.distances[other] and not graph.crossed[edge] & bit:
                count, tail = _record(search, count, other, there), _enqueue(search, tail, other)
    forget(search, count)
    return limit


@inlined_step
def forget(search: PathSearch, count: int) -> None:
    """Make the room ready for another search."""
    for index in range(count):
        search.distances[search.seen[index]] = FAR


@inlined_step
def _record(search: PathSearch, count: int, node: Any, distance: int) -> int:
    search.seen[np.uint32(count)] = node
    new = search.distances[node] == FAR
    search.distances[node] = distance
    return count + 1 if new else count


@inlined_step
def _enqueue(search: PathSearch, tail: int, node: Any) -> int:
    if search.queued[node]:
        return tail
    search.queue[np.uint32(tail)], search.queued[node] = node, True
    return _next(search, tail)


@inlined_step
def _next(search: PathSearch, place: int) -> int:
    return place + 1 if place + 1 < len(search.queue) else 0
