"""Match each shot, and bound how much heavier any matching of another class is.

A shot is first matched at the marginal rates of the edges. If that leaves doubt, the sectors that
decide no observable are matched too. Their edges make the partner edges likelier, as the Z of a Y
error makes its X likelier, and the shot is matched again. A class that then changes is in doubt.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.matching.blossom import BOUNDARY, EVENT, LINK, NOBODY, Pairing, match
from numba_kernels.matching.graph import (
    FAR,
    UNIT,
    Integers,
    MatchingGraph,
    PathSearch,
    Words,
    ball,
    forget,
    search_for,
    shortest_logical,
)

Floats = NDArray[np.float64]

_LINKS_PER_NODE = 16
_DECIDING, _OTHER = 1, 0
# An edge keeps this share of its weight, since its matched partner may not have occurred.
_LEAST_SHARE = 0.4


class EdgeRates(NamedTuple):
    """Each array has a first axis with one row for all shots, or one for each.

    Attributes:
        outcomes: (outcomes,) odds.
        edges: (edges,) the odds of all outcomes that flip each.
        weights: (edges,) those of these odds.
        first, second: (observables,) the margin of each matching. A lead is what is left of the
            bound when the margin is taken off.
        quiet_lead: the first matching's lead in a shot with no events.
    """

    outcomes: Floats
    edges: Floats
    weights: Integers
    first: Integers
    second: Integers
    quiet_lead: Integers


class Matchings(NamedTuple):
    """What is found for each shot.

    Attributes:
        classes: the observables that its matching flips, as bits.
        leads: the second matching's; FAR if the first left no doubt, and -FAR if the two disagree
            or there is no matching.
        ends: where its error ends in `outcomes`, which lists the errors of the doubtful shots.
    """

    classes: Words
    leads: Integers
    ends: NDArray[np.int64]
    outcomes: Integers


class MatchingRoom(NamedTuple):
    """The memory of one thread.

    Attributes:
        fired: the nodes of a shot's events.
        path: the matched edges, with any repeats.
        chosen: (edges,) the parity of each in `path`, while that is read.
        weights: (edges,) those of the second matching.
        shaded: the nodes that lie inside a ball.
    """

    search: PathSearch
    pairing: Pairing
    fired: Integers
    path: Integers
    chosen: Integers
    weights: Integers
    shaded: Integers


def room_for(graph: MatchingGraph) -> MatchingRoom:
    nodes, edges = len(graph.starts), len(graph.ends)

    def filled(value: int, size: int = nodes) -> Integers:
        return np.full(size, value, np.int32)

    links = np.empty(_LINKS_PER_NODE * nodes + 1024, LINK)
    pairing = Pairing(np.empty(nodes, EVENT), links, filled(NOBODY), filled(0), filled(0, 1))
    by_edge = filled(0, 2 * nodes + edges), filled(0, edges), filled(0, edges)
    return MatchingRoom(search_for(graph), pairing, filled(0), *by_edge, filled(0))


@kernel
def match_shots(
    graph: MatchingGraph,
    rates: EdgeRates,
    syndromes: NDArray[np.uint8],
    accepted: int,
    limit: int,
    room: MatchingRoom,
    found: Matchings,
) -> None:
    """Fill in `found`. A shot whose lead is under `accepted` is doubtful.

    The search for a second class ends at a lead of `limit`.
    """
    written = 0
    for shot in range(len(syndromes)):
        row = min(shot, len(rates.edges) - 1)
        weights, quiet_lead = rates.weights[row], rates.quiet_lead[row]
        fired = _list_fired(syndromes, shot, room.fired)
        found.leads[shot], found.ends[shot] = FAR, written
        if not fired and quiet_lead >= 0:
            continue
        found.leads[shot] = -FAR
        events, size = _match_sectors(graph, weights, room, fired, _DECIDING, 0)
        if size < 0:
            continue
        found.classes[shot] = _flipped(graph, room.path, size)
        if quiet_lead >= 0 and (
            quiet_lead >= _diameters(room.pairing, events)
            or _lead(graph, weights, room, events, rates.first, row, 0) >= 0
        ):
            found.leads[shot] = FAR
            continue

        deciding = size
        _, size = _match_sectors(graph, weights, room, fired, _OTHER, deciding)
        if size < 0:
            continue
        _reweigh(graph, rates, row, room, size)
        for place in range(deciding, size):
            room.path[place - deciding] = room.path[place]
        events, size = _match_sectors(graph, room.weights, room, fired, _DECIDING, size - deciding)
        if size < 0:
            continue
        first, found.classes[shot] = found.classes[shot], _flipped(graph, room.path, size)
        if first == found.classes[shot] and accepted < FAR:
            found.leads[shot] = _lead(graph, room.weights, room, events, rates.second, row, limit)
        if found.leads[shot] < accepted and written + size <= len(found.outcomes):
            end = _explain(graph, rates.outcomes[row], room, size, found.outcomes, written)
            found.ends[shot] = written = max(end, written)


@inlined_step
def _list_fired(syndromes: NDArray[np.uint8], shot: int, fired: Integers) -> int:
    count = 0
    for node in range(syndromes.shape[1]):
        if syndromes[shot, node]:
            fired[count] = node
            count += 1
    return count


@step
def _match_sectors(
    graph: MatchingGraph,
    weights: Integers,
    room: MatchingRoom,
    fired: int,
    kind: int,
    size: int,
) -> tuple[int, int]:
    """Match the events of one kind of sector, and add their edges to a path of that size.

    Return the number of events, and the new size of the path, which is -1 on failure.
    """
    events, count = room.pairing.events, 0
    for index in range(fired):
        events[count].node = room.fired[index]
        count += graph.deciding[room.fired[index]] == kind
    if not match(graph, weights, room.search, room.pairing, count):
        return count, -1
    for index in range(count):
        event = events[index]
        if size + len(graph.starts) > len(room.path):
            return count, -1
        if event.mate == BOUNDARY or event.mate > index:
            end, distance = _far_end(graph, room.pairing, event)
            size = _trace(graph, weights, room, event.node, end, distance, size)
    return count, size


@inlined_step
def _far_end(graph: MatchingGraph, pairing: Pairing, event: Any) -> tuple[int, int]:
    """Return the node that an event is matched to, and how far that is."""
    if event.mate == BOUNDARY:
        return len(graph.starts) - 2, event.to_boundary
    link = pairing.links[event.link]
    while link.other != event.mate:
        link = pairing.links[link.next]
    return pairing.events[event.mate].node, link.distance


@inlined_step
def _trace(
    graph: MatchingGraph,
    weights: Integers,
    room: MatchingRoom,
    start: int,
    node: int,
    distance: int,
    size: int,
) -> int:
    """Add the edges of a shortest way between two nodes to the path, and return its size."""
    for arc in range(graph.starts[start], graph.starts[start + 1]):
        if graph.neighbours[arc] == node and weights[graph.edges[arc]] == distance:
            room.path[size] = graph.edges[arc]
            return size + 1
    forget(room.search, ball(graph, weights, room.search, start, distance))
    while node != start:
        edge = room.path[size] = room.search.via[node]
        node, size = graph.ends[edge, 0] + graph.ends[edge, 1] - node, size + 1
    return size


@inlined_step
def _flipped(graph: MatchingGraph, path: Integers, size: int) -> np.uint64:
    bits = np.uint64(0)
    for place in range(size):
        bits ^= graph.labels[path[place]]
    return bits


@inlined_step
def _diameters(pairing: Pairing, count: int) -> int:
    total = 0
    for index in range(count):
        total += 2 * max(pairing.events[index].radius, 0)
    return total


@step
def _lead(
    graph: MatchingGraph,
    weights: Integers,
    room: MatchingRoom,
    count: int,
    margins: Integers,
    row: int,
    limit: int,
) -> int:
    """Return the least by which a logical error exceeds its margin, or else the limit.

    Travel inside the balls is free. The margins come whole, since a kernel is slow to take a row.
    """
    events, search, shaded = room.pairing.events, room.search, 0
    for index in range(count):
        radius = int(events[index].radius)
        inside = ball(graph, weights, search, events[index].node, radius)
        for place in range(inside if radius > 0 else 0):
            node = room.shaded[shaded] = search.seen[place]
            depth = radius - search.distances[node]
            shaded += search.depths[node] == 0 and depth > 0
            search.depths[node] = max(search.depths[node], depth)
        forget(search, inside)
    for observable in range(len(graph.cut_starts) - 1):
        margin = margins[row, observable]
        limit = shortest_logical(graph, weights, search, observable, limit + margin) - margin
    for place in range(shaded):
        search.depths[room.shaded[place]] = 0
    return limit


@inlined_step
def _reweigh(
    graph: MatchingGraph, rates: EdgeRates, row: int, room: MatchingRoom, size: int
) -> None:
    """Weigh each edge by its odds given the likeliest of its matched partners."""
    for edge in range(len(room.weights)):
        room.weights[edge] = rates.weights[row, edge]
    for place in range(size):
        edge = room.path[place]
        for partner in range(graph.partner_starts[edge], graph.partner_starts[edge + 1]):
            other, both = (
                graph.partners[partner, 0],
                rates.outcomes[row, graph.partners[partner, 1]],
            )
            if both > 0:
                weight = UNIT * math.log(max(rates.edges[row, edge] / both - 1, 1.0))
                weight = max(weight, _LEAST_SHARE * rates.weights[row, other])
                room.weights[other] = min(room.weights[other], 2 + 2 * int(weight / 2))


@inlined_step
def _explain(
    graph: MatchingGraph, odds: Floats, room: MatchingRoom, size: int, outcomes: Integers, end: int
) -> int:
    """List outcomes that flip the path's edges, two at once where one can. Return -1 if none do."""
    chosen, possible = room.chosen, True
    for place in range(size):
        chosen[room.path[place]] ^= 1
    for place in range(size):
        edge = room.path[place]
        if not chosen[edge]:
            continue
        outcome, second, best = graph.alone[edge], edge, 0.0
        for partner in range(graph.partner_starts[edge], graph.partner_starts[edge + 1]):
            other, both = graph.partners[partner, 0], graph.partners[partner, 1]
            if chosen[other] and odds[both] > best:
                outcome, second, best = both, other, odds[both]
        chosen[edge] = chosen[second] = 0
        possible &= outcome >= 0 and odds[outcome] > 0
        outcomes[end] = outcome
        end += 1
    return end if possible else -1
