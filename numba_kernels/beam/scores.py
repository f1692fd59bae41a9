"""A state's score: its mass, times a factor for each check that it leaves unexplained."""

from typing import Any

import numpy as np

from numba_kernels.beam.intrinsics import scale_if_set
from numba_kernels.beam.route import Floats, Guide, Route
from numba_kernels.beam.slots import is_settled, is_settled_by
from numba_kernels.beam.states import States, best_state
from numba_kernels.jit import inlined_step
from numba_kernels.lanes import LANES, keep_rolled, load, store

# In a long list, this many states share the work of looking up each check.
RUN = 4 * LANES


@inlined_step
def rescore(route: Route, guide: Guide, states: States, section: int, count: int) -> None:
    """A section begins, so its own faults no longer lie ahead of any state."""
    first = 0
    while first < count:
        terms, row = route.sections[section], first >> 3
        first += scale_run(route, guide, states, terms, 1.0, first, count, states.scores, row)


@inlined_step
def assured_score(route: Route, guide: Guide, states: States, section: int, count: int) -> float:
    """Return a score that some settled state will have when the section closes.

    It is the best among the states that are settled now, and the leader's settled children.
    """
    leader = best_state(states.scores, count)
    if is_settled(route, states.words, section, leader):
        return float(states.scores[leader])
    best = 0.0
    for state in range(count):
        keep_rolled()
        best = max(best, states.scores[state] * is_settled(route, states.words, section, state))
    for outcome in range(route.sections[section].first, route.sections[section].end):
        if is_settled_by(route, states.words, section, leader, outcome):
            best = max(best, _child_score(route, guide, states, leader, outcome))
    return best


@inlined_step
def discard_unsettled(route: Route, states: States, section: int, count: int) -> None:
    for word in range(len(states.words)):
        closed = route.closed[section, word]
        for state in range(count if closed else 0):
            states.scores[state] *= not states.words[word, state] & closed


@inlined_step
def scale_run(
    route: Route,
    guide: Guide,
    states: States,
    terms: Any,
    gain: float,
    first: int,
    count: int,
    target: Floats,
    row: int,
) -> int:
    """Write score × gain × Π factor(check) for a run of states, and return its length.

    The product is over the checks among `terms`, an outcome's or a section's, that the state leaves
    unexplained. The run starts at state `first`, and is written to the target from that row on.
    """
    words, source = states.words, first >> 3
    if count - first <= 2 * LANES:
        scores = gain * load(states.scores, source)
        for index in range(terms.start, terms.stop):
            keep_rolled()
            term, factor = route.terms[index], guide.factors[index]
            start = term.word * words.shape[1] + first
            scores = scale_if_set(scores, words, start, term.bit, factor)
        store(target, row, scores)
        return LANES

    a, b = gain * load(states.scores, source), gain * load(states.scores, source + 1)
    c, d = gain * load(states.scores, source + 2), gain * load(states.scores, source + 3)
    for index in range(terms.start, terms.stop):
        keep_rolled()
        term, factor = route.terms[index], guide.factors[index]
        start = term.word * words.shape[1] + first
        a = scale_if_set(a, words, start, term.bit, factor)
        b = scale_if_set(b, words, start + LANES, term.bit, factor)
        c = scale_if_set(c, words, start + 2 * LANES, term.bit, factor)
        d = scale_if_set(d, words, start + 3 * LANES, term.bit, factor)
    store(target, row, a)
    store(target, row + 1, b)
    store(target, row + 2, c)
    store(target, row + 3, d)
    return RUN


@inlined_step
def _child_score(route: Route, guide: Guide, states: States, state: int, outcome: int) -> float:
    score: float = states.scores[state] * guide.gains[outcome]
    for term in range(route.outcomes[outcome].start, route.outcomes[outcome].stop):
        keep_rolled()
        word, factor = states.words[route.terms[term].word, state], guide.factors[term]
        score *= factor if word >> route.terms[term].bit & np.uint64(1) else 1.0
    return score
