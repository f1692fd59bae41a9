"""Array type names, and small operations on arrays of shots."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattices.arrays import BitArray as BitArray
from lattices.arrays import BoolArray as BoolArray
from lattices.arrays import FloatArray as FloatArray
from lattices.arrays import IntArray as IntArray
from lattices.arrays import SparseArray as SparseArray

ComplexArray: TypeAlias = NDArray[np.complex128]


def as_index(places: IntArray) -> slice | IntArray:
    """Return places as a slice if they are consecutive, since a slice is far quicker to take."""
    if places.size and (np.diff(places) == 1).all():
        return slice(int(places[0]), int(places[-1]) + 1)
    return places


def slices_of(count: int, size: int) -> Iterator[slice]:
    """Cut so many rows into runs of one size, of which the last may be shorter."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def class_bits(classes: ArrayLike, observables: int) -> BitArray:
    """Return the (..., observables) bits of class numbers, least significant first."""
    bits: BitArray = (np.asarray(classes)[..., None] >> np.arange(observables) & 1).astype(np.uint8)
    return bits


def class_numbers(bits: BitArray) -> IntArray:
    """Return the class numbers of (..., observables) bits, for fewer than 64 observables."""
    return np.asarray(bits @ (1 << np.arange(bits.shape[-1])))
