"""One section of a sweep: every state branches on every site, and then some checks close.

Without pruning, a site with odds x and effect e takes the masses m to m(s) + x·m(s ⊕ e).
"""

from typing import Any, NamedTuple

import numpy as np

from numba_kernels.beam.intrinsics import lowest_bit, scale_if_set
from numba_kernels.beam.route import Floats, Guide, Records, Route, Words
from numba_kernels.beam.states import States, best_state, find_or_enter, index_states, prune
from numba_kernels.jit import inlined_step
from numba_kernels.lanes import LANES, bits_of, keep_rolled, load, store

# Within a section the list may grow to this many times its width before it is pruned.
SLACK = 4
# In a long list, this many states share the work of looking up each check.
RUN = 4 * LANES

CHILD = np.dtype(
    [
        ("parent", np.uint32),
        ("outcome", np.uint32),
        ("score", np.float64),
        ("even", np.float64),
        ("odd", np.float64),
        ("node", np.uint32),
    ],
    align=True,
)


class BeamMemory(NamedTuple):
    """The memory of one sweep.

    Attributes:
        children: of type CHILD, for those of one site.
        run: (RUN,) scratch for scores.
        unexplained: (words,) every slot that is set in any state, and perhaps more.
        tape: of type NODE, or empty.
    """

    states: States
    children: Records
    run: Floats
    unexplained: Words
    tape: Records


@inlined_step
def rescore(route: Route, guide: Guide, states: States, section: int, count: int) -> None:
    """Take the section's own faults out of the outlook of each state."""
    first = 0
    while first < count:
        owner, row = route.sections[section], first >> 3
        first += _score_run(route, guide, states, owner, 1.0, first, count, states.scores, row)


@inlined_step
def foresee_best(route: Route, guide: Guide, states: States, section: int, count: int) -> float:
    """Return a score that some state is sure to have when the section closes."""
    leader = best_state(states.scores, count)
    if _is_settled(route, states.words, section, leader):
        return float(states.scores[leader])
    best = 0.0
    for state in range(count):
        keep_rolled()
        best = max(best, states.scores[state] * _is_settled(route, states.words, section, state))
    for index in range(route.sections[section].first, route.sections[section].end):
        if _settles(route, states.words, section, leader, index):
            score = states.scores[leader] * guide.gains[index]
            for term in range(route.outcomes[index].start, route.outcomes[index].stop):
                keep_rolled()
                word, factor = states.words[route.terms[term].word, leader], guide.factors[term]
                score *= factor if word >> route.terms[term].bit & np.uint64(1) else 1.0
            best = max(best, score)
    return best


