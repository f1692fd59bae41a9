"""Shots as the kernels hold them, eight to a group, and as everything else does, one to a row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, IntArray
from numba_kernels.lanes import LANES


def packed(bits: BitArray) -> BitArray:
    """Turn (shots, columns) bits into (groups, columns) bytes with one bit a lane."""
    return np.packbits(bits, axis=0, bitorder="little")


def unpacked(groups: BitArray) -> BitArray:
    """Turn (groups, columns) bytes into (8 × groups, columns) bits."""
    bits: BitArray = groups[:, None] >> np.arange(LANES, dtype=np.uint8)[:, None]
    bits &= 1
    return bits.reshape(LANES * len(groups), groups.shape[1])


def by_shot(lanes: NDArray[Any]) -> NDArray[Any]:
    """Turn (groups, ..., 8) numbers into (8 × groups, ...)."""
    return np.moveaxis(lanes, -1, 1).reshape(LANES * len(lanes), *lanes.shape[1:-1])


def by_class(
    values: NDArray[Any], classes: IntArray, offsets: IntArray, observables: int
) -> NDArray[Any]:
    """Return a (shots, 2**observables) table, given values for the classes ⊕ each shot's offset."""
    table = np.zeros((len(values), 1 << observables), dtype=values.dtype)
    table[np.arange(len(values))[:, None], classes ^ offsets[:, None]] = values
    return table
