"""Array type names, and small operations on arrays of shots."""

from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattices.arrays import BitArray as BitArray
from lattices.arrays import BoolArray as BoolArray
from lattices.arrays import FloatArray as FloatArray
from lattices.arrays import IntArray as IntArray
from lattices.arrays import SparseArray as SparseArray

ComplexArray: TypeAlias = NDArray[np.complex128]
_Array = TypeVar("_Array", bound=NDArray[Any])


def columns(array: _Array, places: IntArray) -> _Array:
    """Return some columns of a 2-D array, without a copy where they are consecutive."""
    if places.size and (np.diff(places) == 1).all():
        return cast(_Array, array[:, places[0] : places[-1] + 1])
    return cast(_Array, array.take(places, axis=1))


def class_bits(classes: ArrayLike, observables: int) -> BitArray:
    """Return the (..., observables) bits of class numbers, least significant first."""
    bits: BitArray = (np.asarray(classes)[..., None] >> np.arange(observables) & 1).astype(np.uint8)
    return bits


def class_numbers(bits: BitArray) -> IntArray:
    """Return the class numbers of (..., observables) bits, for fewer than 64 observables."""
    return np.asarray(bits @ (1 << np.arange(bits.shape[-1])))
