"""One section of a sweep: every state branches on every site.

Without pruning, a site with odds x and effect e takes the masses m to m(s) + x·m(s ⊕ e). The second
term is a *child* of state s ⊕ e. With pruning, a child is added only if it scores above the *line*,
which lies a margin below the best settled state.
"""

from typing import Any, NamedTuple

import numpy as np

from numba_kernels.beam.intrinsics import lowest_bit
from numba_kernels.beam.route import Floats, Guide, Records, Route, Words
from numba_kernels.beam.scores import RUN, scale_run
from numba_kernels.beam.slots import is_settled, meets
from numba_kernels.beam.states import States, find_or_enter, index_states, prune
from numba_kernels.beam.tape import record
from numba_kernels.jit import inlined_step
from numba_kernels.lanes import LANES, bits_of, keep_rolled, load

# Within a section the list may grow to this many times its width before it is pruned.
SLACK = 4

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
def branch(
    route: Route, guide: Guide, memory: BeamMemory, progress: Any, best: float, width: int
) -> None:
    """Add the children of the section's sites, given a score that a settled state will have."""
    section, count, margin = route.sections[progress.section], progress.count, progress.margin
    line, children, table_size, effort = best * margin, 0, 0, 0
    for outcome in range(section.first, section.end):
        # A child that explains no check scores only its gain times its parent's score.
        if guide.gains[outcome] > margin or meets(memory.unexplained, route.flips, outcome):
            children = _list_children(route, guide, memory, outcome, count, line, children)
            effort += count + LANES
        # The outcomes of one site exclude each other, so all of them start from the same masses.
        if children == 0 or not route.outcomes[outcome].ends_site:
            continue
        if 4 * (count + children) > table_size:
            table_size = index_states(memory.states, count, count + children)
        count, best = _add_children(route, memory, progress, children, count, table_size, best)
        line, effort, children = max(line, best * margin), effort + LANES * children, 0
        if count > SLACK * width:
            count, line = prune(memory.states, count, line, SLACK * width // 2)
            progress.cut, table_size = max(progress.cut, line), 0
    progress.count = count
    progress.effort += effort


@inlined_step
def _list_children(
    route: Route, guide: Guide, memory: BeamMemory, index: int, count: int, line: float, listed: int
) -> int:
    """List the children by one outcome that score above the line. Return how many are listed."""
    states, outcome, gain, first = memory.states, route.outcomes[index], guide.gains[index], 0
    while first < count:
        size = scale_run(route, guide, states, outcome, gain, first, count, memory.run, 0)
        above = _above(memory.run, size, line) & (1 << min(count - first, size)) - 1
        while above:
            lane = np.uint64(lowest_bit(above))
            above &= above - 1
            place, child = np.uint64(first) + lane, memory.children[np.uint64(listed)]
            parent, odds = states.records[place], guide.odds[outcome.column]
            child.parent, child.outcome, child.node = place, index, parent.node
            child.score = memory.run[lane]
            child.even = odds * (parent.odd if outcome.turn else parent.even)
            child.odd = odds * (parent.even if outcome.turn else parent.odd)
            listed += 1
        first += size
    return listed


@inlined_step
def _above(scores: Floats, size: int, line: float) -> Any:
    """Return a bit for each score of a run, set if it is above the line."""
    bits = np.int64(bits_of(load(scores, 0) > line))
    if size == RUN:
        for row in range(1, RUN // LANES):
            bits |= np.int64(bits_of(load(scores, row) > line)) << LANES * row
    return bits


@inlined_step
def _add_children(
    route: Route,
    memory: BeamMemory,
    progress: Any,
    children: int,
    count: int,
    table_size: int,
    best: float,
) -> tuple[int, float]:
    """Add the listed children. Return the number of states, and the best score of a settled one."""
    states = memory.states
    for number in range(children):
        child = memory.children[number]
        state = _add_child(route, memory, child, count, table_size)
        if len(memory.tape):
            record(memory.tape, child, states.records[state], progress)
        count += state == count
        if states.scores[state] > best and is_settled(route, states.words, progress.section, state):
            best = states.scores[state]
    return count, best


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
        flips = route.flips[child.outcome, word]
        states.words[word, spare] = states.words[word, child.parent] ^ flips
        memory.unexplained[word] |= flips
    blank = states.records[spare]
    blank.key, blank.even, blank.odd, blank.node, states.scores[spare] = key, 0.0, 0.0, 0, 0.0

    state = find_or_enter(states, table_size, key, count)
    states.scores[state] += child.score
    states.records[state].even += child.even
    states.records[state].odd += child.odd
    return state
