"""Carry a list of the likeliest states along a route, shot after shot."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.findings import Findings, merge
from numba_kernels.beam.route import Floats, Guide, Route
from numba_kernels.beam.section import BeamMemory, branch, discard_unsettled, foresee_best, rescore
from numba_kernels.beam.states import States, best_state, prune
from numba_kernels.beam.tape import trace_back
from numba_kernels.jit import inlined_step, kernel

# Where the work stands, so that a call can stop in the middle of a shot. `margin` is the line over
# the best score, and `highest_margin` its peak in this shot. Masses are in units of e**log_scale.
PROGRESS = np.dtype(
    [(name, np.int64) for name in ("done", "section", "count", "nodes", "effort")]
    + [(name, np.float64) for name in ("margin", "highest_margin", "log_scale")]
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
    margin: float,
    work: BeamMemory,
    progress: NDArray[Any],
    findings: Findings,
    posteriors: Floats,
) -> bool:
    """Sweep the listed shots, from where `progress` stands, and merge the results into `findings`.

    It keeps at most `width` states, each scoring over `margin` times the best. There is one guide
    for all shots, or one for each listed. With a tape, a shot's heaviest sweep fills `posteriors`.
    Return whether all are done.
    """
    at, states, sections = progress[0], work.states, len(route.starts) - 1
    pause = at.effort + _EFFORT_PER_CALL
    while at.done < len(shots):
        shot, row = shots[at.done], min(at.done, len(guides.gains) - 1)
        odds = guides.odds[min(at.done, len(guides.odds) - 1)]
        guide = Guide(
            odds, guides.gains[row], guides.boosts[row], guides.fades[row], guides.top_gains[row]
        )
        if at.section == 0:
            _start(states, at, margin)
        while at.section < sections and at.count:
            _open_checks(route, states, syndromes[shot], at.section, at.count)
            if not _is_quiet(route, guide, states, at):
                _cross_section(route, guide, work, at, width, margin)
            at.section += 1
            at.effort += 1
            if at.effort > pause:
                return False
        _finish(route, work, at, findings, shot, posteriors)
        at.done += 1
        at.section = 0
    return True


@inlined_step
def _start(states: States, at: Any, margin: float) -> None:
    for word in range(len(states.words)):
        states.words[word, 0] = 0
    states.keys[0] = states.nodes[0] = at.nodes = 0
    states.masses[0, 0], states.masses[0, 1], states.scores[0] = 1.0, 0.0, 1.0
    at.count, at.log_scale = 1, 0.0
    at.margin = at.highest_margin = margin


@inlined_step
def _open_checks(
    route: Route, states: States, syndrome: NDArray[np.uint8], section: int, count: int
) -> None:
    """A check that fired starts unexplained in every state, which changes no ratio of scores."""
    for term in range(route.opened.starts[section], route.opened.starts[section + 1]):
        if syndrome[route.opened.checks[term]]:
            slot = route.opened.slots[term]
            for state in range(count):
                states.words[slot >> 6, state] |= np.uint64(1) << np.uint64(slot & 63)


@inlined_step
def _is_quiet(route: Route, guide: Guide, states: States, at: Any) -> bool:
    """Return whether the section has nothing to explain, and can start nothing above the line."""
    if guide.top_gains[at.section] > at.margin:
        return False
    unexplained = np.uint64(0)
    for word in range(len(states.words)):
        for state in range(at.count):
            unexplained |= states.words[word, state] & route.touched_masks[at.section, word]
    return not unexplained


@inlined_step
def _cross_section(
    route: Route, guide: Guide, work: BeamMemory, at: Any, width: int, margin: float
) -> None:
    states, section = work.states, at.section
    rescore(route, guide, states, section, at.count)
    branch(
        route,
        guide,
        work,
        section,
        at,
        foresee_best(route, guide, states, section, at.count),
        width,
    )
    discard_unsettled(route, states, section, at.count)
    leader = best_state(states, at.count)
    best, mass = states.scores[leader], states.masses[leader, 0] + states.masses[leader, 1]
    at.count, line = prune(states, at.count, best * at.margin, width)
    if at.count:
        at.highest_margin = max(at.highest_margin, line / best)
        at.margin = max(margin, _RELAXATION * line / best)
        if not (1 / _RANGE < best < _RANGE and 1 / _RANGE < mass < _RANGE):
            _rescale(states, at, best, mass)


@inlined_step
def _rescale(states: States, at: Any, score: float, mass: float) -> None:
    at.log_scale += math.log(mass)
    for state in range(at.count):
        states.scores[state] /= score
        states.masses[state, 0] /= mass
        states.masses[state, 1] /= mass


@inlined_step
def _finish(
    route: Route, work: BeamMemory, at: Any, findings: Findings, shot: int, posteriors: Floats
) -> None:
    states, summary = work.states, findings.summaries[shot]
    count, _ = prune(states, at.count, 0.0, findings.keys.shape[1])
    if at.nodes == len(work.tape) - 1:
        count = 0
    merge(findings, shot, states, count, at.log_scale)
    if count:
        summary.margin = min(summary.margin, at.highest_margin)
        if len(work.tape) and summary.growth > 0:
            trace_back(route, work.tape, states.nodes[0], posteriors[shot])
