"""Sum over the chords that a sweep leaves outside its disk, by Pfaffians."""

import numpy as np
from numpy.typing import NDArray

from numba_kernels.free_fermion.triangle import (
    add_wedge,
    column,
    move_to_logarithm,
    multiply,
    wedge_of,
)
from numba_kernels.jit import kernel, step
from numba_kernels.lanes import (
    LaneArray,
    Lanes,
    Pointer,
    absolute,
    bits_of,
    keep_rolled,
    lanes_in,
    load,
    mask_of,
    maximum,
    rows_from,
    splat_like,
    store,
    where,
)

# A pivot may be this much smaller than the largest entry of its column.
_PIVOT_SLACK = 0.2


@kernel
def signed_sums(
    matrices: LaneArray,
    references: NDArray[np.unsignedinteger],
    legs: NDArray[np.int64],
    odds: LaneArray,
    signs: NDArray[np.float64],
    nudge: float,
    ordered: LaneArray,
    matrix: LaneArray,
    sums: LaneArray,
) -> None:
    """Write Σ ± Π odds × (weight over the reference's), summed over the sets of chords in use.

    Chord c joins legs[2c] and legs[2c + 1], with (groups, chords, lanes) odds and a sign from each
    row of `signs`. A set has the sign (−1)^crossings, up to one sign for the whole shot. `sums`
    is (groups, rows, 2, lanes): a sign and a logarithm.
    """
    for group in range(len(matrices)):
        _reorder(matrices[group], references[group], legs, ordered)
        for choice in range(len(signs)):
            _join_chords(ordered, references[group], legs, odds[group], signs[choice], matrix)
            _pfaffian(rows_from(matrix, 0), len(legs), nudge, rows_from(sums[group, choice], 0))


@step
def _reorder(
    source: LaneArray,
    reference: NDArray[np.unsignedinteger],
    legs: NDArray[np.int64],
    target: LaneArray,
) -> None:
    """Put the legs in a new order, as fermions: two odd legs that pass each other give a sign."""
    size = len(legs)
    signs = rows_from(target, column(size))
    for p in range(size):
        sign = splat_like(target, 1.0)
        for q in range(size):
            keep_rolled()
            if (q < p) != (legs[q] < legs[p]):
                sign = where(mask_of(reference[legs[q]]), -sign, sign)
        store(signs, p, sign)
        for q in range(p):
            keep_rolled()
            first, second = min(legs[p], legs[q]), max(legs[p], legs[q])
            entry = sign * load(signs, q) * load(source, column(second) + first)
            store(target, column(p) + q, entry if legs[q] < legs[p] else -entry)


@step
def _join_chords(
    ordered: LaneArray,
    reference: NDArray[np.unsignedinteger],
    legs: NDArray[np.int64],
    odds: LaneArray,
    signs: NDArray[np.float64],
    matrix: LaneArray,
) -> None:
    """Build the matrix whose Pfaffian sums over the patterns that agree along every chord.

    Let `keep` and `flip` be a chord's weight when its first leg keeps or flips its reference. If
    the reference agrees at its legs, both flip or neither: scale the first row by `flip`, and add
    `keep` between them. If not, exactly one flips: the first row becomes flip × first + keep ×
    second, and the second is spare. The spare rows have ones between them, of Pfaffian 1.
    """
    mixing = rows_from(matrix, column(len(legs)))
    spare = rows_from(mixing, len(legs))
    for p in range(0, len(legs), 2):
        odd = mask_of(reference[legs[p]])
        differ = odd ^ mask_of(reference[legs[p + 1]])
        signed = signs[p // 2] * load(odds, p // 2)
        keep, flip = where(odd, signed, 1.0), where(odd, 1.0, signed)
        store(mixing, p, flip)
        store(mixing, p + 1, where(differ, keep, 0.0))
        store(spare, p // 2, where(differ, 1.0, 0.0))
        left, right = column(p), column(p + 1)
        for q in range(0, p, 2):
            keep_rolled()
            a, b = _mix(mixing, spare, q, load(ordered, left + q), load(ordered, left + q + 1))
            c, d = _mix(mixing, spare, q, load(ordered, right + q), load(ordered, right + q + 1))
            a, c = _mix(mixing, spare, p, a, c)
            b, d = _mix(mixing, spare, p, b, d)
            store(matrix, left + q, a)
            store(matrix, left + q + 1, b)
            store(matrix, right + q, c)
            store(matrix, right + q + 1, where(differ, load(spare, q // 2), d))
        store(matrix, right + p, where(differ, 0.0, flip * load(ordered, right + p) + keep))


@step
def _mix(
    mixing: Pointer, spare: Pointer, p: int, first: Lanes, second: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the new entries in the two rows of the chord that starts at row p."""
    mixed = load(mixing, p) * first + load(mixing, p + 1) * second
    return mixed, where(load(spare, p // 2) == 0.0, second, 0.0)


@step
def _pfaffian(matrix: Pointer, size: int, nudge: float, result: Pointer) -> None:
    """Eliminate the last two rows u and v again and again: Pf A = a Pf(A + (v uᵀ − u vᵀ)/a)."""
    store(result, 0, 1.0)
    store(result, 1, 0.0)
    for rest in range(size - 2, -1, -2):
        _strengthen_pivot(matrix, rest)
        u, v = rows_from(matrix, column(rest)), rows_from(matrix, column(rest + 1))
        a = load(v, rest)
        multiply(result, a)
        add_wedge(matrix, rest, wedge_of(u, v, where(a == 0.0, 0.0, 1.0 / a), nudge), False)
    move_to_logarithm(result)


@step
def _strengthen_pivot(matrix: Pointer, i: int) -> None:
    """Where A[i, i + 1] is weak, add to row i the row with the largest entry in column i + 1."""
    last, lanes = rows_from(matrix, column(i + 1)), lanes_in(matrix)
    largest = best = splat_like(matrix, 0.0)
    for k in range(i):
        keep_rolled()
        best = where(absolute(load(last, k)) > largest, k, best)
        largest = maximum(absolute(load(last, k)), largest)
    weak = bits_of(absolute(load(last, i)) < _PIVOT_SLACK * largest)
    store(last, i + 1, best)  # The rows that follow the matrix are free.
    for lane in range(lanes):
        keep_rolled()
        if weak >> lane & 1:
            _add_row(matrix, int(last[lanes * (i + 1) + lane]), i, lane)


@step
def _add_row(matrix: Pointer, source: int, i: int, lane: int) -> None:
    """In one lane, add an earlier row to row i, which leaves the Pfaffian as it is."""
    target, lanes = rows_from(matrix, column(i)), lanes_in(matrix)
    at = lanes * column(source) + lane
    for k in range(i):
        keep_rolled()
        if k != source:
            target[lanes * k + lane] += matrix[at] if k < source else -matrix[at]
        at += lanes if k < source else lanes * k
    last = rows_from(matrix, column(i + 1))
    last[lanes * i + lane] += last[lanes * source + lane]
