"""The list of states: finding one by its key, and keeping only the best."""

from typing import NamedTuple

import numpy as np

from numba_kernels.beam.route import Floats, Indices, Words
from numba_kernels.jit import inlined_step, step

# The leading bits of a positive float rank it. These many are dropped, for 8 bins an octave.
_FINE_BITS = np.uint64(49)
BINS = 512
_VACANT = 2**32 - 1


class States(NamedTuple):
    """Room for the states of one sweep.

    Attributes:
        words: (words, room) the slots of each state.
        keys: (room,) the sum of the keys of its outcomes. States with one key count as equal.
        masses: (room, 2) the total odds of its errors, for each value of the first observable.
        scores: (room,) its mass times its outlook; `score_bits` is the same memory as integers.
        nodes: (room,) its latest entry on the tape, if there is one.
        table: a hash table of places in the list.
        chosen: (room,) scratch for the places of the states that are kept.
        histogram: (BINS,) scratch for the ranks of scores.
    """

    words: Words
    keys: Words
    masses: Floats
    scores: Floats
    score_bits: Words
    nodes: Indices
    table: Indices
    chosen: Indices
    histogram: Indices


@inlined_step
def index_states(states: States, count: int, expected: int) -> int:
    """Enter the states in a table that `expected` of them fill a quarter of. Return its size."""
    size = 32
    while size < 4 * expected:
        size *= 2
    for cell in range(size):
        states.table[cell] = _VACANT
    for state in range(count):
        find_or_enter(states, size, states.keys[state], state)
    return size


@inlined_step
def find_or_enter(states: States, size: int, key: np.uint64, new: int) -> int:
    """Return the place of the state with this key. If there is none, it is given place `new`."""
    last = np.uint64(size - 1)
    cell = key & last
    while states.table[cell] != _VACANT:
        if states.keys[states.table[cell]] == key:
            return int(states.table[cell])
        cell = cell + np.uint64(1) & last
    states.table[cell] = new
    return new


@inlined_step
def best_state(states: States, count: int) -> int:
    best, top = 0, states.scores[0]
    for state in range(count):
        if states.scores[state] > top:
            best, top = state, states.scores[state]
    return best


@inlined_step
def prune(states: States, count: int, line: float, width: int) -> tuple[int, float]:
    """Keep the states that score above a line, at most `width`. Return their number and line."""
    kept = 0
    for state in range(count):
        states.chosen[kept] = state
        kept += states.scores[state] > line
    if kept > width:
        kept, line = width, _choose_best(states, kept, width)
    if kept < count:
        _gather(states, kept)
    return kept, line


@step
def _choose_best(states: States, count: int, width: int) -> float:
    """Narrow `chosen` to `width` states by a histogram. Return a score from the last bin used."""
    top = np.uint64(0)
    for state in states.chosen[:count]:
        top = max(top, states.score_bits[state])
    for rank in range(BINS):
        states.histogram[rank] = 0
    for state in states.chosen[:count]:
        states.histogram[_rank(states, state, top)] += 1
    last_rank, spare = 0, width
    while states.histogram[last_rank] <= spare:
        spare -= states.histogram[last_rank]
        last_rank += 1

    kept, line = 0, 0.0
    for state in states.chosen[:count]:
        rank = _rank(states, state, top)
        states.chosen[kept] = state
        kept += rank < last_rank
        if rank == last_rank:
            line = states.scores[state]
            kept += spare > 0
            spare -= 1
    return line


@inlined_step
def _rank(states: States, state: int, top: np.uint64) -> int:
    return min(int(np.int64(top - states.score_bits[state] >> _FINE_BITS)), BINS - 1)


@inlined_step
def _gather(states: States, count: int) -> None:
    for new in range(count):
        old = states.chosen[new]
        states.keys[new] = states.keys[old]
        states.scores[new] = states.scores[old]
        states.masses[new, 0], states.masses[new, 1] = states.masses[old, 0], states.masses[old, 1]
        states.nodes[new] = states.nodes[old]
    for word in range(len(states.words)):
        for new in range(count):
            states.words[word, new] = states.words[word, states.chosen[new]]
