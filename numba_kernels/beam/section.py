"""One section of a sweep: every state branches on every site, and then some checks close.

Without pruning, a site with odds x and effect e takes the masses m to m(s) + x·m(s ⊕ e).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.intrinsics import lowest_bit, scale_if_set
from numba_kernels.beam.route import CheckLists, Floats, Guide, Route
from numba_kernels.beam.states import States, best_state, find_or_enter, index_states, prune
from numba_kernels.beam.tape import Tape
from numba_kernels.jit import inlined_step
from numba_kernels.lanes import LANES, Lanes, bits_of, keep_rolled, load, store

# Within a section the list may grow to this many times its width before it is pruned.
SLACK = 4

CHILD = np.dtype(
    [
        ("parent", np.uint32),
        ("node", np.uint32),
        ("outcome", np.uint32),
        ("score", np.float64),
        ("even", np.float64),
        ("odd", np.float64),
    ],
    align=True,
)


class BeamMemory(NamedTuple):
    """The memory of one sweep. `lanes` is one row of scratch, and `tape` may be empty."""

    states: States
    children: NDArray[Any]
    lanes: Floats
    tape: Tape


@inlined_step
def rescore(route: Route, guide: Guide, states: States, section: int, count: int) -> None:
    """Take the section's own faults out of the outlook of each state."""
    for row in range((count + LANES - 1) // LANES):
        scores = load(states.scores, row)
        scores = _scaled(scores, states, row, route.touched, guide.fades, section)
        store(states.scores, row, scores)


@inlined_step
def foresee_best(route: Route, guide: Guide, states: States, section: int, count: int) -> float:
    """Return a score that some state is sure to have when the section closes."""
    leader = best_state(states, count)
    best = 0.0
    if is_settled(route, states, section, leader):
        return float(states.scores[leader])
    for state in range(count):
        if states.scores[state] > best and is_settled(route, states, section, state):
            best = states.scores[state]
    for outcome in range(route.starts[section], route.starts[section + 1]):
        if _settles(route, states, section, leader, outcome):
            score = states.scores[leader] * guide.gains[outcome]
            for term in range(route.flipped.starts[outcome], route.flipped.starts[outcome + 1]):
                slot = route.flipped.slots[term]
                bit = states.words[slot >> 6, leader] >> np.uint64(slot & 63) & np.uint64(1)
                score *= guide.boosts[term] if bit else 1.0
            best = max(best, score)
    return best


@inlined_step
def branch(
    route: Route, guide: Guide, work: BeamMemory, section: int, at: Any, best: float, width: int
) -> None:
    """Add the children that score over `at.margin` times the best settled state, site by site."""
    states, count, born, table_size = work.states, at.count, 0, 0
    line = best * at.margin
    for outcome in range(route.starts[section], route.starts[section + 1]):
        born = _list_children(route, guide, work, outcome, count, line, born)
        at.effort += count + LANES
        # The outcomes of one site exclude each other, so all of them start from the same masses.
        if born == 0 or not route.ends_site[outcome]:
            continue
        if 2 * (count + born) > table_size:
            table_size = index_states(states, count, count + born)
        for child in work.children[:born]:
            state = _add_child(route, states, child, count, table_size)
            if len(work.tape):
                _record(work, child, state, state == count, at)
            count += state == count
            if states.scores[state] > best and is_settled(route, states, section, state):
                best = states.scores[state]
                line = max(line, best * at.margin)
        at.effort += LANES * born
        born = 0
        if count > SLACK * width:
            count, line = prune(states, count, line, SLACK * width // 2)
            table_size = 0
    at.count = count


@inlined_step
def discard_unsettled(route: Route, states: States, section: int, count: int) -> None:
    for word in range(len(states.words)):
        closed = route.closed_masks[section, word]
        if closed:
            for state in range(count):
                states.scores[state] = (
                    0.0 if states.words[word, state] & closed else states.scores[state]
                )


@inlined_step
def is_settled(route: Route, states: States, section: int, state: int) -> bool:
    """Return whether a state explains every check that the section closes."""
    unexplained = np.uint64(0)
    for word in range(len(states.words)):
        keep_rolled()
        unexplained |= states.words[word, state] & route.closed_masks[section, word]
    return not unexplained


@inlined_step
def _settles(route: Route, states: States, section: int, state: int, outcome: int) -> bool:
    unexplained = np.uint64(0)
    for word in range(len(states.words)):
        keep_rolled()
        child = states.words[word, state] ^ route.masks[outcome, word]
        unexplained |= child & route.closed_masks[section, word]
    return not unexplained


@inlined_step
def _scaled(
    scores: Lanes, states: States, row: int, lists: CheckLists, factors: Floats, index: int
) -> Lanes:
    """Multiply the scores of a row of states by a factor for each unexplained check of a list."""
    room = states.words.shape[1]
    for term in range(lists.starts[index], lists.starts[index + 1]):
        keep_rolled()
        slot = lists.slots[term]
        first = (slot >> 6) * room + LANES * row
        scores = scale_if_set(scores, states.words, first, slot & 63, factors[term])
    return scores


@inlined_step
def _list_children(
    route: Route, guide: Guide, work: BeamMemory, outcome: int, count: int, line: float, born: int
) -> int:
    """Score the child of every state by one outcome, and list those above the line."""
    states = work.states
    for row in range((count + LANES - 1) // LANES):
        scores = load(states.scores, row) * guide.gains[outcome]
        scores = _scaled(scores, states, row, route.flipped, guide.boosts, outcome)
        passed = np.int64(bits_of(scores > line))
        if not passed:
            continue
        store(work.lanes, 0, scores)
        odds, turn = guide.odds[route.columns[outcome]], np.uint64(route.turns[outcome])
        passed &= (1 << min(count - LANES * row, LANES)) - 1
        while passed:
            lane = lowest_bit(passed)
            passed &= passed - 1
            parent, child = np.uint64(LANES * row + lane), work.children[np.uint64(born)]
            child.parent, child.node, child.outcome = parent, states.nodes[parent], outcome
            child.score = work.lanes[lane]
            child.even = odds * states.masses[parent, turn]
            child.odd = odds * states.masses[parent, turn ^ np.uint64(1)]
            born += 1
    return born


@inlined_step
def _add_child(route: Route, states: States, child: Any, count: int, table_size: int) -> int:
    """Add a child's mass to its state, which is put at place `count` if new. Return the place."""
    key = states.keys[child.parent] ^ route.keys[child.outcome]
    state = find_or_enter(states, table_size, key, count)
    if state == count:
        for word in range(len(states.words)):
            keep_rolled()
            flips = route.masks[child.outcome, word]
            states.words[word, state] = states.words[word, child.parent] ^ flips
        states.keys[state] = key
        states.scores[state] = states.masses[state, 0] = states.masses[state, 1] = 0.0
    states.scores[state] += child.score
    states.masses[state, 0] += child.even
    states.masses[state, 1] += child.odd
    return state


@inlined_step
def _record(work: BeamMemory, child: Any, state: int, is_new: bool, at: Any) -> None:
    """Put an addition on the tape. A full tape keeps overwriting its last node."""
    at.nodes = min(at.nodes + 1, len(work.tape) - 1)
    node = work.tape[at.nodes]
    node.earlier = 0 if is_new else work.states.nodes[state]
    node.parent, node.outcome = child.node, child.outcome
    node.share, node.posterior = child.even / work.states.masses[state, 0], 0.0
    work.states.nodes[state] = at.nodes
