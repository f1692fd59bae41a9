"""Decide whether a syndrome can occur when some outcomes of pairs cannot.

A qubit that suffers X or Z but never Y makes this more than linear algebra, and a truncated sum
that comes out near zero proves nothing. A search can. Sets of faults are Python integers here.
"""

from functools import reduce
from operator import or_

import numpy as np

from css_decoders.arrays import BitArray, BoolArray
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2

_MAX_STEPS = 300

# An error, and the moves that may still be applied to it.
_Branch = tuple[int, list[int]]


def proved_impossible(problem: DecodingProblem, errors: BitArray) -> BoolArray:
    """Return whether a short search shows that the syndrome of each error has probability zero.

    The errors are (shots, faults) bits, and may hold outcomes of probability zero themselves.
    """
    pairs, outcomes = np.nonzero(problem.pair_probabilities == 0)
    if not pairs.size or not len(errors):
        return np.zeros(len(errors), dtype=bool)
    first_faults = problem.num_singles + 2 * pairs
    forbidden = list(zip(first_faults.tolist(), outcomes.tolist(), strict=True))
    moves = _as_integers(gf2.null_space(problem.checks))
    return np.array([_exhausts((error, moves), forbidden) for error in _as_integers(errors)])


def _exhausts(root: _Branch, forbidden: list[tuple[int, int]]) -> bool:
    """Return whether every way to mend the forbidden outcomes has been tried, in vain."""
    branches = [root]
    for _ in range(_MAX_STEPS):
        error, moves = branch = branches.pop()
        broken = [fault for fault, outcome in forbidden if error >> fault & 3 == outcome]
        if not broken:
            return False
        movable = reduce(or_, moves, 0)
        first = min(broken, key=lambda fault: (movable >> fault & 3).bit_count())
        first_bit, second_bit = error >> first & 1, error >> first + 1 & 1
        branches += _fix(branch, first, 1 - first_bit)
        for kept in _fix(branch, first, first_bit):
            branches += _fix(kept, first + 1, 1 - second_bit)
        if not branches:
            return True
    return False


def _fix(branch: _Branch, fault: int, value: int) -> list[_Branch]:
    """Return the part of a branch in which a fault has this value, or nothing if it is empty."""
    error, moves = branch
    pivot = next((move for move in moves if move >> fault & 1), 0)
    if error >> fault & 1 != value:
        if not pivot:
            return []
        error ^= pivot
    return [(error, [move ^ pivot if move >> fault & 1 else move for move in moves])]


def _as_integers(bits: BitArray) -> list[int]:
    packed = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]
