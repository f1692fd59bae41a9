"""Gaussian elimination on the erased faults of each shot.

A vector has a bit for each check and then for each observable. Its pivot is its lowest bit, so a
vector whose pivot is an observable flips no check: it is a logical error made of erased faults.
"""

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.intrinsics import lowest_bit
from numba_kernels.jit import inlined_step, kernel

Bits = NDArray[np.uint8]
Words = NDArray[np.uint64]


@kernel
def solve_erasures(
    starts: NDArray[np.int64],
    rows: NDArray[np.int64],
    erased: NDArray[np.bool_],
    syndromes: Bits,
    basis: Words,
    classes: Bits,
    ranks: NDArray[np.int64],
) -> None:
    """Find the classes that the (shots, faults) erased faults allow.

    Args:
        starts, rows: the bits of each fault, as in a CSC array.
        basis: (bits + 1, words) room, with a row for each pivot and one to work in.
        classes: (shots, 1 + some, observables) zeros, for one class and as many independent logical
            errors as fit.
        ranks: for the number of those errors, or -1 if no class explains the syndrome.
    """
    checks, bits = syndromes.shape[1], len(basis) - 1
    for shot in range(len(syndromes)):
        _clear_pivots(basis)
        ranks[shot] = 0
        for fault in range(erased.shape[1]):
            if not erased[shot, fault]:
                continue
            for entry in range(starts[fault], starts[fault + 1]):
                basis[bits, rows[entry] >> 6] |= _bit(rows[entry])
            pivot = _reduce(basis)
            if checks <= pivot < bits:
                ranks[shot] += 1
                if ranks[shot] < classes.shape[1]:
                    _read_observables(basis, checks, classes[shot, ranks[shot]])
            _move(basis, pivot)
        for check in range(checks):
            if syndromes[shot, check]:
                basis[bits, check >> 6] |= _bit(check)
        if _reduce(basis) < checks:
            ranks[shot] = -1
        _read_observables(basis, checks, classes[shot, 0])
        _move(basis, bits)


@inlined_step
def _reduce(basis: Words) -> int:
    """Add vectors to the working one until its pivot is new. Return that, or the working row."""
    work = len(basis) - 1
    for word in range(basis.shape[1]):
        while basis[work, word]:
            pivot: int = 64 * word + lowest_bit(np.int64(basis[work, word]))
            if not basis[pivot, word]:
                return pivot
            for later in range(word, basis.shape[1]):
                basis[work, later] ^= basis[pivot, later]
    return work


@inlined_step
def _move(basis: Words, row: int) -> None:
    """Move the working vector to a row, and leave zeros."""
    for word in range(basis.shape[1]):
        basis[row, word] = basis[-1, word]
        basis[-1, word] = 0


@inlined_step
def _clear_pivots(basis: Words) -> None:
    for pivot in range(len(basis) - 1):
        basis[pivot, pivot >> 6] = 0


@inlined_step
def _read_observables(basis: Words, checks: int, flipped: Bits) -> None:
    for observable in range(len(flipped)):
        flipped[observable] = basis[-1, checks + observable >> 6] & _bit(checks + observable) != 0


@inlined_step
def _bit(place: int) -> np.uint64:
    return np.uint64(1) << np.uint64(place & 63)
