"""Plan the random logical operators of a problem whose faults are the edges of a graph."""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.errors import UnsupportedError
from css_decoders.problems.error_space import ErrorSpace
from numba_kernels.rare.logicals import FaultGraph, WalkGuide, draw_logicals, redraw_loops

_MAX_OBSERVABLES = 6
_MAX_GUIDE_ENTRIES = 2**24
# Where this sampler is of use, the loops forget their past within about five steps.
_BURN_IN = 100
_WALKS = 4
# The guide sums over all walks, which converges if this much weight is lost at each step.
_LEAST_DAMPING = 1.03


class LogicalSampler:
    """Draws logical operators γ with weight Π y, where y = 2√(p(1 − p)) for each fault on γ."""

    def __init__(self, space: ErrorSpace) -> None:
        self.graph = _fault_graph(space)
        classes = 2 ** (len(space.offset) - space.num_checks)
        self._guide, self.rough_total = _guide(self.graph, classes)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[BitArray, FloatArray]:
        """Return (count, faults) operators and their weights, as `draw_logicals` defines them."""
        loops = np.zeros(len(self.graph.y), dtype=np.uint8)
        for _ in range(_BURN_IN):
            redraw_loops(self.graph, loops, rng)
        logicals, weights = np.zeros((count, len(loops)), dtype=np.uint8), np.empty(count)
        draw_logicals(self.graph, self._guide, loops, _WALKS, rng, logicals, weights)
        return logicals, weights


def _fault_graph(space: ErrorSpace) -> FaultGraph:
    boundary, edges = space.num_checks, len(space.odds)
    checks, observables = space.effects[:boundary], space.effects[boundary:]
    degree = np.diff(checks.indptr)
    if degree.max(initial=0) > 2 or len(np.unique(space.site)) < edges:
        raise UnsupportedError("The faults are not the independent edges of a graph.")
    if observables.shape[0] > _MAX_OBSERVABLES:
        raise UnsupportedError(f"There are over {_MAX_OBSERVABLES} observables.")
    ends = np.full((edges, 2), boundary, dtype=np.int64)
    for side in range(2):
        ends[degree > side, side] = checks.indices[checks.indptr[:-1][degree > side] + side]
    order = np.argsort(ends.ravel(), kind="stable")
    return FaultGraph(
        ends=ends,
        y=2 * np.sqrt(space.odds) / (1 + space.odds),
        label=observables.T @ (1 << np.arange(observables.shape[0], dtype=np.int64)),
        bounds=np.searchsorted(ends.ravel()[order], np.arange(boundary + 2)),
        incident=order // 2,
    )


def _guide(graph: FaultGraph, classes: int) -> tuple[WalkGuide, float]:
    """Start walks on each edge at the boundary, and on each other edge that flips an observable.

    Also return the weight of all walks, which is roughly that of all logical operators.
    """
    boundary = len(graph.bounds) - 2
    edges = np.flatnonzero((graph.ends[:, 1] == boundary) | (graph.label != 0))
    first, home = graph.ends[edges].T
    homes, home_number = np.unique(home, return_inverse=True)
    if len(homes) * (boundary + 1) * classes > _MAX_GUIDE_ENTRIES:
        raise UnsupportedError("The graph is too large to guide walks on.")
    ways_home = _ways_home(graph, homes, classes)
    estimate = graph.y[edges] * ways_home[home_number, first, graph.label[edges]]
    if not estimate.any():
        raise UnsupportedError("No logical operator has a weight that a float can hold.")
    starts = np.stack([edges, home, home_number], axis=1)[estimate > 0]
    running = np.concatenate([[0], estimate[estimate > 0].cumsum()])
    return WalkGuide(starts, running / running[-1], ways_home), float(running[-1])


def _ways_home(graph: FaultGraph, homes: IntArray, classes: int) -> FloatArray:
    """Return (homes, vertices, classes) sums of Π y over the walks that bring home a class but 0.

    They solve damping × h(v, c) = Σ y h(v′, c′) over the edges of v. The boundary ends every walk.
    With damping 1 + (degree − 1) y², this is the sum over walks that never turn straight back.
    """
    vertices = len(graph.bounds) - 1
    here, there = np.concatenate([graph.ends, graph.ends[:, ::-1]]).T
    y, label = np.tile(graph.y, 2), np.tile(graph.label, 2)
    degree, total, squares = (np.bincount(here, y**power, vertices) for power in range(3))
    damping = np.maximum(1 + squares * (1 - 1 / np.maximum(degree, 1)), _LEAST_DAMPING * total)
    damping[-1] = 1

    inner, every = here < vertices - 1, np.arange(classes)
    rows = classes * here[inner, None] + every
    columns = classes * there[inner, None] + (every ^ label[inner, None])
    shape = (classes * vertices,) * 2
    steps = scipy.sparse.csc_array(
        (y[inner].repeat(classes), (rows.ravel(), columns.ravel())), shape
    )
    system = (scipy.sparse.diags_array(damping.repeat(classes)) - steps).tocsc()

    arrivals = np.zeros((len(homes), vertices, classes))
    arrivals[np.arange(len(homes)), homes, 1:] = 1
    # Pivots on the diagonal keep every term positive, so that the tiniest sums stay accurate.
    factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    sums = factors.solve(arrivals.reshape(len(homes), shape[0]).T)
    return np.ascontiguousarray(sums.T).reshape(arrivals.shape)
