"""An antisymmetric matrix in each lane, stored as its upper triangle, column after column."""

import math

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
