"""What rates of 0 and 1/2 settle with no sweep: impossible classes, and exact ties."""

import math

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray
from css_decoders.engines.free_fermion.graph import Graph
from numba_kernels.free_fermion.clusters import reach_classes

# Two classes whose logs differ by more than this are not tied, whatever the rounding.
_NEAR_TIE = 1e-6


class Clusters:
    """The connected clusters that some of a graph's edges form in each shot."""

    def __init__(self, graph: Graph, classes: int) -> None:
        self._graph, self._classes = graph, classes
        ends = np.reshape(graph.ends, (-1, 2))
        self._edges = np.column_stack([ends, graph.labels]).astype(np.int32)

    def log_counts(self, syndromes: BitArray, usable: BoolArray) -> FloatArray:
        """Return (shots, classes) logs of the number of errors on (shots, faults) usable faults."""
        reached, loops = self._reach(self._edges, self._graph.defects(syndromes), usable)
        each = loops * math.log(2) - np.log(np.maximum(reached.sum(axis=1), 1))
        return np.where(reached, each[:, None], -np.inf)

    def with_exact_ties(self, weights: FloatArray, rates: FloatArray) -> FloatArray:
        """Give one weight to the classes that differ by a loop of faults of rate 1/2."""
        top = weights.max(axis=1, keepdims=True)
        shots = np.flatnonzero(((weights > top - _NEAR_TIE) & (weights < top)).any(axis=1))
        if not shots.size:
            return weights
        # A path between two boundaries is such a loop too.
        joined = self._edges.copy()
        joined[:, :2] = np.minimum(joined[:, :2], self._graph.checks)
        no_defects = self._graph.defects(np.zeros((len(shots), 0), dtype=np.uint8))
        tied, _ = self._reach(joined, no_defects, rates[shots] == 0.5)
        for label in np.flatnonzero(tied.any(axis=0))[1:]:
            rows = shots[tied[:, label]]
            partners = weights[rows][:, np.arange(self._classes) ^ label]
            weights[rows] = np.maximum(weights[rows], partners)
        return weights

    def _reach(
        self, edges: NDArray[np.int32], defects: BitArray, usable: BoolArray
    ) -> tuple[BoolArray, IntArray]:
        reached = np.zeros((len(usable), self._classes), dtype=bool)
        loops = np.empty(len(usable), dtype=np.int64)
        forest = np.empty((4, self._graph.vertices), dtype=np.int32)
        listed = np.empty(len(self._edges) + 1, dtype=np.int32)
        reach_classes(edges, usable, defects, forest, listed, reached, loops)
        return reached, loops
