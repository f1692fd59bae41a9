"""Pair up events by Edmonds' method, growing one alternating tree at a time.

Each event has a ball, and balls do not overlap. Matched balls touch, so the matching weighs the sum
of the radii, and none weighs less. An event looks for neighbours only as far as twice its radius.

A blossom is forgotten once its tree has been matched, and its balls stay overlapping. A later tree
that runs through it may end in a slightly heavier matching, with balls that are too large.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import inlined_step
from numba_kernels.matching.graph import FAR, Integers, MatchingGraph, PathSearch, ball, forget

NOBODY, BOUNDARY = -1, -2
_HORIZON = -3
_FREE, _OUTER, _INNER = 0, 1, -1

EVENT = np.dtype(
    [
        (name, np.int32)
        for name in (
            "node",
            "radius",
            "horizon",  # all events this near are linked to it
            "to_boundary",  # FAR if that lies beyond the horizon
            "link",  # the first of its links
            "mate",
            "role",  # in the tree: the sign with which its radius changes
            "parent",  # the event to match it with, if its mate is taken away
            "base",  # that of its blossom, or itself
            "mark",
        )
    ]
)
LINK = np.dtype([("other", np.int32), ("distance", np.int32), ("next", np.int32)])


class Pairing(NamedTuple):
    """Room for the events of one shot.

    Attributes:
        events, links: of types EVENT and LINK.
        event_at: (nodes,) the event on each node, or NOBODY.
        tree: the events of the tree that is growing.
        used: one number, that of the links in use.
    """

    events: NDArray[Any]
    links: NDArray[Any]
    event_at: Integers
    tree: Integers
    used: Integers


@inlined_step
def match(
    graph: MatchingGraph, weights: Integers, search: PathSearch, pairing: Pairing, count: int
) -> bool:
    """Give a mate and a radius to the first events, whose nodes are set. Return whether it can."""
    events, matched = pairing.events, True
    pairing.used[0] = 0
    for index in range(count):
        event = events[index]
        pairing.event_at[event.node], event.base, event.role, event.mark = index, index, _FREE, 0
        event.horizon, event.to_boundary, event.link, event.mate = -1, FAR, NOBODY, NOBODY
    for index in range(count):
        horizon = _first_horizon(graph, weights, pairing, events[index].node)
        matched &= _look(graph, weights, search, pairing, index, horizon)
        events[index].radius = _first_radius(pairing, events[index])
    for index in range(count):
        _match_if_touching(pairing, index)
    for index in range(count):
        if matched and events[index].mate == NOBODY:
            matched = _grow_tree(graph, weights, search, pairing, index)
    for index in range(count):
        pairing.event_at[events[index].node] = NOBODY
    return matched


@inlined_step
def _first_horizon(graph: MatchingGraph, weights: Integers, pairing: Pairing, node: int) -> int:
    """Return the way to an adjacent event, or else two edges."""
    horizon = FAR
    for arc in range(graph.starts[node], graph.starts[node + 1]):
        alone = pairing.event_at[graph.neighbours[arc]] == NOBODY
        horizon = min(horizon, weights[graph.edges[arc]] << alone)
    return horizon


@inlined_step
def _first_radius(pairing: Pairing, event: Any) -> int:
    nearest, link = event.horizon, event.link
    while link != NOBODY:
        nearest, link = min(nearest, pairing.links[link].distance), pairing.links[link].next
    return int(min(nearest // 2, event.to_boundary))


@inlined_step
def _match_if_touching(pairing: Pairing, index: int) -> None:
    """Most events are each other's nearest, and need no tree."""
    event = pairing.events[index]
    link = event.link
    while link != NOBODY and event.mate == NOBODY:
        near = pairing.links[link]
        other, link = pairing.events[near.other], near.next
        if other.mate == NOBODY and event.radius + other.radius >= near.distance:
            event.mate, other.mate = near.other, index


@inlined_step
def _look(
    graph: MatchingGraph,
    weights: Integers,
    search: PathSearch,
    pairing: Pairing,
    index: int,
    horizon: int,
) -> bool:
    """Link an event to all within a horizon. Return whether that is finite, and there was room."""
    event = pairing.events[index]
    if horizon >= FAR // 2:
        return False
    count = ball(graph, weights, search, event.node, horizon)
    fits = pairing.used[0] + 2 * count <= len(pairing.links)
    for place in range(1, count if fits else 0):
        node = search.seen[place]
        other, distance = pairing.event_at[node], search.distances[node]
        if other != NOBODY and distance > max(event.horizon, pairing.events[other].horizon):
            _link(pairing, event, other, distance)
            _link(pairing, pairing.events[other], index, distance)
    event.horizon, event.to_boundary = horizon, search.distances[len(graph.starts) - 2]
    forget(search, count)
    return bool(fits)


