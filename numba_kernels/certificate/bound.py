"""Bound the odds of the other class against the class of a matching.

Those odds are at most a sum over the paths from the near boundary to the far one that hop along
walks and cross matched pairs in turn, each pair at most once. A hop weighs as much as its walks,
and a crossing weighs 1/g, where g is at least the odds of the best path between the two mates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.certificate.defects import FAR, NEAR, Defects, hops_from, pad
from numba_kernels.certificate.vectors import add_scaled
from numba_kernels.jit import inlined_step, step
from numba_kernels.lanes import LANES, Pointer, keep_rolled

_PASSES = 4
# A flow is raised this far above its need, so that small additions leave it alone.
_HEADROOM = 1.05
_ROUNDING = 2.0**-22


class Flow(NamedTuple):
    """For each defect, the weight of the paths so far.

    Attributes:
        crossing: the weight 1/g of its pair.
        arriving: of the paths that have just hopped to it, in single precision.
        leaving: allowed for the paths that have just crossed to it from its mate.
    """

    crossing: Pointer
    arriving: Pointer
    leaving: Pointer


@step
def bound_odds(
    defects: Defects, flow: Flow, paths: NDArray[np.float32], direct: float, goal: float
) -> float:
    """Return a bound, as soon as it is below the goal or cannot get there.

    `paths` is the table of g, and `direct` the weight of the walks between the boundaries.
    """
    _start(defects, flow, paths)
    bound = np.inf
    for turn in range(_PASSES):
        for place in range(defects.size):
            _raise(defects, flow, defects.size - 1 - place if turn & 1 else place)
        reaching_far, shortfall = _totals(defects, flow)
        bound = direct + reaching_far * shortfall
        if bound < goal or not direct + reaching_far < goal:
            break
    return bound


@inlined_step
def _start(defects: Defects, flow: Flow, paths: NDArray[np.float32]) -> None:
    pad(defects, flow.arriving)
    # Each crossing makes up for the most that rounding can take from what arrives.
    rounded_up = 1.0 + _PASSES * defects.size * _ROUNDING
    for defect in range(defects.size):
        keep_rolled()
        mate = defects.mate[defect]
        if 0 <= mate < defect:
            flow.crossing[defect] = flow.crossing[mate]
        else:
            column = paths.shape[1] + mate if mate < 0 else defects.vertex[mate]
            flow.crossing[defect] = rounded_up / paths[defects.vertex[defect], column]
        flow.arriving[defect], flow.leaving[defect] = defects.near[defect], 0.0
        if mate >= 0:
            hops_from(defects, defect)[mate] = 0.0


@inlined_step
def _need(defects: Defects, flow: Flow, defect: int) -> float:
    """Return the weight of the paths that cross to a defect. None returns from the far boundary."""
    mate = defects.mate[defect]
    at_mate = flow.arriving[mate] if mate >= 0 else (1.0 if mate == NEAR else 0.0)
    need: float = at_mate * flow.crossing[defect]
    return need


@inlined_step
def _raise(defects: Defects, flow: Flow, defect: int) -> None:
    """Let enough leave a defect, and send the increase along its hops."""
    need = _need(defects, flow, defect)
    if need > flow.leaving[defect]:
        increase = np.float32(_HEADROOM * need - flow.leaving[defect])
        flow.leaving[defect] += increase
        add_scaled(flow.arriving, hops_from(defects, defect), increase, LANES * defects.rows)


@inlined_step
def _totals(defects: Defects, flow: Flow) -> tuple[float, float]:
    """Return the flow into the far boundary, and the factor by which it may fall short.

    A path crosses a pair at most once, so it misses each pair's shortfall at most once.
    """
    reaching_far, shortfall = 0.0, 1.0
    for defect in range(defects.size):
        keep_rolled()
        mate = defects.mate[defect]
        reaching_far += flow.leaving[defect] * defects.far[defect]
        if mate == FAR:
            reaching_far += flow.arriving[defect] * flow.crossing[defect]
        elif mate > defect:
            one_way = _need(defects, flow, defect) / flow.leaving[defect]
            shortfall *= max(1.0, one_way, _need(defects, flow, mate) / flow.leaving[mate])
    return reaching_far, shortfall
