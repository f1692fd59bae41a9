"""Which classes can be reached with some of a graph's edges, by union-find."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import inlined_step, kernel, step
from numba_kernels.lanes import Pointer, rows_from


class Forest(NamedTuple):
    """For each vertex its parent and the label of the way there; for a root, its tree's figures."""

    parent: Pointer
    label: Pointer
    size: Pointer
    odd: Pointer


@kernel
def reach_classes(
    edges: NDArray[np.int32],
    usable: NDArray[np.bool_],
    defects: NDArray[np.uint8],
    room: NDArray[np.int32],
    listed: NDArray[np.int32],
    reached: NDArray[np.bool_],
    loops: NDArray[np.int64],
) -> None:
    """Mark the classes of the errors that have the defects and lie on usable edges.

    `edges` has rows of two ends and a label. `usable` is (shots, faults), and later edges always
    are. `defects` is (groups, vertices) with one bit a shot. `reached` is (shots, classes) and
    starts false, and `loops` counts the independent cycles. `room`, which is (4, vertices), and
    `listed`, which is (edges + 1,), are there to work in.
    """
    parent, label = rows_from(room[0], 0), rows_from(room[1], 0)
    forest = Forest(parent, label, size=rows_from(room[2], 0), odd=rows_from(room[3], 0))
    vertices = room.shape[1]
    for shot in range(len(usable)):
        packed = rows_from(defects[shot >> 3], 0)
        for vertex in range(vertices):
            forest.parent[vertex], forest.label[vertex], forest.size[vertex] = vertex, 0, 1
            forest.odd[vertex] = packed[vertex] >> (shot & 7) & 1
        count = _list_usable(usable[shot], len(edges), rows_from(listed, 0))
        loops[shot] = _grow(forest, rows_from(edges, 0), listed[:count], reached[shot])
        if _any_odd(forest, vertices):
            for impossible in range(reached.shape[1]):
                reached[shot, impossible] = False


@step
def _list_usable(usable: NDArray[np.bool_], edges: int, listed: Pointer) -> int:
    """List the edges without a branch, which would be mispredicted half of the time."""
    count = 0
    for edge in range(edges):
        listed[count] = edge
        count += usable[edge] if edge < len(usable) else True
    return count


@step
def _grow(
    forest: Forest, edges: Pointer, usable: NDArray[np.int32], reached: NDArray[np.bool_]
) -> int:
    """Join the ends of each edge. A defect moves to its tree's root, and flips what it passes."""
    reached[0], loops, flipped = True, 0, 0
    for edge in usable:
        one, on_one = _root(forest, edges[3 * edge])
        other, on_other = _root(forest, edges[3 * edge + 1])
        label = edges[3 * edge + 2] ^ on_one ^ on_other
        if one != other:
            flipped ^= label * _join(forest, one, other, label)
            continue
        loops += 1
        if not reached[label]:
            for known in range(len(reached)):
                reached[known ^ label] |= reached[known]
    for one in range(len(reached)):
        if one < one ^ flipped:
            reached[one], reached[one ^ flipped] = reached[one ^ flipped], reached[one]
    return loops


@inlined_step
def _root(forest: Forest, vertex: int) -> tuple[int, int]:
    """Return the root of a vertex, and the label of the way there. Few lie deeper than two."""
    above = forest.parent[vertex]
    root, label = forest.parent[above], forest.label[vertex] ^ forest.label[above]
    while forest.parent[root] != root:
        root, label = forest.parent[root], label ^ forest.label[root]
    forest.parent[vertex], forest.label[vertex] = root, label
    return root, label


@inlined_step
def _join(forest: Forest, one: int, other: int, label: int) -> int:
    """Hang the smaller tree from the larger, and return whether a defect moved across."""
    small = one ^ (one ^ other) * (forest.size[one] > forest.size[other])
    large = one ^ other ^ small
    moved: int = forest.odd[small]
    forest.parent[small], forest.label[small], forest.odd[small] = large, label, 0
    forest.size[large] += forest.size[small]
    forest.odd[large] ^= moved
    return moved


@step
def _any_odd(forest: Forest, vertices: int) -> bool:
    stranded = 0
    for vertex in range(vertices):
        stranded |= forest.odd[vertex]
    return stranded != 0
