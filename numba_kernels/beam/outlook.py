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
from numba_kernels.lanes import (
    LANES,
    Lanes,
    absolute,
    keep_rolled,
    load,
    maximum,
    rows_from,
    splat,
    store,
    where,
)

# A check's bias is divided by that of one of its faults, which therefore may not vanish.
_LEAST_BIAS = 1e-6


class Beliefs(NamedTuple):
    """Rows of lanes. The bias of an event is 1 - 2p, so the biases of a parity's terms multiply.

    Attributes:
        odds: for each outcome, its prior odds.
        messages: for each term of an outcome, its probability given all checks but that one.
        biases: for each check, that of its being unexplained.
        ahead: for each check, the probability that the sections ahead flip it.
        weights, boosts: for each check, its weight w, and 1/w².
        spare: one row.
    """

    odds: Floats
    messages: Floats
    biases: Floats
    ahead: Floats
    weights: Floats
    boosts: Floats
    spare: Floats


@kernel
def look_ahead(
    route: Route,
    syndromes: NDArray[np.uint8],
    passes: int,
    trust: float,
    least_weight: float,
    softness: int,
    trace: float,
    beliefs: Beliefs,
    guides: Guide,
) -> None:
    """Fill in a guide for each syndrome, given their odds. The guides have whole rows of lanes.

    An open check weighs at least `trace` times the odds that any of its faults flips it.
    """
    for first in range(0, len(syndromes), LANES):
        for lane in range(LANES):
            shot = min(first + lane, len(syndromes) - 1)
            odds = guides.odds[min(shot, len(guides.odds) - 1)]
            for outcome in range(len(route.outcomes)):
                beliefs.odds[outcome, lane] = odds[route.outcomes[outcome].column]
            for check in range(syndromes.shape[1]):
                beliefs.biases[check, lane] = -1.0 if syndromes[shot, check] else 1.0
        _start_from_rates(route, beliefs)
        for remaining in range(passes, 0, -1):
            _propagate(route, beliefs, trust, remaining % 2 == 1)
        _write_guides(route, beliefs, least_weight, softness, trace, guides, first)


@inlined_step
def _start_from_rates(route: Route, beliefs: Beliefs) -> None:
    for outcome in range(len(route.outcomes)):
        odds = load(beliefs.odds, outcome)
        message = odds / (1 + odds)
        for term in range(route.outcomes[outcome].start, route.outcomes[outcome].stop):
            keep_rolled()
            check = route.terms[term].check
            store(beliefs.messages, term, message)
            store(beliefs.biases, check, load(beliefs.biases, check) * _bias(message))


@inlined_step
def _propagate(route: Route, beliefs: Beliefs, trust: float, backward: bool) -> None:
    """Update the outcomes in turn. Short loops make checks overconfident, so `trust` is under 1."""
    for turn in range(len(route.outcomes)):
        index = len(route.outcomes) - 1 - turn if backward else turn
        outcome, yes, no = route.outcomes[index], load(beliefs.odds, index), splat(1.0)
        # Take the outcome out of each of its checks, and hear what the check then says of it.
        for term in range(outcome.start, outcome.stop):
            keep_rolled()
            check = route.terms[term].check
            others = load(beliefs.biases, check) / _bias(load(beliefs.messages, term))
            store(beliefs.biases, check, others)
            yes, no = yes * (1 - trust * others), no * (1 + trust * others)
        # Tell each check what the other checks said.
        for term in range(outcome.start, outcome.stop):
            keep_rolled()
            check = route.terms[term].check
            others = load(beliefs.biases, check)
            in_favour, against = yes * (1 + trust * others), no * (1 - trust * others)
            message = in_favour / (in_favour + against)
            store(beliefs.messages, term, message)
            store(beliefs.biases, check, others * _bias(message))


@inlined_step
def _write_guides(
    route: Route,
    beliefs: Beliefs,
    least_weight: float,
    softness: int,
    trace: float,
    guides: Guide,
    first: int,
) -> None:
    for check in range(len(beliefs.weights)):
        store(beliefs.ahead, check, 0.0)
        store(beliefs.weights, check, 1.0)
    for section in range(len(route.sections) - 1, -1, -1):
        span, top_gain = route.sections[section], splat(0.0)
        for outcome in range(span.end - 1, span.first - 1, -1):
            gain = load(beliefs.odds, outcome)
            for term in range(route.outcomes[outcome].start, route.outcomes[outcome].stop):
                keep_rolled()
                check = route.terms[term].check
                ahead, message = load(beliefs.ahead, check), load(beliefs.messages, term)
                if route.terms[term].closes:
                    # Scores leave this check out, so a flip that undoes it is charged on the spot.
                    weight = _weight(ahead, least_weight, softness)
                    boost = 1 / weight
                else:
                    weight, boost = load(beliefs.weights, check), load(beliefs.boosts, check)
                gain *= weight
                _write_column(boost, beliefs.spare, guides.factors, first, term)
                store(beliefs.ahead, check, ahead + message - 2 * ahead * message)
            _write_column(gain, beliefs.spare, guides.gains, first, outcome)
            top_gain = maximum(gain, top_gain)
        _write_column(top_gain, beliefs.spare, guides.gains, first, len(route.outcomes) + section)

        for term in range(span.start, span.stop):
            check = route.terms[term].check
            # Even if no later fault can close a check, two faults of one section may cancel on it.
            least = trace * (1 - absolute(load(beliefs.biases, check))) / 2
            before = _weight(maximum(load(beliefs.ahead, check), least), least_weight, softness)
            inverse = 1 / before
            _write_column(
                load(beliefs.weights, check) * inverse, beliefs.spare, guides.factors, first, term
            )
            store(beliefs.weights, check, before)
            store(beliefs.boosts, check, inverse * inverse)


@inlined_step
def _bias(probability: Lanes) -> Lanes:
    bias = 1 - 2 * probability
    return where(absolute(bias) > _LEAST_BIAS, bias, _LEAST_BIAS)


@inlined_step
def _weight(probability: Lanes, least: float, softness: int) -> Lanes:
    """Return the odds, within bounds. Each power of 3/4 allows for checks that share a fault."""
    weight = probability / (1 - probability)
    for _ in range(softness):
        keep_rolled()
        weight = square_root(weight * square_root(weight))
    weight = maximum(weight, least)
    return where(weight < 1 / least, weight, 1 / least)


@inlined_step
def _write_column(values: Lanes, spare: Floats, by_shot: Floats, first: int, column: int) -> None:
    """Write lanes down a column, from row `first` on."""
    store(spare, 0, values)
    cells, stride = rows_from(by_shot, 0), by_shot.shape[1]
    for lane in range(LANES):
        cells[(first + lane) * stride + column] = spare[0, lane]
