"""A user's array with one row of bits for each shot, checked and unpacked a few rows at a time."""

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import BitArray

_ORDER = {
    "check": ": the Z checks and then the X checks of a CSS code, or the detectors of a model",
    "observable": "",
}


class BitRows:
    """Syndromes, or recorded observables. Indexing by a slice gives uint8 bits.

    Args:
        width: the number of checks, or of observables.
        of: "check" or "observable".
        packed: whether a row holds eight bits in each byte, the first as least significant.
    """

    def __init__(
        self, rows: ArrayLike, width: int, *, of: str = "check", packed: bool = False
    ) -> None:
        self._width, self._of, self._packed = width, of, packed
        name, size = "syndromes" if of == "check" else "observables", -(-width // 8)
        array = np.asarray(rows)
        if array.shape == (0,):
            array = np.empty((0, size if packed else width), np.uint8)
        if array.ndim != 2:
            raise ValueError(
                f"The {name} have shape {array.shape}, but a batch has shape (shots, {width}). "
                "Pass one row for each shot, or call decode() for a single syndrome."
            )
        if packed and (array.shape[1] != size or array.dtype != np.uint8):
            raise ValueError(
                f"The {name} are {array.dtype} with shape {array.shape}, but {width} {of}s pack "
                f"into uint8 with shape (shots, {size}). If they are not packed, leave out "
                "bit_packed_shots."
            )
        if not packed and array.shape[1] != width:
            raise ValueError(
                f"A shot has {array.shape[1]} bits, but there are {width} {of}s. Give one bit for "
                f"each{_ORDER[of]}. For eight bits in a byte, pass bit_packed_shots=True."
            )
        if array.dtype.kind not in "buif":
            raise ValueError(f"The {name} have type {array.dtype}. Pass numbers, each 0 or 1.")
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, shots: slice) -> BitArray:
        if self._array.dtype == np.uint8:
            self.check(shots)
        return self.unchecked(shots)

    def check(self, shots: slice) -> None:
        """Raise if some entry of these rows is no bit."""
        rows = self._array[shots]
        if self._packed or rows.dtype == bool or (rows.dtype == "u1" and rows.max(initial=0) < 2):
            return
        for shot, place in np.argwhere((rows != 0) & (rows != 1))[:1]:
            raise ValueError(
                f"Shot {shots.start + shot} has the value {rows[shot, place]} at {self._of} "
                f"{place}, but each entry is binary: 0 or 1. Reduce it modulo 2, or pass "
                "bit_packed_shots=True if it is bit-packed."
            )

    def unchecked(self, shots: slice) -> BitArray:
        """Like indexing, but a uint8 above 1 is left for the caller to find, which saves a pass."""
        rows = self._array[shots]
        if self._packed:
            return self._unpacked(rows, shots.start)
        if rows.dtype in (np.uint8, bool):
            return rows.view(np.uint8)
        self.check(shots)
        return rows.astype(np.uint8)

    def _unpacked(self, rows: BitArray, first_shot: int) -> BitArray:
        if self._width % 8 and (spare := rows[:, -1] >> self._width % 8).any():
            raise ValueError(
                f"Shot {first_shot + spare.nonzero()[0][0]} has bits set beyond its {self._width} "
                f"{self._of}s. Pack them as Stim does, with np.packbits(bitorder='little')."
            )
        return np.unpackbits(rows, axis=1, count=self._width, bitorder="little")
