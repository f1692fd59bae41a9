"""The classes that the sweeps of each shot have found so far.

Pruning only ever loses mass, so the largest weight that any sweep gives a class is the best.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from numba_kernels.beam.route import Floats, Records, Words
from numba_kernels.beam.states import States, prune
from numba_kernels.jit import inlined_step, step
from numba_kernels.lanes import keep_rolled

# `used` counts places, and `log_scale` is the unit of their masses. The rest are as in the engine's
# `Agreement`, but `growth` has its sign.
SUMMARY = np.dtype(
    [
        ("used", np.int64),
        ("log_scale", np.float64),
        ("distance", np.float64),
        ("growth", np.float64),
        ("gap", np.float64),
        ("earlier_gap", np.float64),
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
    summaries: Records


@step
def merge(findings: Findings, shot: int, states: States, count: int, progress: Any) -> bool:
    """Compare the final states of a sweep with what is known, and keep the larger masses.

    Return whether the sweep found more mass than all before it.
    """
    summary, keys, masses = findings.summaries[shot], findings.keys[shot], findings.masses[shot]
    if count == 0:
        summary.distance, summary.growth = 1.0, -math.inf
        return False
    count, _ = prune(states, count, 0.0, len(keys))
    known, old_total, new_total = summary.used, 0.0, 0.0
    for place in range(known):
        old_total += masses[place, 0] + masses[place, 1]
    for state in range(count):
        new_total += states.records[state].even + states.records[state].odd
    old_log, new_log = (
        summary.log_scale + math.log(old_total),
        progress.log_scale + math.log(new_total),
    )

    overlap = 0.0
    for state in range(count):
        final = states.records[state]
        place = states.table[state] = _place_of(keys, known, final.key)
        if place < known:
            overlap += min(masses[place, 0] / old_total, final.even / new_total)
            overlap += min(masses[place, 1] / old_total, final.odd / new_total)
    summary.distance, summary.growth = max(1 - overlap, 0.0), new_log - old_log
    summary.margin = min(summary.margin, progress.highest_margin)

    # From here on, the larger of the two totals is the unit.
    summary.log_scale = max(old_log, new_log)
    old_unit = math.exp(old_log - summary.log_scale) / old_total
    new_unit = math.exp(new_log - summary.log_scale) / new_total
    for place in range(known):
        masses[place, 0], masses[place, 1] = (
            old_unit * masses[place, 0],
            old_unit * masses[place, 1],
        )
    for state in range(count):
        final, place = states.records[state], states.table[state]
        final.even, final.odd = new_unit * final.even, new_unit * final.odd
        if place < known:
            masses[place, 0] = max(masses[place, 0], final.even)
            masses[place, 1] = max(masses[place, 1], final.odd)
    for state in range(count):
        if states.table[state] == known:
            _admit(findings, shot, states, state)
    summary.earlier_gap, summary.gap = summary.gap, _gap(masses, summary.used)
    return bool(summary.growth > 0)


@inlined_step
def _admit(findings: Findings, shot: int, states: States, state: int) -> None:
    """Give a new state a free place, or that of the lightest one if it is heavier."""
    summary, masses, final = findings.summaries[shot], findings.masses[shot], states.records[state]
    place = summary.used
    if place < len(masses):
        summary.used += 1
    else:
        place = 0
        for other in range(len(masses)):
            if masses[other, 0] + masses[other, 1] < masses[place, 0] + masses[place, 1]:
                place = other
        if final.even + final.odd <= masses[place, 0] + masses[place, 1]:
            return
    findings.keys[shot, place], masses[place, 0], masses[place, 1] = (
        final.key,
        final.even,
        final.odd,
    )
    for word in range(findings.words.shape[2]):
        keep_rolled()
        findings.words[shot, place, word] = states.words[word, state]


@inlined_step
def _gap(masses: Floats, count: int) -> float:
    first = second = 0.0
    for place in range(count):
        for bit in range(2):
            second = max(second, min(first, masses[place, bit]))
            first = max(first, masses[place, bit])
    return math.log(first / second)


@inlined_step
def _place_of(keys: Words, count: int, key: np.uint64) -> int:
    for place in range(count):
        if keys[place] == key:
            return place
    return count
