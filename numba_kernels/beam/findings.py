"""The classes that the sweeps of each shot have found so far.

Pruning only ever loses mass, so the largest weight that any sweep gives a class is the best.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.route import Floats, Words
from numba_kernels.beam.states import States
from numba_kernels.jit import inlined_step, step

# `used` counts places, and `log_scale` is the unit of their masses. The rest compare the latest
# sweep with those before it: the total variation between their posteriors, and the log of the
# ratio of their totals. `gap` is the log odds of the two heaviest classes. `margin` is the highest
# ratio of line to best score, in the sweep where that was least.
SUMMARY = np.dtype(
    [
        ("used", np.int64),
        ("log_scale", np.float64),
        ("distance", np.float64),
        ("growth", np.float64),
        ("gap", np.float64),
        ("margin", np.float64),
    ]
)


class Findings(NamedTuple):
    """For each shot, a few places for final states.

    Attributes:
        keys: (shots, places) their keys, which are the same on every route.
        words: (shots, places, words) their observables, but for the first.
        masses: (shots, places, 2) the odds of each value of the first observable.
        summaries: (shots,) of type SUMMARY.
    """

    keys: Words
    words: Words
    masses: Floats
    summaries: NDArray[Any]


@step
def merge(findings: Findings, shot: int, states: States, count: int, log_scale: float) -> None:
    """Compare the final states of a sweep with what is known, and keep the larger masses."""
    summary, masses = findings.summaries[shot], findings.masses[shot]
    if count == 0:
        summary.distance, summary.growth = 1.0, -math.inf
        return
    known = summary.used
    old_total, new_total = _total(masses, known), _total(states.masses, count)
    log_total = log_scale + math.log(new_total)
    summary.growth = log_total - summary.log_scale - math.log(old_total) if known else math.inf
    # From here on, the larger of the two totals is the unit.
    if summary.growth > 0:
        summary.log_scale = log_total
    else:
        summary.log_scale += math.log(old_total)
    old_weight, new_weight = math.exp(-max(summary.growth, 0)), math.exp(min(summary.growth, 0))

    overlap = 0.0
    for place in range(known):
        masses[place, 0] /= old_total
        masses[place, 1] /= old_total
    for state in range(count):
        place = states.chosen[state] = _place_of(findings.keys[shot], known, states.keys[state])
        for bit in range(2):
            states.masses[state, bit] /= new_total
            if place < known:
                overlap += min(masses[place, bit], states.masses[state, bit])
    summary.distance = max(1 - overlap, 0)

    for place in range(known):
        for bit in range(2):
            masses[place, bit] *= old_weight
    for state in range(count):
        if states.chosen[state] < known:
            _raise_to(masses[states.chosen[state]], states.masses[state], new_weight)
    for state in range(count):
        if states.chosen[state] == known:
            _admit(findings, shot, states, state, new_weight)
    summary.gap = _gap(masses, summary.used)


@inlined_step
def _gap(masses: Floats, count: int) -> float:
    first = second = 0.0
    for place in range(count):
        for bit in range(2):
            second = max(second, min(first, masses[place, bit]))
            first = max(first, masses[place, bit])
    return math.log(first / second)


@inlined_step
def _admit(findings: Findings, shot: int, states: States, state: int, weight: float) -> None:
    """Give a new state a free place, or that of the lightest one if it is heavier."""
    summary, masses = findings.summaries[shot], findings.masses[shot]
    place = summary.used
    if place < len(masses):
        summary.used += 1
    else:
        place = 0
        for other in range(len(masses)):
            if masses[other, 0] + masses[other, 1] < masses[place, 0] + masses[place, 1]:
                place = other
        mass = weight * (states.masses[state, 0] + states.masses[state, 1])
        if mass <= masses[place, 0] + masses[place, 1]:
            return
    findings.keys[shot, place] = states.keys[state]
    for word in range(findings.words.shape[2]):
        findings.words[shot, place, word] = states.words[word, state]
    for bit in range(2):
        masses[place, bit] = weight * states.masses[state, bit]


@inlined_step
def _raise_to(masses: Floats, others: Floats, weight: float) -> None:
    for bit in range(2):
        masses[bit] = max(masses[bit], weight * others[bit])


@inlined_step
def _place_of(keys: Words, count: int, key: np.uint64) -> int:
    for place in range(count):
        if keys[place] == key:
            return place
    return count


@inlined_step
def _total(masses: Floats, count: int) -> float:
    total = 0.0
    for place in range(count):
        total += masses[place, 0] + masses[place, 1]
    return total
