"""Plan the random logical operators of a problem whose faults are the edges of a graph."""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.errors import UnsupportedError
from css_decoders.rare.events import Events
from numba_kernels.rare.logicals import Compass, FaultGraph, draw_logicals, redraw_loops

_MAX_OBSERVABLES = 6
_MAX_GUIDE_ENTRIES = 2**24
# Where pairs are of use, the loops forget their past within about five steps.
_BURN_IN = 100
_WALKS = 4
# The guide sums over all walks, which converges if this much weight is lost at each step.
_LEAST_DAMPING = 1.03


class LogicalSampler:
    """Draws logical operators γ with weight Π y, where y = 2√(p(1 − p)) for each fault on γ."""

    def __init__(self, events: Events) -> None:
        self.graph = _fault_graph(events)
        classes = 2 ** (len(events.offset) - events.num_checks)
        self._compass, self.rough_total = _compass(self.graph, classes)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[BitArray, FloatArray]:
        """Return (count, faults) operators and their weights, as `draw_logicals` defines them."""
        loops = np.zeros(len(self.graph.y), dtype=np.uint8)
        for _ in range(_BURN_IN):
            redraw_loops(self.graph, loops, rng)
        logicals, weights = np.zeros((count, len(loops)), dtype=np.uint8), np.empty(count)
        draw_logicals(self.graph, self._compass, loops, _WALKS, rng, logicals, weights)
        return logicals, weights


def _fault_graph(events: Events) -> FaultGraph:
    boundary, edges = events.num_checks, len(events.odds)
    checks, observables = events.effects[:boundary], events.effects[boundary:]
    degree = np.diff(checks.indptr)
    if degree.max(initial=0) > 2 or len(np.unique(events.site)) < edges:
        raise UnsupportedError("Pairs need independent faults that flip at most two checks each.")
    if observables.shape[0] > _MAX_OBSERVABLES:
        raise UnsupportedError(f"Pairs take at most {_MAX_OBSERVABLES} observables.")
    ends = np.full((edges, 2), boundary, dtype=np.int64)
    for side in range(2):
        ends[degree > side, side] = checks.indices[checks.indptr[:-1][degree > side] + side]
    order = np.argsort(ends.ravel(), kind="stable")
    return FaultGraph(
        ends=ends,
        y=2 * np.sqrt(events.odds) / (1 + events.odds),
        label=observables.T @ (1 << np.arange(observables.shape[0], dtype=np.int64)),
        bounds=np.searchsorted(ends.ravel()[order], np.arange(boundary + 2)),
        incident=order // 2,
    )


def _compass(graph: FaultGraph, classes: int) -> tuple[Compass, float]:
    """Start walks on each edge at the boundary, and on each other edge that flips an observable.

    Also return the weight of all walks, which is roughly that of all logical operators.
    """
    boundary = len(graph.bounds) - 2
    edges = np.flatnonzero((graph.ends[:, 1] == boundary) | (graph.label != 0))
    first, home = graph.ends[edges].T
    homes, guide_number = np.unique(home, return_inverse=True)
    if len(homes) * (boundary + 1) * classes > _MAX_GUIDE_ENTRIES:
        raise UnsupportedError("The graph is too large for pairs.")
    guides = _guides(graph, homes, classes)
    promise = graph.y[edges] * guides[guide_number, first, graph.label[edges]]
    if not promise.any():
        raise UnsupportedError("Pairs find no logical operator of a weight that a float can hold.")
    starts = np.stack([edges, home, guide_number], axis=1)[promise > 0]
    running = np.concatenate([[0], promise[promise > 0].cumsum()])
    return Compass(starts, running / running[-1], guides), float(running[-1])


def _guides(graph: FaultGraph, homes: IntArray, classes: int) -> FloatArray:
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
