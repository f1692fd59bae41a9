"""The shape of the trellis for one order of the sites: its widths, its sections and its cost."""

import math

import numpy as np

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.engines.trellis.spans import MinimalSpans
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import site_of_fault
from numba_kernels.trellis.paths import MAX_SECTION_FAULTS, TERMS

# Seconds a shot, measured on one core with 512-bit vectors.
SECONDS_PER_SECTION = 9e-9
SECONDS_PER_SHOT, _SECONDS_PER_CLASS = 5e-8, 2e-8
# A state costs more as the tables outgrow each cache.
_WIDTHS, _SECONDS_PER_STATE = (
    (8, 9, 12, 14, 17, 19),
    (2.5e-10, 3e-10, 3e-10, 3.5e-10, 7e-10, 15e-10),
)


def section_seconds(widths: IntArray) -> FloatArray:
    """Return the time a shot of sections that each write 2**width states."""
    per_state = np.interp(widths, _WIDTHS, _SECONDS_PER_STATE)
    seconds: FloatArray = SECONDS_PER_SECTION + np.exp2(np.minimum(widths, 900)) * per_state
    return seconds


class Layout:
    """The minimal trellis for an order, with neighbouring sites fused where that saves time.

    Attributes:
        order: (sites,) the sites, first to last.
        faults: (faults,) their faults, first to last.
        site_cuts: (sites + 1,) the number of faults before each place in the order.
        spans: the checks and observables, with their columns in that order.
        bounds: (sections + 1,) the places in the order at which sections meet.
        width: log2 of the largest table.
        cost: estimated seconds a shot.
    """

    def __init__(self, problem: DecodingProblem, order: IntArray) -> None:
        self.order = order
        places = np.argsort(order)[site_of_fault(problem)]
        self.faults = faults = np.argsort(places, kind="stable")
        self.site_cuts = np.concatenate([[0], np.bincount(places).cumsum()])
        self.spans = MinimalSpans(problem.checks[:, faults], problem.observables[:, faults])
        widths = self.spans.widths()[self.site_cuts]
        self.bounds, seconds = _cheapest_sections(
            self.site_cuts, self.spans.started()[self.site_cuts], widths
        )
        self.cost = seconds + SECONDS_PER_SHOT + _SECONDS_PER_CLASS * 2**problem.num_observables
        self.width = max(int(widths[self.bounds].max()), problem.num_observables)


def _cheapest_sections(
    faults: IntArray, started: IntArray, widths: IntArray
) -> tuple[list[int], float]:
    """Cut the order into sections by dynamic programming, given running counts at each place."""
    prices = []
    for length in range(1, min(MAX_SECTION_FAULTS + 1, len(faults))):
        size = faults[length:] - faults[:-length]
        terms = 2 ** (size - (started[length:] - started[:-length]))
        seconds = section_seconds(widths[length:])
        seconds[(size > MAX_SECTION_FAULTS) | (terms > TERMS)] = math.inf
        prices.append([math.inf] * length + seconds.tolist())

    total, previous = [0.0] * len(faults), [0] * len(faults)
    for end in range(1, len(faults)):
        best = math.inf
        for length, price in enumerate(prices, 1):
            if (seconds_so_far := total[end - length] + price[end]) < best:
                best, previous[end] = seconds_so_far, end - length
        total[end] = best
    bounds = [len(faults) - 1]
    while bounds[-1]:
        bounds.append(previous[bounds[-1]])
    return bounds[::-1], total[-1]
