"""Split the checks into sectors, such as those of X and of Z, that are each a graph.

An outcome flips at most two checks of a sector, and checks of at most two sectors.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from css_decoders.arrays import IntArray, SparseArray
from css_decoders.problems.graph import adjacency
from css_decoders.problems.outcomes import Outcomes
from lattices.arrays import ones_at


def sectors_of(outcomes: Outcomes) -> IntArray | None:
    """Return the sector of each check, or None if there are no such sectors.

    An outcome with two checks joins them, unless it may be two edges to the boundary, like a Y
    error in a corner. Such outcomes then join what they can, the likeliest first.
    """
    flips, flipped, odds = outcomes.checks, outcomes.labels, outcomes.odds
    weights, checks = np.diff(flips.indptr), flips.shape[0]
    single, double = np.flatnonzero(weights == 1), np.flatnonzero(weights == 2)
    on_boundary, label = np.zeros(checks, bool), np.zeros(checks, np.uint64)
    at = flips.indices[flips.indptr[single]]
    on_boundary[at], label[at] = True, flipped[single]
    a, b = (flips.indices[flips.indptr[double] + place] for place in range(2))
    doubtful = on_boundary[a] & on_boundary[b] & (label[a] ^ label[b] == flipped[double])
    links = adjacency(a[~doubtful], b[~doubtful], 1.0, checks)
    sectors: IntArray = connected_components(links, directed=False)[1].astype(np.int64)
    counts = _counts(sectors, outcomes)
    if counts.max() > 2:
        return None
    order = np.flatnonzero(doubtful)[np.argsort(-odds[double[doubtful]], kind="stable")]
    pairs = np.sort(np.column_stack([sectors[a[order]], sectors[b[order]]]), axis=1)
    sectors = _joined(counts, [*dict.fromkeys(map(tuple, pairs.tolist()))])[sectors]
    return sectors if np.bincount(_counts(sectors, outcomes).indices).max() <= 2 else None


def _counts(sectors: IntArray, outcomes: Outcomes) -> SparseArray:
    """Return the (sectors, outcomes) CSR array of how many checks are flipped."""
    members = ones_at(sectors, range(len(sectors)), (len(sectors), len(sectors)))
    return members.astype(np.int32) @ outcomes.by_check


def _joined(counts: SparseArray, pairs: list[tuple[int, int]]) -> IntArray:
    """Join pairs of sectors, unless an outcome would flip three checks of the two.

    `counts` is (sectors, outcomes). The result is the new number of each sector.
    """
    leaders, starts = np.arange(counts.shape[0]), counts.indptr.tolist()
    followers = {sector: [sector] for pair in pairs for sector in pair}
    flipped = {
        sector: dict(zip(counts.indices[own].tolist(), counts.data[own].tolist(), strict=True))
        for sector in followers
        for own in [slice(starts[sector], starts[sector + 1])]
    }
    for pair in pairs:
        small, large = sorted(leaders[list(pair)].tolist(), key=lambda at: len(flipped[at]))
        few, many = flipped[small], flipped[large]
        if small != large and all(n + many.get(outcome, 0) <= 2 for outcome, n in few.items()):
            many.update({outcome: n + many.get(outcome, 0) for outcome, n in few.items()})
            leaders[followers[small]] = large
            followers[large] += followers[small]
    return leaders