@inlined_step
def branch(
    route: Route, guide: Guide, memory: BeamMemory, at: Any, best: float, width: int
) -> None:
    """Add the children that score over `at.margin` times the best settled state, site by site."""
    states, section, count, margin = memory.states, at.section, at.count, at.margin
    line, born, table_size, effort = best * margin, 0, 0, 0
    for index in range(route.sections[section].first, route.sections[section].end):
        if guide.gains[index] > margin or meets(memory.unexplained, route.flips, index):
            born = _list_children(route, guide, memory, index, count, line, born)
            effort += count + LANES
        # The outcomes of one site exclude each other, so all of them start from the same masses.
        if born == 0 or not route.outcomes[index].ends_site:
            continue
        if 4 * (count + born) > table_size:
            table_size = index_states(states, count, count + born)
        for number in range(born):
            child = memory.children[number]
            state = _add_child(route, memory, child, count, table_size)
            if len(memory.tape):
                _record(memory.tape, child, states.records[state], at)
            count += state == count
            if states.scores[state] > best and _is_settled(route, states.words, section, state):
                best = states.scores[state]
                line = max(line, best * margin)
        effort += LANES * born
        born = 0
        if count > SLACK * width:
            count, line = prune(states, count, line, SLACK * width // 2)
            table_size = 0
            at.cut = max(at.cut, line)
    at.count = count
    at.effort += effort


@inlined_step
def discard_unsettled(route: Route, states: States, section: int, count: int) -> None:
    for word in range(len(states.words)):
        closed = route.closed[section, word]
        for state in range(count if closed else 0):
            states.scores[state] *= not states.words[word, state] & closed


@inlined_step
def meets(slots: Words, masks: Words, row: int) -> bool:
    """Return whether a row of masks has any of these slots."""
    common = np.uint64(0)
    for word in range(len(slots)):
        keep_rolled()
        common |= slots[word] & masks[np.uint64(row), word]
    return bool(common)


@inlined_step
def _is_settled(route: Route, words: Words, section: int, state: Any) -> bool:
    """Return whether a state explains every check that the section closes."""
    unexplained = np.uint64(0)
    for word in range(len(words)):
        keep_rolled()
        unexplained |= words[word, state] & route.closed[section, word]
    return not unexplained


@inlined_step
def _settles(route: Route, words: Words, section: int, state: int, index: int) -> bool:
    unexplained = np.uint64(0)
    for word in range(len(words)):
        keep_rolled()
        child = words[word, state] ^ route.flips[index, word]
        unexplained |= child & route.closed[section, word]
    return not unexplained


@inlined_step
def _score_run(
    route: Route,
    guide: Guide,
    states: States,
    owner: Any,
    gain: float,
    first: int,
    count: int,
    target: Floats,
    row: int,
) -> int:
    """Write some scores from `first` on to rows of a target, and return how many.

    Each is multiplied by the gain, and by a factor for each unexplained check of the owner, which
    is an outcome or a section.
    """
    words, source = states.words, first >> 3
    if count - first <= 2 * LANES:
        scores = gain * load(states.scores, source)
        for index in range(owner.start, owner.stop):
            keep_rolled()
            term, factor = route.terms[index], guide.factors[index]
            scores = scale_if_set(
                scores, words, term.word * words.shape[1] + first, term.bit, factor
            )
        store(target, row, scores)
        return LANES

    a, b = gain * load(states.scores, source), gain * load(states.scores, source + 1)
    c, d = gain * load(states.scores, source + 2), gain * load(states.scores, source + 3)
    for index in range(owner.start, owner.stop):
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
def _list_children(
    route: Route, guide: Guide, memory: BeamMemory, index: int, count: int, line: float, born: int
) -> int:
    """Score the child of every state by one outcome, and list those above the line."""
    states, outcome, gain, first = memory.states, route.outcomes[index], guide.gains[index], 0
    while first < count:
        size = _score_run(route, guide, states, outcome, gain, first, count, memory.run, 0)
        passed = np.int64(bits_of(load(memory.run, 0) > line))
        if size == RUN:
            for row in range(1, RUN // LANES):
                passed |= np.int64(bits_of(load(memory.run, row) > line)) << LANES * row
        passed &= (1 << min(count - first, size)) - 1
        while passed:
            lane = np.uint64(lowest_bit(passed))
            passed &= passed - 1
            place, child = np.uint64(first) + lane, memory.children[np.uint64(born)]
            parent, odds = states.records[place], guide.odds[outcome.column]
            child.parent, child.outcome, child.node = place, index, parent.node
            child.score = memory.run[lane]
            child.even = odds * (parent.odd if outcome.turn else parent.even)
            child.odd = odds * (parent.even if outcome.turn else parent.odd)
            born += 1
        first += size
    return born


@inlined_step
def _add_child(
    route: Route, memory: BeamMemory, child: Any, count: int, table_size: int
) -> np.uint32:
    """Add a child's mass to its state, which is put at place `count` if new. Return the place."""
    states = memory.states
    key = states.records[child.parent].key ^ route.outcomes[child.outcome].key
    # Writing the new state first, needed or not, leaves one path for both cases.
    spare = np.uint64(count)
    for word in range(len(states.words)):
        keep_rolled()
        states.words[word, spare] = (
            states.words[word, child.parent] ^ route.flips[child.outcome, word]
        )
        memory.unexplained[word] |= route.flips[child.outcome, word]
    blank = states.records[spare]
    blank.key, blank.even, blank.odd, blank.node, states.scores[spare] = key, 0.0, 0.0, 0, 0.0

    state = find_or_enter(states, table_size, key, count)
    states.scores[state] += child.score
    states.records[state].even += child.even
    states.records[state].odd += child.odd
    return state


@inlined_step
def _record(tape: Records, child: Any, state: Any, at: Any) -> None:
    """Put an addition on the tape. A full tape keeps overwriting its last node."""
    at.nodes = min(at.nodes + 1, len(tape) - 1)
    node = tape[at.nodes]
    node.earlier, node.parent, node.outcome = state.node, child.node, child.outcome
    node.share, node.posterior = child.even / state.even, 0.0
    state.node = at.nodes