@inlined_step
def _link(pairing: Pairing, event: Any, other: int, distance: int) -> None:
    link = pairing.links[pairing.used[0]]
    link.other, link.distance, link.next, event.link = other, distance, event.link, pairing.used[0]
    pairing.used[0] += 1


@inlined_step
def _grow_tree(
    graph: MatchingGraph, weights: Integers, search: PathSearch, pairing: Pairing, root: int
) -> bool:
    """Grow the outer balls and shrink the inner ones, until the root can be matched."""
    events, tree = pairing.events, pairing.tree
    tree[0], events[root].role, size, going = root, _OUTER, 1, True
    while going and events[root].mate == NOBODY:
        growth, outer, met = _next_contact(pairing, size)
        for place in range(size):
            events[tree[place]].radius += events[tree[place]].role * growth
        if met == _HORIZON:
            going = _look(
                graph, weights, search, pairing, outer, events[outer].horizon * 4 // 3 + 2
            )
        elif met == BOUNDARY or (events[met].role == _FREE and events[met].mate < 0):
            _augment(events, outer, met)
        elif events[met].role == _OUTER:
            _form_blossom(pairing, size, outer, met)
        else:
            tree[size], tree[size + 1] = met, events[met].mate
            events[met].role, events[met].parent = _INNER, outer
            events[events[met].mate].role = _OUTER
            size += 2
    for place in range(size):
        events[tree[place]].role, events[tree[place]].base = _FREE, tree[place]
    return going


@inlined_step
def _next_contact(pairing: Pairing, size: int) -> tuple[int, int, int]:
    """Return how far the tree can grow, which outer ball then touches, and what it touches."""
    growth, outer, met = 2 * FAR, NOBODY, NOBODY
    for place in range(size):
        index = pairing.tree[place]
        event = pairing.events[index]
        if event.role != _OUTER:
            continue
        if event.to_boundary - event.radius < growth:
            growth, outer, met = event.to_boundary - event.radius, index, BOUNDARY
        link = event.link
        while link != NOBODY:
            near = pairing.links[link]
            other, link = pairing.events[near.other], near.next
            if other.role != _INNER and other.base != event.base:
                slack = (near.distance - event.radius - other.radius) >> other.role
                if slack < growth:
                    growth, outer, met = slack, index, near.other
        # Contacts at the horizon itself come first.
        if event.horizon // 2 + 1 - event.radius < growth:
            growth, outer, met = event.horizon // 2 + 1 - event.radius, index, _HORIZON
    return max(growth, 0), outer, met


@inlined_step
def _augment(events: NDArray[Any], outer: int, met: int) -> None:
    """Match an outer event with what it met, and change partners all the way to the root."""
    while True:
        left, events[outer].mate = events[outer].mate, met
        if met != BOUNDARY:
            events[met].mate = outer
        if left == NOBODY:
            return
        outer, met = events[left].parent, left


@inlined_step
def _form_blossom(pairing: Pairing, size: int, first: int, second: int) -> None:
    """Two outer balls close an odd cycle, so any event on it can be the one to leave its mate."""
    events, base = pairing.events, _common_base(pairing, size, first, second)
    _mark_way_down(events, first, second, base)
    _mark_way_down(events, second, first, base)
    for place in range(size):
        event = events[pairing.tree[place]]
        if events[event.base].mark:
            event.base, event.role = base, _OUTER
    _unmark(pairing, size)


@inlined_step
def _common_base(pairing: Pairing, size: int, first: int, second: int) -> int:
    events = pairing.events
    event = events[events[first].base]
    event.mark = True
    while event.mate != NOBODY:
        event = events[events[events[event.mate].parent].base]
        event.mark = True
    base: int = events[second].base
    while not events[base].mark:
        base = events[events[events[base].mate].parent].base
    _unmark(pairing, size)
    return base


@inlined_step
def _mark_way_down(events: NDArray[Any], outer: int, across: int, base: int) -> None:
    """Mark the blossoms between an outer event and the base, and let each leave the other way."""
    while events[outer].base != base:
        inner = events[outer].mate
        events[events[outer].base].mark = events[events[inner].base].mark = True
        events[outer].parent = across
        outer, across = events[inner].parent, inner


@inlined_step
def _unmark(pairing: Pairing, size: int) -> None:
    for place in range(size):
        pairing.events[pairing.tree[place]].mark = False
