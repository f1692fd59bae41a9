"""Carry a list of the likeliest states along a route, shot after shot."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.findings import Findings, merge
from numba_kernels.beam.route import Floats, Guide, Records, Route
from numba_kernels.beam.section import (
    BeamMemory,
    branch,
    discard_unsettled,
    foresee_best,
    meets,
    rescore,
)
from numba_kernels.beam.states import States, best_state, prune
from numba_kernels.beam.tape import trace_back
from numba_kernels.jit import inlined_step, kernel
from numba_kernels.lanes import keep_rolled

# Where the work stands, so that a call can stop in the middle of a shot. `margin` is the line over
# the best score, and `highest_margin` its peak in this shot. `cut` is the highest score that the
# width has cut off within this section. Masses are in units of e**log_scale.
PROGRESS = np.dtype(
    [(name, np.int64) for name in ("done", "section", "count", "nodes", "effort")]
    + [(name, np.float64) for name in ("margin", "highest_margin", "cut", "log_scale")]
)

# A call returns after scoring about this many children, so that Python can answer Ctrl-C.
_EFFORT_PER_CALL = 5 * 10**7
# Where the width sets the line, the next section starts with a line this much lower.
_RELAXATION = 0.7
_RANGE = 1e30


@kernel
def sweep(
    route: Route,
    guides: Guide,
    syndromes: NDArray[np.uint8],
    shots: NDArray[np.int64],
    width: int,
    margins: Floats,
    memory: BeamMemory,
    progress: Records,
    findings: Findings,
    posteriors: Floats,
    single: bool,
) -> bool:
    """Sweep the listed shots, from where `progress` stands, and merge the results into `findings`.

    It keeps at most `width` states, each scoring over the shot's margin times the best. There is
    one guide for all shots, or one for each listed. With a tape, a shot's heaviest sweep fills
    `posteriors`, as `trace_back` does. Return whether all are done.
    """
    at, sections = progress[0], len(route.sections)
    pause = at.effort + _EFFORT_PER_CALL
    while at.done < len(shots):
        shot, row = shots[at.done], min(at.done, len(guides.gains) - 1)
        odds = guides.odds[min(at.done, len(guides.odds) - 1)]
        guide, margin = Guide(odds, guides.gains[row], guides.factors[row]), margins[shot]
        if at.section == 0:
            _start(memory, at, margin)
        while at.section < sections and at.count:
            _open_checks(route, memory, syndromes, shot, at)
            if not _is_quiet(route, guide, memory, at):
                _cross_section(route, guide, memory, at, width, margin)
            at.section += 1
            at.effort += 1
            if at.effort > pause:
                return False
        # A tape that ran out is of no use, so that sweep counts as one that died.
        count = 0 if at.nodes == len(memory.tape) - 1 else at.count
        if merge(findings, shot, memory.states, count, at) and len(memory.tape):
            trace_back(
                route.outcomes, memory.tape, memory.states.records[0].node, single, posteriors[shot]
            )
        at.done += 1
        at.section = 0
    return True


@inlined_step
def _start(memory: BeamMemory, at: Any, margin: float) -> None:
    states, only = memory.states, memory.states.records[0]
    for word in range(len(states.words)):
        keep_rolled()
        states.words[word, 0] = memory.unexplained[word] = 0
    only.key, only.even, only.odd, only.node, states.scores[0] = 0, 1.0, 0.0, 0, 1.0
    at.count, at.nodes, at.log_scale = 1, 0, 0.0
    at.margin = at.highest_margin = margin


@inlined_step
def _open_checks(
    route: Route, memory: BeamMemory, syndromes: NDArray[np.uint8], shot: int, at: Any
) -> None:
    """A check that fired starts unexplained in every state, which changes no ratio of scores."""
    for index in range(route.sections[at.section].start, route.sections[at.section].opened):
        term = route.terms[index]
        if syndromes[shot, term.check]:
            slot = np.uint64(1) << term.bit
            memory.unexplained[term.word] |= slot
            for state in range(at.count):
                keep_rolled()
                memory.states.words[term.word, state] |= slot


@inlined_step
def _is_quiet(route: Route, guide: Guide, memory: BeamMemory, at: Any) -> bool:
    """Return whether the section has nothing to explain, and can start nothing above the line."""
    top_gain = guide.gains[len(route.outcomes) + at.section]
    return bool(top_gain <= at.margin and not meets(memory.unexplained, route.touched, at.section))


@inlined_step
def _cross_section(
    route: Route, guide: Guide, memory: BeamMemory, at: Any, width: int, margin: float
) -> None:
    states = memory.states
    at.cut = 0.0
    rescore(route, guide, states, at.section, at.count)
    best = foresee_best(route, guide, states, at.section, at.count)
    branch(route, guide, memory, at, best, width)
    discard_unsettled(route, states, at.section, at.count)

    leader = best_state(states.scores, at.count)
    best, mass = states.scores[leader], states.records[leader].even + states.records[leader].odd
    at.count, line = prune(states, at.count, best * at.margin, width)
    if at.count:
        at.highest_margin = max(at.highest_margin, min(max(line, at.cut) / best, 1.0))
        at.margin = max(margin, _RELAXATION * line / best)
        if not (1 / _RANGE < best < _RANGE and 1 / _RANGE < mass < _RANGE):
            _rescale(states, at, best, mass)
    for word in range(len(states.words)):
        unexplained = np.uint64(0)
        for state in range(at.count):
            keep_rolled()
            unexplained |= states.words[word, state]
        memory.unexplained[word] = unexplained


@inlined_step
def _rescale(states: States, at: Any, score: float, mass: float) -> None:
    at.log_scale += math.log(mass)
    for state in range(at.count):
        keep_rolled()
        states.scores[state] /= score
        states.records[state].even /= mass
        states.records[state].odd /= mass
