"""The list of states: finding one by its key, and keeping only the best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.intrinsics import float_bits
from numba_kernels.beam.route import Floats, Records, Words
from numba_kernels.jit import inlined_step, step
from numba_kernels.lanes import keep_rolled

STATE = np.dtype(
    [
        ("key", np.uint64),  # the sum of its outcomes' keys; states with one key count as equal
        ("even", np.float64),  # the total odds of its errors that leave the first observable
        ("odd", np.float64),  # and of those that flip it
        ("node", np.uint32),  # its latest entry on the tape, if there is one
    ],
    align=True,
)
Places = NDArray[np.uint32]

# The leading bits of a positive float rank it. Dropping these many leaves 8 bins an octave.
_FINE_BITS = 49
BINS = 256
_VACANT = 2**32 - 1


class States(NamedTuple):
    """Room for the states of one sweep.

    Attributes:
        records: (room,) of type STATE.
        words: (words, room) the slots of each state.
        scores: (room,) its mass times the weights of its unexplained checks.
        table: a hash table of places in the list, and scratch while the list is pruned.
    """

    records: Records
    words: Words
    scores: Floats
    table: Places


@inlined_step
def index_states(states: States, count: int, expected: int) -> int:
    """Enter the states in a table that `expected` of them fill an eighth of. Return its size."""
    size = 32
    while size < 8 * expected:
        size *= 2
    for cell in range(size):
        states.table[cell] = _VACANT
    last = np.uint64(size - 1)
    for state in range(count):
        cell = states.records[state].key & last
        while states.table[cell] != _VACANT:
            cell = cell + np.uint64(1) & last
        states.table[cell] = state
    return size


@inlined_step
def find_or_enter(states: States, size: int, key: np.uint64, new: int) -> np.uint32:
    """Return the place of the state with this key. If there is none, it is given place `new`."""
    last = np.uint64(size - 1)
    cell = key & last
    while states.table[cell] != _VACANT:
        place: np.uint32 = states.table[cell]
        if states.records[place].key == key:
            return place
        cell = cell + np.uint64(1) & last
    states.table[cell] = new
    return np.uint32(new)


@inlined_step
def best_state(scores: Floats, count: int) -> int:
    # Positive floats are ordered like their bits, and integers are compared without a branch.
    best, top = 0, 0
    for state in range(count):
        keep_rolled()
        bits = float_bits(scores[state])
        best, top = state if bits > top else best, max(top, bits)
    return best


@inlined_step
def prune(states: States, count: int, line: float, width: int) -> tuple[int, float]:
    """Keep the states that score above a line, at most `width`. Return their number and line."""
    chosen, kept = states.table, 0
    for state in range(count):
        keep_rolled()
        chosen[np.uint64(kept)] = state
        kept += states.scores[state] > line
    if kept > width:
        kept, line = width, _choose_best(states.scores, chosen, kept, width)
    if kept < count:
        for new in range(kept):
            keep_rolled()
            states.records[new] = states.records[chosen[new]]
            states.scores[new] = states.scores[chosen[new]]
        for word in range(len(states.words)):
            for new in range(kept):
                keep_rolled()
                states.words[word, new] = states.words[word, chosen[new]]
    return kept, line


@step
def _choose_best(scores: Floats, chosen: Places, count: int, width: int) -> float:
    """Narrow `chosen` to `width` states by a histogram. Return a score from the last bin used."""
    histogram, top = chosen[count : count + BINS], 0
    for rank in range(BINS):
        histogram[rank] = 0
    for index in range(count):
        top = max(top, float_bits(scores[chosen[index]]))
    for index in range(count):
        histogram[_rank(scores[chosen[index]], top)] += 1
    last_rank, spare = 0, width
    while histogram[last_rank] <= spare:
        spare -= histogram[last_rank]
        last_rank += 1

    kept, line = 0, 0.0
    for index in range(count):
        state = chosen[np.uint64(kept)] = chosen[index]
        rank = _rank(scores[state], top)
        kept += rank < last_rank
        if rank == last_rank:
            line = scores[state]
            kept += spare > 0
            spare -= 1
    return line


@inlined_step
def _rank(score: float, top: int) -> int:
    return int(min(top - float_bits(score) >> _FINE_BITS, BINS - 1))
