"""Carry a list of the likeliest states along a route, shot after shot."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.findings import Findings, merge
from numba_kernels.beam.route import Floats, Guide, Records, Route
from numba_kernels.beam.scores import assured_score, discard_unsettled, rescore
from numba_kernels.beam.section import BeamMemory, branch
from numba_kernels.beam.slots import meets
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
    saved: Records,
    findings: Findings,
    posteriors: Floats,
    single: bool,
) -> bool:
    """Sweep the listed shots, from the progress `saved`, and merge the results into `findings`.

    It keeps at most `width` states, each scoring over the shot's margin times the best. There is
    one guide for all shots, or one for each listed. With a tape, a shot's heaviest sweep fills
    `posteriors`, as `trace_back` does. Return whether all are done.
    """
    progress, sections = saved[0], len(route.sections)
    pause = progress.effort + _EFFORT_PER_CALL
    while progress.done < len(shots):
        shot, row = shots[progress.done], min(progress.done, len(guides.gains) - 1)
        odds = guides.odds[min(progress.done, len(guides.odds) - 1)]
        guide, margin = Guide(odds, guides.gains[row], guides.factors[row]), margins[shot]
        if progress.section == 0:
            _start(memory, progress, margin)
        while progress.section < sections and progress.count:
            _open_checks(route, memory, syndromes, shot, progress)
            if not _is_quiet(route, guide, memory, progress):
                _cross_section(route, guide, memory, progress, width, margin)
            progress.section += 1
            progress.effort += 1
            if progress.effort > pause:
                return False
        # A tape that ran out is of no use, so that sweep counts as one that died.
        count = 0 if progress.nodes == len(memory.tape) - 1 else progress.count
        if merge(findings, shot, memory.states, count, progress) and len(memory.tape):
            trace_back(
                route.outcomes, memory.tape, memory.states.records[0].node, single, posteriors[shot]
            )
        progress.done += 1
        progress.section = 0
    return True


@inlined_step
def _start(memory: BeamMemory, progress: Any, margin: float) -> None:
    states, only = memory.states, memory.states.records[0]
    for word in range(len(states.words)):
        keep_rolled()
        states.words[word, 0] = memory.unexplained[word] = 0
    only.key, only.even, only.odd, only.node, states.scores[0] = 0, 1.0, 0.0, 0, 1.0
    progress.count, progress.nodes, progress.log_scale = 1, 0, 0.0
    progress.margin = progress.highest_margin = margin


@inlined_step
def _open_checks(
    route: Route, memory: BeamMemory, syndromes: NDArray[np.uint8], shot: int, progress: Any
) -> None:
    """A check that fired starts unexplained in every state, which changes no ratio of scores."""
    for index in range(
        route.sections[progress.section].start, route.sections[progress.section].opened
    ):
        term = route.terms[index]
        if syndromes[shot, term.check]:
            slot = np.uint64(1) << term.bit
            memory.unexplained[term.word] |= slot
            for state in range(progress.count):
                keep_rolled()
                memory.states.words[term.word, state] |= slot


@inlined_step
def _is_quiet(route: Route, guide: Guide, memory: BeamMemory, progress: Any) -> bool:
    """Return whether the section has nothing to explain, and can start nothing above the line."""
    top_gain = guide.gains[len(route.outcomes) + progress.section]
    return bool(
        top_gain <= progress.margin
        and not meets(memory.unexplained, route.touched, progress.section)
    )


@inlined_step
def _cross_section(
    route: Route, guide: Guide, memory: BeamMemory, progress: Any, width: int, margin: float
) -> None:
    states = memory.states
    progress.cut = 0.0
    rescore(route, guide, states, progress.section, progress.count)
    best = assured_score(route, guide, states, progress.section, progress.count)
    branch(route, guide, memory, progress, best, width)
    discard_unsettled(route, states, progress.section, progress.count)

    leader = best_state(states.scores, progress.count)
    best, mass = states.scores[leader], states.records[leader].even + states.records[leader].odd
    progress.count, line = prune(states, progress.count, best * progress.margin, width)
    if progress.count:
        progress.highest_margin = max(
            progress.highest_margin, min(max(line, progress.cut) / best, 1.0)
        )
        progress.margin = max(margin, _RELAXATION * line / best)
        if not (1 / _RANGE < best < _RANGE and 1 / _RANGE < mass < _RANGE):
            _rescale(states, progress, best, mass)
    for word in range(len(states.words)):
        unexplained = np.uint64(0)
        for state in range(progress.count):
            keep_rolled()
            unexplained |= states.words[word, state]
        memory.unexplained[word] = unexplained


@inlined_step
def _rescale(states: States, progress: Any, score: float, mass: float) -> None:
    progress.log_scale += math.log(mass)
    for state in range(progress.count):
        keep_rolled()
        states.scores[state] /= score
        states.records[state].even /= mass
        states.records[state].odd /= mass
