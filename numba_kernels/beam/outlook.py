"""Estimate what the faults still ahead will make of a state, for eight shots at a time.

A state's score is its mass times a weight for each unexplained check. The weight is about the odds
that the sections ahead flip that check an odd number of times. Those odds come from the rates
alone, or from a few passes of belief propagation. They steer the pruning, and enter no mass.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.intrinsics import square_root
from numba_kernels.beam.route import Floats, Guide, Route
from numba_kernels.jit import inlined_step, kernel
from numba_kernels.lanes import LANES, Lanes, absolute, load, maximum, splat, store, where

# A check's bias is divided by that of one of its faults, which therefore may not vanish.
_LEAST_BIAS = 1e-6


class Beliefs(NamedTuple):
    """Rows of lanes. The bias of an event is 1 - 2p, so the biases of a parity's terms multiply.

    Attributes:
        odds: for each outcome, its prior odds.
        hopes: for each term of `flipped`, the outcome's odds given all checks but that one.
        biases: for each check, that of its being unexplained.
        ahead, weights: for each check, the odds that the sections ahead flip it, and its weight.
        spare: one row.
    """

    odds: Floats
    hopes: Floats
    biases: Floats
    ahead: Floats
    weights: Floats
    spare: Floats


@kernel
def look_ahead(
    route: Route,
    syndromes: NDArray[np.uint8],
    passes: int,
    trust: float,
    least_weight: float,
    soft: bool,
    beliefs: Beliefs,
    guides: Guide,
) -> None:
    """Fill in a guide for each syndrome, given their odds. The guides have whole rows of lanes."""
    for first in range(0, len(syndromes), LANES):
        for lane in range(LANES):
            shot = min(first + lane, len(syndromes) - 1)
            odds = guides.odds[min(shot, len(guides.odds) - 1)]
            for outcome in range(len(route.columns)):
                beliefs.odds[outcome, lane] = odds[route.columns[outcome]]
            for check in range(syndromes.shape[1]):
                beliefs.biases[check, lane] = -1.0 if syndromes[shot, check] else 1.0
        _start_from_rates(route, beliefs)
        for remaining in range(passes, 0, -1):
            _propagate(route, beliefs, trust, remaining % 2 == 1)
        _write_guides(route, beliefs, least_weight, soft, guides, first)


@inlined_step
def _start_from_rates(route: Route, beliefs: Beliefs) -> None:
    for outcome in range(len(route.columns)):
        odds = load(beliefs.odds, outcome)
        bias = _bias(odds)
        for term in range(route.flipped.starts[outcome], route.flipped.starts[outcome + 1]):
            check = route.flipped.checks[term]
            store(beliefs.hopes, term, odds)
            store(beliefs.biases, check, load(beliefs.biases, check) * bias)


@inlined_step
def _propagate(route: Route, beliefs: Beliefs, trust: float, backward: bool) -> None:
    """Update the outcomes in turn. Short loops make checks overconfident, so `trust` is under 1."""
    outcomes, flipped = len(route.columns), route.flipped
    for turn in range(outcomes):
        outcome = outcomes - 1 - turn if backward else turn
        odds = load(beliefs.odds, outcome)
        # Take the outcome out of each of its checks, and hear what the check then says of it.
        for term in range(flipped.starts[outcome], flipped.starts[outcome + 1]):
            others = load(beliefs.biases, flipped.checks[term]) / _bias(load(beliefs.hopes, term))
            evidence = (1 - trust * others) / (1 + trust * others)
            store(beliefs.biases, flipped.checks[term], others)
            store(beliefs.hopes, term, evidence)
            odds *= evidence
        for term in range(flipped.starts[outcome], flipped.starts[outcome + 1]):
            check, hope = flipped.checks[term], odds / load(beliefs.hopes, term)
            store(beliefs.hopes, term, hope)
            store(beliefs.biases, check, load(beliefs.biases, check) * _bias(hope))


@inlined_step
def _write_guides(
    route: Route, beliefs: Beliefs, least_weight: float, soft: bool, guides: Guide, first: int
) -> None:
    for check in range(len(beliefs.weights)):
        store(beliefs.ahead, check, 0.0)
        store(beliefs.weights, check, 1.0)
    for section in range(len(route.starts) - 2, -1, -1):
        top_gain = splat(0.0)
        for outcome in range(route.starts[section + 1] - 1, route.starts[section] - 1, -1):
            gain = load(beliefs.odds, outcome)
            for term in range(route.flipped.starts[outcome], route.flipped.starts[outcome + 1]):
                check = route.flipped.checks[term]
                ahead, hope = load(beliefs.ahead, check), load(beliefs.hopes, term)
                if _closes(route, section, route.flipped.slots[term]):
                    # Scores leave this check out, so a flip that undoes it is charged on the spot.
                    weight = _weight(ahead, least_weight, soft)
                    boost = 1 / weight
                else:
                    weight = load(beliefs.weights, check)
                    boost = 1 / (weight * weight)
                gain *= weight
                _deal(boost, beliefs.spare, guides.boosts, first, term)
                store(beliefs.ahead, check, (ahead + hope) / (1 + ahead * hope))
            _deal(gain, beliefs.spare, guides.gains, first, outcome)
            top_gain = maximum(top_gain, gain)
        _deal(top_gain, beliefs.spare, guides.top_gains, first, section)

        for term in range(route.touched.starts[section], route.touched.starts[section + 1]):
            check = route.touched.checks[term]
            before = _weight(load(beliefs.ahead, check), least_weight, soft)
            _deal(load(beliefs.weights, check) / before, beliefs.spare, guides.fades, first, term)
            store(beliefs.weights, check, before)


@inlined_step
def _bias(odds: Lanes) -> Lanes:
    bias = (1 - odds) / (1 + odds)
    return where(absolute(bias) > _LEAST_BIAS, bias, _LEAST_BIAS)


@inlined_step
def _weight(odds: Lanes, least: float, soft: bool) -> Lanes:
    """Return odds**(3/4), within bounds. The power allows for one fault explaining two checks."""
    weight = maximum(square_root(odds * square_root(odds)) if soft else odds, least)
    return where(weight < 1 / least, weight, 1 / least)


@inlined_step
def _closes(route: Route, section: int, slot: int) -> bool:
    return bool(route.closed_masks[section, slot >> 6] >> np.uint64(slot & 63) & np.uint64(1))


@inlined_step
def _deal(values: Lanes, spare: Floats, by_shot: Floats, first: int, column: int) -> None:
    """Write lanes down a column, from row `first` on."""
    store(spare, 0, values)
    for lane in range(LANES):
        by_shot[np.uint64(first + lane), np.uint64(column)] = spare[0, lane]
