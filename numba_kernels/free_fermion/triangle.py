"""An antisymmetric matrix in each lane, stored as its upper triangle, column after column.

A sweep spends most of its time adding wedges to it, which are updates of rank two.
"""

import math
from typing import NamedTuple, TypeAlias

from numba_kernels.jit import inlined_step, step
from numba_kernels.lanes import (
    LANES,
    Lanes,
    Pointer,
    absolute,
    any_lane,
    keep_rolled,
    lanes_in,
    load,
    multiply_add,
    rows_from,
    store,
)


@step
def safe_range(rows: Pointer) -> float:
    """Return a size of which a few factors can be multiplied, in the precision of the rows."""
    return 1e60 if lanes_in(rows) == LANES else 1e12


@step
def column(index: int) -> int:
    """Return where a column starts: A[k, l] with k < l is row column(l) + k of the storage."""
    return index * (index - 1) >> 1


@step
def copy_rows(source: Pointer, target: Pointer, count: int) -> None:
    """Copy rows of lanes, first to last."""
    for k in range(count):
        keep_rolled()
        store(target, k, load(source, k))


@inlined_step
def multiply(product: Pointer, factor: Lanes) -> None:
    """Multiply a number that is held in two rows, as first × exp(second), and keep it in range."""
    value = load(product, 0) * factor
    store(product, 0, value)
    limit = safe_range(product)
    if any_lane((absolute(value) > limit) | (absolute(value) < 1 / limit)):
        move_to_logarithm(product)


@step
def move_to_logarithm(product: Pointer) -> None:
    """Leave only the sign in the first row."""
    for lane in range(lanes_in(product)):
        keep_rolled()
        product[lanes_in(product) + lane] += math.log(abs(product[lane]))
        product[lane] = math.copysign(1.0, product[lane])


# An entry of a wedge is the dot product of its row's terms and its column's.
Terms: TypeAlias = tuple[Lanes, Lanes]


class Wedge(NamedTuple):
    """The update whose entry [k, l] is plus v[k] u[l] + minus u[k] v[l]."""

    u: Pointer
    v: Pointer
    plus: Lanes
    minus: Lanes


@step
def wedge_of(u: Pointer, v: Pointer, factor: Lanes, nudge: float) -> Wedge:
    """Return factor (v uᵀ − u vᵀ).

    A nudge gives the two products unequal relative errors, which any cancellation among them and
    the entry that they are added to magnifies.
    """
    return Wedge(u, v, factor * (1 + nudge), factor * (nudge * math.e - 1))


@step
def row_terms(wedge: Wedge, k: int) -> Terms:
    """Return what row k gives to each of its entries."""
    return load(wedge.v, k), load(wedge.u, k)


@step
def column_terms(wedge: Wedge, k: int) -> Terms:
    """Return what column k gives to each of its entries."""
    return wedge.plus * load(wedge.u, k), wedge.minus * load(wedge.v, k)


@step
def plus_entry(value: Lanes, on_row: Terms, on_column: Terms) -> Lanes:
    """Return the value plus one entry of a wedge."""
    return multiply_add(on_row[0], on_column[0], multiply_add(on_row[1], on_column[1], value))


@step
def add_wedge(matrix: Pointer, size: int, wedge: Wedge, unsigned: bool) -> None:
    """Add a wedge, two columns at a time so that they share the loads of u and v.

    `unsigned` keeps the magnitudes only.
    """
    for right in range(size - 1, 0, -2):
        keep_rolled()
        left = right - 1
        left_column = rows_from(matrix, column(left))
        right_column = rows_from(left_column, left)
        on_left, on_right = column_terms(wedge, left), column_terms(wedge, right)
        for k in range(left):
            keep_rolled()
            on_row = row_terms(wedge, k)
            _add_one(left_column, k, on_row, on_left, unsigned)
            _add_one(right_column, k, on_row, on_right, unsigned)
        _add_one(right_column, left, row_terms(wedge, left), on_right, unsigned)


@step
def add_two_wedges(matrix: Pointer, size: int, first: Wedge, second: Wedge) -> None:
    """Add both in one pass, which halves the traffic to a matrix that outgrows the first cache."""
    for right in range(size - 1, 0, -2):
        keep_rolled()
        left = right - 1
        left_column = rows_from(matrix, column(left))
        right_column = rows_from(left_column, left)
        on_left = column_terms(first, left), column_terms(second, left)
        on_right = column_terms(first, right), column_terms(second, right)
        for k in range(left):
            keep_rolled()
            on_row = row_terms(first, k), row_terms(second, k)
            _add_two(left_column, k, on_row, on_left)
            _add_two(right_column, k, on_row, on_right)
        _add_two(right_column, left, (row_terms(first, left), row_terms(second, left)), on_right)


@step
def _add_one(rows: Pointer, at: int, on_row: Terms, on_column: Terms, unsigned: bool) -> None:
    total = plus_entry(load(rows, at), on_row, on_column)
    store(rows, at, absolute(total) if unsigned else total)


@step
def _add_two(
    rows: Pointer, at: int, on_row: tuple[Terms, Terms], on_column: tuple[Terms, Terms]
) -> None:
    with_first = plus_entry(load(rows, at), on_row[0], on_column[0])
    store(rows, at, plus_entry(with_first, on_row[1], on_column[1]))
