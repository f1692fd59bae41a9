"""Tests on the slots of a state. A state is *settled* if it explains the checks that close."""

from typing import Any

import numpy as np

from numba_kernels.beam.route import Route, Words
from numba_kernels.jit import inlined_step
from numba_kernels.lanes import keep_rolled


@inlined_step
def meets(slots: Words, masks: Words, row: int) -> bool:
    """Return whether a row of masks has any of these slots."""
    common = np.uint64(0)
    for word in range(len(slots)):
        keep_rolled()
        common |= slots[word] & masks[np.uint64(row), word]
    return bool(common)


@inlined_step
def is_settled(route: Route, words: Words, section: int, state: Any) -> bool:
    unexplained = np.uint64(0)
    for word in range(len(words)):
        keep_rolled()
        unexplained |= words[word, state] & route.closed[section, word]
    return not unexplained


@inlined_step
def is_settled_by(route: Route, words: Words, section: int, state: int, outcome: int) -> bool:
    unexplained = np.uint64(0)
    for word in range(len(words)):
        keep_rolled()
        child = words[word, state] ^ route.flips[outcome, word]
        unexplained |= child & route.closed[section, word]
    return not unexplained
