"""Find a cheap layout, with little effort where the problem is small or hopeless."""

import numpy as np

from css_decoders.arrays import IntArray
from css_decoders.engines.trellis.layout import (
    SECONDS_PER_SECTION,
    SECONDS_PER_SHOT,
    Layout,
    section_seconds,
)
from css_decoders.engines.trellis.ordering import Orderer
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import checks_by_site

# Two tables of eight shots take 2**(width + 7) bytes: 512 MB at the limit.
MAX_WIDTH = 22

# Below this many seconds a shot, a better order would not repay the search for it.
_CHEAP = 5e-7
# Above this many, further rounds of search do.
_COSTLY, _ROUNDS = 2e-5, 4
# Sites times the number of sweeps that are followed up.
_EFFORT = 20_000
# How far the estimate for a plain sweep may overstate the final cost.
_ROOM_FOR_GAIN = 6
# Up to this size, dense or redundant checks may hide a narrow trellis, and looking is quick.
_SMALL_FAULTS = 200
_LOOKAHEADS = (2, 6, 16, 48)
_OVER_BUDGET = "Another engine is faster here."


def find_layout(problem: DecodingProblem, budget: float) -> Layout:
    """Return the cheapest layout found, or raise UnsupportedError if it is too wide or slow."""
    if SECONDS_PER_SHOT + problem.num_faults * SECONDS_PER_SECTION / 4 > budget:
        raise UnsupportedError(_OVER_BUDGET)
    orderer = Orderer(checks_by_site(problem))
    sweeps = _best_sweeps(orderer, orderer.plain_sweeps())
    orders = [orderer.site_order(sweeps[0])]
    seconds = _estimate(orderer, orders[0])
    if seconds > _ROOM_FOR_GAIN * budget:
        raise UnsupportedError(_OVER_BUDGET)
    # Searching seldom does better than to halve the width of a plain sweep.
    _refuse_hopeless(problem, orderer, orders[0], 2 * MAX_WIDTH + 4)
    if seconds > _CHEAP:
        orders = _searched_orders(orderer, sweeps)
        _refuse_hopeless(problem, orderer, orders[0], MAX_WIDTH + 8)

    layouts = (Layout(problem, order) for order in orders)
    layout = min(layouts, key=lambda layout: (layout.width > MAX_WIDTH, layout.cost))
    if layout.width > MAX_WIDTH:
        raise _too_wide(layout.width, layout.cost)
    return layout


def _searched_orders(orderer: Orderer, sweeps: list[IntArray]) -> list[IntArray]:
    """Return a few good orders, the most promising first."""
    tries = min(max(_EFFORT // orderer.num_sites, 1), 6)
    sweeps = _best_sweeps(orderer, [*sweeps, *orderer.spectral_sweeps()])[:tries]
    # A walk is straighter than the sweep that it followed, so it makes a better guide in turn.
    for _ in range(_ROUNDS):
        walks = [
            orderer.walk(directed, lookahead)
            for sweep in sweeps
            for directed in (sweep, sweep[::-1])
            for lookahead in _LOOKAHEADS
        ]
        sweeps = _best_sweeps(orderer, sweeps + walks)[:tries]
        if tries == 1 or _estimate(orderer, orderer.site_order(sweeps[0])) < _COSTLY:
            break
    orders = [orderer.settle(orderer.site_order(sweep)) for sweep in sweeps]
    # The observables stay open to the end, so the direction matters.
    return orders if tries == 1 else orders + [order[::-1] for order in orders]


def _best_sweeps(orderer: Orderer, sweeps: list[IntArray]) -> list[IntArray]:
    """Sort by Σ 4**width, which minds a short peak more than time does, and drop repeats."""
    scored = {}
    for sweep in sweeps:
        widths = orderer.open_checks(orderer.site_order(sweep))
        scored[float(np.logaddexp2.reduce(2.0 * widths))] = sweep
    return [scored[score] for score in sorted(scored)]


def _estimate(orderer: Orderer, order: IntArray) -> float:
    return float(section_seconds(orderer.open_checks(order)).sum())


def _refuse_hopeless(
    problem: DecodingProblem, orderer: Orderer, order: IntArray, most_open: int
) -> None:
    """Refuse on the count of open checks alone, without the work of a minimal trellis."""
    widths = orderer.open_checks(order)
    too_many_open = widths.max() > most_open and problem.num_faults > _SMALL_FAULTS
    if too_many_open or problem.num_observables > MAX_WIDTH:
        widths += problem.num_observables
        raise _too_wide(int(widths.max()), float(section_seconds(widths).sum()))


def _too_wide(width: int, seconds: float) -> UnsupportedError:
    time = f"about {seconds:.0e}" if seconds < 1e30 else "over 1e+30"
    return UnsupportedError(
        f"The trellis is too wide: the best order found has width {width}, and the limit is "
        f"{MAX_WIDTH}. It would take 2^{width + 7} bytes and {time} seconds a shot. Use the "
        "free-fermion engine for a planar or toroidal graph, mps for a two-dimensional code, or "
        "monte-carlo for anything else."
    )
