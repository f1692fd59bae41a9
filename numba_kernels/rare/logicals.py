"""Draw logical operators γ of a graph with weight Π y over their edges, and errors around them.

A logical operator is one cycle that changes the class, its backbone, and any loops beside it. The
loops come from the loop-cluster chain and the backbone from a guided walk with a known weight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import kernel, step

Bits = NDArray[np.uint8]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class FaultGraph(NamedTuple):
    """Faults as edges between checks. The last vertex is the boundary.

    Edge e joins `ends[e]`, has the weight `y[e]` and flips the observables in the bits of
    `label[e]`. Vertex v has the edges `incident[bounds[v] : bounds[v + 1]]`.
    """

    ends: Integers
    y: Floats
    label: Integers
    bounds: Integers
    incident: Integers


class WalkGuide(NamedTuple):
    """Where walks begin, and which way they should go.

    Row i of `starts` is an edge, the vertex that the walk leaves along it and must come back to,
    and the number g of that home. `shares` are the running probabilities of the starts, from 0.
    `ways_home[g, v, c]` estimates the weight of all ways home from vertex v with class c so far.
    """

    starts: Integers
    shares: Floats
    ways_home: Floats


@kernel
def redraw_loops(graph: FaultGraph, loops: Bits, rng: np.random.Generator) -> None:
    """Take a step of a chain on the sets of edges that flip no check, with weight Π y.

    Open the loops and each other edge with probability y, then choose evenly among such sets of
    open edges: toss a coin for each edge outside a spanning forest, and let the forest repair.
    """
    vertices = len(graph.bounds) - 1
    order, parent_edge = np.empty(vertices, np.int64), np.empty(vertices, np.int64)
    odd = np.zeros(vertices, np.uint8)
    for edge in range(len(loops)):
        loops[edge] |= rng.random() < graph.y[edge]
    _take_forest(graph, loops, order, parent_edge)
    for edge in range(len(loops)):
        if loops[edge]:
            loops[edge] = 0
            if rng.random() < 0.5:
                _toggle(graph, edge, loops, odd)
    for index in range(vertices - 1, -1, -1):
        if odd[order[index]]:
            _toggle(graph, parent_edge[order[index]], loops, odd)


@kernel
def draw_logicals(
    graph: FaultGraph,
    guide: WalkGuide,
    loops: Bits,
    walks: int,
    rng: np.random.Generator,
    logicals: Bits,
    weights: Floats,
) -> None:
    """Fill the (draws, edges) logicals and their weights, continuing the chain of the loops.

    The mean of weight × f(γ) is Σ f(γ) Π y over all logical operators, divided by Σ Π y over all
    loops. Each draw keeps one of several walks, by their weights.
    """
    vertices = len(graph.bounds) - 1
    path, visited = np.empty(vertices, np.int64), np.zeros(vertices, np.uint8)
    trial, forest = np.empty_like(loops), np.empty((vertices, 2), np.int64)
    for draw in range(len(weights)):
        redraw_loops(graph, loops, rng)
        total = 0.0
        for _ in range(walks):
            length, weight = _walk(graph, guide, loops, path, visited, rng)
            if weight > 0 and _is_backbone(graph, path[:length], loops, trial, forest):
                total += weight
                if rng.random() * total <= weight:
                    for edge in range(len(trial)):
                        logicals[draw, edge] = trial[edge] != 0
        weights[draw] = total / walks


@kernel
def flip_around(
    graph: FaultGraph, rates: Floats, logicals: Bits, rng: np.random.Generator, defects: Bits
) -> None:
    """Add to the (draws, vertices) defects each edge of γ at rate 1/2, and the rest at theirs."""
    for draw in range(len(logicals)):
        for edge in range(len(rates)):
            if rng.random() < (0.5 if logicals[draw, edge] else rates[edge]):
                defects[draw, graph.ends[edge, 0]] ^= 1
                defects[draw, graph.ends[edge, 1]] ^= 1


@step
def _far_end(graph: FaultGraph, edge: int, vertex: int) -> int:
    return int(graph.ends[edge, 0] + graph.ends[edge, 1] - vertex)


@step
def _toggle(graph: FaultGraph, edge: int, edges: Bits, odd: Bits) -> None:
    edges[edge] ^= 1
    odd[graph.ends[edge, 0]] ^= 1
    odd[graph.ends[edge, 1]] ^= 1


@step
def _take_forest(graph: FaultGraph, edges: Bits, order: Integers, parent_edge: Integers) -> None:
    """Take a spanning forest out of the edges, and list the vertices with parents first."""
    unseen, no_edge = -2, -1
    for vertex in range(len(order)):
        parent_edge[vertex] = unseen
    done = found = 0
    for root in range(len(order)):
        if parent_edge[root] == unseen:
            order[found], parent_edge[root] = root, no_edge
            found += 1
        while done < found:
            vertex = order[done]
            done += 1
            for place in range(graph.bounds[vertex], graph.bounds[vertex + 1]):
                edge = graph.incident[place]
                child = _far_end(graph, edge, vertex)
                if edges[edge] and parent_edge[child] == unseen:
                    order[found], parent_edge[child], edges[edge] = child, edge, 0
                    found += 1


@step
def _walk(
    graph: FaultGraph,
    guide: WalkGuide,
    loops: Bits,
    path: Integers,
    visited: Bits,
    rng: np.random.Generator,
) -> tuple[int, float]:
    """Grow a simple cycle off the loops. Return its length, and Π y over its probability.

    A walk that ends in a trap has weight zero.
    """
    start = np.searchsorted(guide.shares, rng.random(), side="right") - 1
    edge, home = guide.starts[start, 0], guide.starts[start, 1]
    ahead_weights = guide.ways_home[guide.starts[start, 2]]
    weight = 0.0 if loops[edge] else 1 / (guide.shares[start + 1] - guide.shares[start])
    for vertex in range(len(visited)):
        visited[vertex] = 0
    vertex, label, length = home, 0, 0
    while weight > 0:
        path[length] = edge
        length += 1
        weight *= graph.y[edge]
        vertex, label = _far_end(graph, edge, vertex), label ^ graph.label[edge]
        if vertex == home:
            return length, weight / _ways_to_start(graph, path[:length], home)
        visited[vertex] = 1
        total = chosen = 0.0
        for place in range(graph.bounds[vertex], graph.bounds[vertex + 1]):
            option = graph.incident[place]
            ahead, new_label = _far_end(graph, option, vertex), label ^ graph.label[option]
            if loops[option] or visited[ahead] or (ahead == home and new_label == 0):
                continue
            estimate = graph.y[option] * ahead_weights[ahead, new_label]
            total += estimate
            if rng.random() * total < estimate:
                edge, chosen = option, estimate
        weight = weight * (total / chosen) if chosen > 0 else 0.0
    return length, 0.0


@step
def _ways_to_start(graph: FaultGraph, cycle: Integers, home: int) -> int:
    """A cycle starts on either edge at the boundary, or if it has none on any labelled edge."""
    if home == len(graph.bounds) - 2:
        return min(len(cycle), 2)
    labelled = 0
    for edge in cycle:
        labelled += graph.label[edge] != 0
    return labelled


@step
def _is_backbone(
    graph: FaultGraph, cycle: Integers, loops: Bits, union: Bits, forest: Integers
) -> bool:
    """Write the union of cycle and loops; return whether it is a logical with that backbone.

    A logical may hold many cycles that change the class, and must be counted for just one. Its
    backbone is the first such cycle that closes as its edges join a forest in order.
    """
    in_cycle, label, missing = 2, 0, len(cycle)
    for edge in range(len(loops)):
        union[edge] = loops[edge]
        label ^= graph.label[edge] * loops[edge]
    for edge in cycle:
        union[edge] = in_cycle
        label ^= graph.label[edge]
    for vertex in range(len(forest)):
        forest[vertex, 0], forest[vertex, 1] = vertex, 0
    for edge in range(len(union)):
        if union[edge]:
            one, one_label = _root(forest, graph.ends[edge, 0])
            other, other_label = _root(forest, graph.ends[edge, 1])
            around = one_label ^ other_label ^ graph.label[edge]
            missing -= union[edge] == in_cycle
            if one != other:
                forest[one, 0], forest[one, 1] = other, around
            elif around or union[edge] == in_cycle:
                return missing == 0 and label != 0
    return False


@step
def _root(forest: Integers, vertex: int) -> tuple[int, int]:
    """Return a vertex's root and the class of the path to it. Rows are a parent and a class."""
    label = 0
    while forest[vertex, 0] != vertex:
        vertex, label = forest[vertex, 0], label ^ forest[vertex, 1]
    return vertex, label
