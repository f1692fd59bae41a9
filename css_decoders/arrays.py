"""Array type names, and the check that turns a user's shots into bits."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattices.arrays import BitArray as BitArray
from lattices.arrays import BoolArray as BoolArray
from lattices.arrays import FloatArray as FloatArray
from lattices.arrays import IntArray as IntArray
from lattices.arrays import SparseArray as SparseArray

ComplexArray: TypeAlias = NDArray[np.complex128]


def as_syndromes(syndromes: ArrayLike, *, checks: int) -> BitArray:
    """Return a C-ordered (shots, checks) uint8 array of zeros and ones, or say what is wrong."""
    array = np.asarray(syndromes)
    if array.shape == (0,):
        array = array.reshape(0, checks)
    if array.ndim != 2:
        raise ValueError(
            f"The syndromes have shape {array.shape}, but a batch has shape (shots, {checks}). "
            "Pass one row for each shot, or call decode() for a single syndrome."
        )
    if array.shape[1] != checks:
        raise ValueError(
            f"A syndrome has {array.shape[1]} bits, but there are {checks} checks. Give one "
            "unpacked bit for each: all Z checks and then all X checks of a code, or all "
            "detectors of an error model."
        )
    if array.dtype.kind not in "buif":
        raise ValueError(f"The syndromes have type {array.dtype}. Pass numbers, each 0 or 1.")
    if array.dtype == np.bool_:
        array = array.view(np.uint8)
    if array.dtype != np.uint8 or array.max(initial=0) > 1:
        _refuse_non_binary(array)
    return np.ascontiguousarray(array, dtype=np.uint8)


def _refuse_non_binary(array: NDArray[Any]) -> None:
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        shot, check = np.argwhere(wrong)[0]
        raise ValueError(
            f"Shot {shot} has the value {array[shot, check]} at check {check}, but a syndrome is "
            "binary: each entry is 0 or 1. Reduce it modulo 2, or unpack it if it is bit-packed."
        )


def class_bits(classes: ArrayLike, observables: int) -> BitArray:
    """Return the (..., observables) bits of class numbers, least significant first."""
    bits: BitArray = (np.asarray(classes)[..., None] >> np.arange(observables) & 1).astype(np.uint8)
    return bits


def class_numbers(bits: BitArray) -> IntArray:
    """Return the class numbers of (..., observables) bits, for fewer than 64 observables."""
    return np.asarray(bits @ (1 << np.arange(bits.shape[-1])))
