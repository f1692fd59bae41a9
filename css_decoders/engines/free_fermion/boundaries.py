"""Cut the boundary vertex of a graph into several: to read off the class, or to make it planar."""

from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np

from css_decoders.engines.free_fermion.graph import MAX_CLASS_BITS, Graph
from css_decoders.problems.graph import potentials_of


def with_split_boundary(graph: Graph) -> Graph | None:
    """Cut the boundary in two so that one class joins the halves and the other does not.

    Return None unless there is one observable, and only paths that end on the boundary flip it.
    """
    near, far = graph.checks, graph.checks + 1
    if max(graph.labels) != 1 or graph.vertices != far:
        return None
    halves = _by_observables(graph)
    split = _with_boundaries(graph, halves) if halves else None
    if split is None or split.vertices <= far:
        return None
    return replace(
        graph,
        ends=(*split.ends, near, far),
        labels=(*graph.labels, 0),
        class_edge=len(graph.labels),
    )


def with_boundaries_apart(graph: Graph) -> Iterator[Graph]:
    """Yield graphs with several boundaries, which may be planar where one boundary is not.

    The two ends of a cylinder are an example, and so are the rims of holes.
    """
    if graph.vertices == graph.checks:
        return
    interior = nx.Graph(edge for edge in graph.edges() if edge[1] < graph.checks)
    interior.add_nodes_from(range(graph.checks))
    is_planar, drawing = nx.check_planarity(interior)
    if not is_planar:
        return
    for boundary_of in (_by_observables(graph), _by_faces(graph, drawing)):
        apart = _with_boundaries(graph, boundary_of) if boundary_of else None
        if apart is not None and 0 < apart.free_boundaries <= MAX_CLASS_BITS:
            yield apart


def _with_boundaries(graph: Graph, boundary_of: dict[int, int]) -> Graph | None:
    """Move each edge to the boundary that it names; return None if the graph falls apart."""
    number = {name: at for at, name in enumerate(sorted(set(boundary_of.values())))}
    ends = list(graph.ends)
    for edge, name in boundary_of.items():
        ends[2 * edge + 1] += number[name]
    if not nx.is_connected(nx.Graph(zip(ends[::2], ends[1::2], strict=True))):
        return None
    return replace(graph, ends=tuple(ends), free_boundaries=len(number) - 1)


def _outer_edges(graph: Graph) -> dict[int, int]:
    """Return the other end of each edge that ends on the boundary."""
    return {edge: first for edge, (first, last) in enumerate(graph.edges()) if last == graph.checks}


def _by_observables(graph: Graph) -> dict[int, int] | None:
    """Keep two edges on one boundary if the paths that join them flip no observable."""
    found = potentials_of(np.reshape(graph.ends, (-1, 2)), np.array(graph.labels), graph.checks)
    if found is None:
        return None
    side = found.tolist()
    return {edge: side[check] ^ graph.labels[edge] for edge, check in _outer_edges(graph).items()}


def _by_faces(graph: Graph, drawing: nx.PlanarEmbedding) -> dict[int, int]:
    """Put a boundary in the face that reaches the most edges still left, until none is."""
    outer, walked = _outer_edges(graph), set[tuple[int, int]]()
    faces = [set(drawing.traverse_face(*arc, walked)) for arc in drawing.edges if arc not in walked]
    boundary_at: dict[int, int] = {}
    for component in nx.connected_components(drawing.to_undirected()):
        left = component.intersection(outer.values())
        # Separate components can share their first boundary.
        name = 0
        while left:
            reached = max((face & left for face in faces), key=len, default=None) or set(left)
            boundary_at.update(dict.fromkeys(reached, name))
            left -= reached
            name = len(boundary_at)
    return {edge: boundary_at.get(check, 0) for edge, check in outer.items()}
