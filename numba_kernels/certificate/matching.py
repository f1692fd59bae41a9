"""A quick matching of the defects: the Hungarian method, blind to blossoms.

It is nearly always the best one. The proof holds for any matching, so a poor one only wastes time.
Weights multiply here, so a defect's dual variable is a factor, its `reach`, and the slack of a hop
is weight × reach × reach, which is at most 1 and is 1 between mates.
"""

from typing import NamedTuple

from numba_kernels.certificate.defects import FAR, NEAR, Defects, hops_from, pad
from numba_kernels.certificate.vectors import largest_product
from numba_kernels.jit import inlined_step, step
from numba_kernels.lanes import LANES, Pointer, keep_rolled

_UNMATCHED = -3


class Tree(NamedTuple):
    """An alternating tree. Each node is a defect that is looking for a new mate.

    Attributes:
        reach: for each defect, in single precision; zero while it is in the tree.
        defect, parent: for each node. The parent would take the defect's present mate.
        slack: the product of the slacks on the way to each node.
        own_reach, mate_reach: the reach of a node's defect and of its mate, while in the tree.
        offer, wanted: each node's best way on: its slack, and the defect or boundary it leads to.
    """

    reach: Pointer
    slack: Pointer
    own_reach: Pointer
    mate_reach: Pointer
    offer: Pointer
    defect: Pointer
    parent: Pointer
    wanted: Pointer


@step
def match(defects: Defects, tree: Tree, first_reach: float) -> None:
    """Give every defect a mate."""
    pad(defects, tree.reach)
    for defect in range(defects.size):
        keep_rolled()
        defects.mate[defect], tree.reach[defect] = _UNMATCHED, first_reach
    for defect in range(defects.size):
        if defects.mate[defect] == _UNMATCHED:
            nodes, last = _grow(defects, tree, defect)
            _settle_reach(defects, tree, nodes, tree.offer[last])
            _augment(defects, tree, last)


@inlined_step
def _grow(defects: Defects, tree: Tree, root: int) -> tuple[int, int]:
    """Follow the best offers until one displaces nobody; return the tree's size and that node."""
    _add_node(tree, 0, root, -1, 1.0)
    nodes, stale = 1, 0
    while True:
        _make_offer(defects, tree, stale)
        best = 0
        for node in range(1, nodes):
            keep_rolled()
            best = node if tree.offer[node] > tree.offer[best] else best
        wanted = tree.wanted[best]
        if wanted < 0 or defects.mate[wanted] < 0:
            return nodes, best
        stale = best
        if tree.reach[wanted]:
            tree.mate_reach[nodes], tree.reach[wanted] = tree.reach[wanted], 0.0
            _add_node(tree, nodes, defects.mate[wanted], best, tree.offer[best])
            nodes, stale = nodes + 1, nodes


@inlined_step
def _add_node(tree: Tree, node: int, defect: int, parent: int, slack: float) -> None:
    tree.defect[node], tree.parent[node], tree.slack[node] = defect, parent, slack
    tree.own_reach[node], tree.reach[defect] = tree.reach[defect], 0.0


@inlined_step
def _make_offer(defects: Defects, tree: Tree, node: int) -> None:
    """Find a node's best hop to a defect outside the tree, or to a boundary."""
    defect = tree.defect[node]
    hops = hops_from(defects, defect)
    best = largest_product(hops, tree.reach, LANES * defects.rows)
    hop, near, far = hops[best] * tree.reach[best], defects.near[defect], defects.far[defect]
    boundary = NEAR if near > far else FAR
    tree.wanted[node] = best if hop > max(near, far) else boundary
    tree.offer[node] = tree.slack[node] * tree.own_reach[node] * max(hop, near, far)


@inlined_step
def _settle_reach(defects: Defects, tree: Tree, nodes: int, slack: float) -> None:
    """Make the hops of the chosen path tight, and keep those between mates so."""
    for node in range(nodes):
        keep_rolled()
        defect, gain = tree.defect[node], tree.slack[node] / slack
        tree.reach[defect] = tree.own_reach[node] * gain
        if node:
            tree.reach[defects.mate[defect]] = tree.mate_reach[node] / gain


@inlined_step
def _augment(defects: Defects, tree: Tree, node: int) -> None:
    """Give a node what it wants, and pass its old mate up to its parent, and so on to the root."""
    wanted = tree.wanted[node]
    while node >= 0:
        defect = tree.defect[node]
        freed, defects.mate[defect] = defects.mate[defect], wanted
        if wanted >= 0:
            defects.mate[wanted] = defect
        node, wanted = tree.parent[node], freed
