"""Find sweeps across a lattice from its incidence matrix alone.

The sites at one distance from a side or a corner of a two-dimensional lattice form a thin strip,
and the Fiedler vector of that strip runs along it.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from css_decoders.arrays import FloatArray, IntArray, SparseArray
from css_decoders.errors import UnsupportedError

_CORNERS = 4
# No strip of a flat lattice holds more than this many times the square root of all sites.
_LONGEST_STRIP = 8
# A second sweep may be this much wider if it crosses the first, so that they err independently.
_CROSSING_BONUS = 0.1
_SAME_DIRECTION = 0.8


class Lattice:
    """Sites, which are neighbours if they share a column of a (sites, any) sparse matrix.

    It may be in several pieces. A corner or a start has sites in each of them.
    """

    def __init__(self, incidence: SparseArray) -> None:
        self._links = scipy.sparse.csr_array(incidence != 0, dtype=float)
        self._sites = incidence.shape[0]
        self._crowding = self._links @ self._links.sum(axis=0)
        # Sites and columns alternate along a path, and a step costs less near the boundary.
        tolls = scipy.sparse.diags_array(self._crowding**2) @ self._links
        self._graph = scipy.sparse.block_array([[None, tolls], [tolls.T, None]], format="csr")
        self._piece = connected_components(self._graph)[1][: self._sites]

    def corner(self) -> IntArray:
        """Return a site at a far end."""
        anywhere = np.unique(self._piece, return_index=True)[1]
        return self._farthest_from(self._farthest_from(anywhere))

    def length(self) -> int:
        """Return the number of strips from a corner."""
        return int(self._distances(self.corner()).max()) + 1

    def two_starts(self) -> tuple[IntArray, IntArray]:
        """Return the corners or sides from which two different sweeps have the shortest strips."""
        corners = [self.corner()]
        while len(corners) < _CORNERS:
            corners.append(self._farthest_from(np.concatenate(corners)))
        sides = [self._side(*ends) for ends in combinations(corners, 2)]
        starts = [*sides, *map(self._far_end, corners), *corners]
        distances = [self._distances(start) for start in starts]
        widths = np.array([_width(distance) for distance in distances])
        first = int(widths.argmin())
        cosines = np.array([_cosine(distance, distances[first]) for distance in distances])
        scores = widths * (1 + _CROSSING_BONUS * np.abs(cosines))
        second = np.lexsort((scores, cosines > _SAME_DIRECTION))[0]
        return starts[first], starts[second]

    def strips(self, start: IntArray) -> Iterator[IntArray]:
        """Yield the sites at each distance from the start, all in order from the same end."""
        distance = self._distances(start)
        sizes = np.bincount(distance)
        previous = np.empty(0, dtype=np.int64)
        for sites in np.split(np.argsort(distance, kind="stable"), sizes.cumsum()[:-1]):
            previous = self._arranged(sites, previous)
            yield previous

    def _arranged(self, sites: IntArray, previous: IntArray) -> IntArray:
        """Put each connected run of a strip in order, and lay the runs along the strip before."""
        rows = self._links[sites]
        label = connected_components(scipy.sparse.block_array([[None, rows], [rows.T, None]]))[1]
        runs = [np.flatnonzero(label[: len(sites)] == run) for run in set(label[: len(sites)])]
        if max(map(len, runs)) ** 2 > _LONGEST_STRIP**2 * self._sites:
            raise UnsupportedError(
                f"The problem is not a two-dimensional lattice: {max(map(len, runs))} of its "
                f"{self._sites} sites are at the same distance from one corner."
            )
        touching = rows @ self._links[previous].T
        beside = touching @ np.arange(len(previous)) / np.maximum(touching.sum(axis=1), 1)
        runs = [run[_end_to_end(rows[run], beside[run])] for run in runs]
        runs.sort(key=lambda run: beside[run].mean())
        return np.concatenate([sites[run] for run in runs])

    def _distances(self, sources: IntArray) -> IntArray:
        steps = dijkstra(self._graph, indices=sources, unweighted=True, min_only=True)
        distances: IntArray = steps[: self._sites].astype(np.int64) // 2
        return distances

    def _far_end(self, sources: IntArray) -> IntArray:
        """Return all the farthest sites of each piece."""
        distance = self._distances(sources)
        greatest = np.zeros(self._sites, dtype=np.int64)
        np.maximum.at(greatest, self._piece, distance)
        return np.flatnonzero(distance == greatest[self._piece])

    def _farthest_from(self, sources: IntArray) -> IntArray:
        """Of the farthest sites of each piece, return the one with the fewest neighbours."""
        far = self._far_end(sources)
        order = far[np.argsort(self._crowding[far], kind="stable")]
        farthest: IntArray = order[np.unique(self._piece[order], return_index=True)[1]]
        return farthest

    def _side(self, corner: IntArray, other: IntArray) -> IntArray:
        """Return the sites on the way between two corners that keeps closest to the boundary."""
        back = dijkstra(self._graph, indices=corner, min_only=True, return_predecessors=True)[1]
        path = [other]
        while path[-1].size:
            before = back[path[-1]]
            path.append(before[before >= 0])
        nodes: IntArray = np.concatenate(path)
        return nodes.compress(nodes < self._sites)


def _width(distance: IntArray) -> float:
    """Score a sweep by the lengths of its strips. A front that grows needs the larger bonds."""
    sizes = np.bincount(distance)
    return float(sizes @ np.maximum(sizes, np.append(sizes[1:], 0)))


def _cosine(first: IntArray, second: IntArray) -> float:
    """Return 1 for sweeps in the same direction, and 0 for sweeps at right angles."""
    x, y = first - first.mean(), second - second.mean()
    return float(x @ y / max(np.sqrt((x @ x) * (y @ y)), 1e-9))


def _end_to_end(links: SparseArray, guide: FloatArray) -> IntArray:
    """Return connected sites in order of their Fiedler vector, running the same way as a guide."""
    if len(guide) < 3:
        return np.argsort(guide, kind="stable")
    adjacency = (links @ links.T).toarray()
    fiedler = np.linalg.eigh(np.diag(adjacency.sum(axis=1)) - adjacency)[1][:, 1]
    # Neither ties nor the sign should be left to rounding.
    agreement = round(fiedler @ guide, 6) or fiedler[np.abs(fiedler) > 1e-6][0]
    return np.lexsort((guide, (fiedler * np.sign(agreement)).round(9)))
