"""Find an order of the checks that keeps the list of states short, from the matrix alone.

A list grows with the number of checks that are open, and with the number of faults that are
expected to have one check behind the sweep and another ahead. The best order has the least product.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import laplacian, reverse_cuthill_mckee
from scipy.sparse.linalg import ArpackError, eigsh

from css_decoders.arrays import IntArray, SparseArray
from css_decoders.engines.beam.routing import Schedule
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.problem import DecodingProblem

_MIN_CHECKS = 8
# A check spans the model if it has this many times the faults of all but a few others.
_SPANNING, _USUAL_SHARE = 3, 0.9
# Limits on the work of linking the checks, and of factorising their Laplacian.
_MAX_LINKS, _MAX_FACTOR_WORK = 5e7, 1e9
_MODES, _DIRECTIONS, _SMOOTHINGS = 3, 40, 20


def find_order(problem: DecodingProblem, outcomes: Outcomes) -> IntArray:
    """Return the checks in the order in which to close them, but for any that span the model.

    A sweep that began with such a check would open all the checks next to it at once.
    """
    degrees = np.diff(outcomes.by_check.indptr)
    usual = np.quantile(degrees, _USUAL_SHARE) if degrees.size else 0
    local = np.flatnonzero(degrees <= _SPANNING * max(usual, 1))
    if len(local) == len(degrees):
        return _local_order(outcomes)
    return local[_local_order(Outcomes(replace(problem, checks=problem.checks[local])))]


def _local_order(outcomes: Outcomes) -> IntArray:
    checks, sizes = outcomes.checks.shape[0], np.diff(outcomes.checks.indptr).astype(float)
    given = np.arange(checks)
    if checks < _MIN_CHECKS or not 0 < sizes @ sizes < _MAX_LINKS:
        return given
    shares = outcomes.odds / outcomes.odds.max() + 1e-6
    links = (outcomes.checks * (shares / np.maximum(sizes, 1)) @ outcomes.checks.T).tocsr()
    orders = [given, reverse_cuthill_mckee(links, symmetric_mode=True).astype(np.int64)]
    front = min(Schedule(outcomes, order).state_bits for order in orders)
    if checks * front**2 < _MAX_FACTOR_WORK:
        orders += _spectral_orders(outcomes, links)
    orders += [_smoothed(links, order) for order in orders]
    return min(
        orders,
        key=lambda order: crossings(outcomes, order) * Schedule(outcomes, order).open_checks.mean(),
    )


def crossings(outcomes: Outcomes, order: IntArray) -> float:
    """Return the odds of the outcomes that straddle a cut through the order, for the mean cut."""
    flips = outcomes.checks
    filled = np.diff(flips.indptr) > 0
    places, starts = np.argsort(order)[flips.indices], flips.indptr[:-1][filled]
    spans = np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)
    return float(outcomes.odds[filled] @ spans) / max(len(order), 1)


def _spectral_orders(outcomes: Outcomes, links: SparseArray) -> list[IntArray]:
    """Return the sweep along the slowest mode of the checks, and the best mixture of a few."""
    rng = np.random.default_rng(0)
    stiffness, start = scipy.sparse.csc_array(laplacian(links)), rng.normal(size=links.shape[0])
    try:
        values, modes = eigsh(stiffness, _MODES + 1, sigma=-1e-9, v0=start, tol=1e-6, maxiter=50)
    except ArpackError:
        return []
    modes = modes[:, np.argsort(values)[1:]]
    mixed = (np.argsort(modes @ mixture) for mixture in rng.normal(size=(_DIRECTIONS, _MODES)))
    return [np.argsort(modes[:, 0]), min(mixed, key=lambda order: crossings(outcomes, order))]


def _smoothed(links: SparseArray, order: IntArray) -> IntArray:
    """Move each check to the mean place of its neighbours, again and again."""
    totals = np.maximum(links.sum(axis=1), np.finfo(float).tiny)
    for _ in range(_SMOOTHINGS):
        order = np.argsort(links @ np.argsort(order) / totals, kind="stable")
    return order
