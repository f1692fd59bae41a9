"""Recorded shots, kept bit-packed and handed out in pieces: some to learn from, some to score."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from css_decoders.arrays import BitArray, IntArray
from css_decoders.problems.shot_files import shots_per_piece


class DistinctShots(NamedTuple):
    """Shots without repeats, and how often each was recorded. At low rates most are repeats."""

    detectors: BitArray
    observables: BitArray | None
    repeats: IntArray

    def part(self, chunk: slice) -> "DistinctShots":
        observables = None if self.observables is None else self.observables[chunk]
        return DistinctShots(self.detectors[chunk], observables, self.repeats[chunk])


@dataclass(frozen=True)
class Recording:
    """Shots with a row of bytes each: the detectors and then the observables, if recorded."""

    packed: BitArray
    detectors: int
    observables: int

    def __len__(self) -> int:
        return len(self.packed)

    def first_detectors(self, shots: int) -> BitArray:
        """Return the (shots, detectors) bits that the recording starts with."""
        return np.unpackbits(self.packed[:shots], axis=1, count=self.detectors)

    def pieces(self, held_out: int, seed: int, *, scored: bool) -> Iterator[DistinctShots]:
        """Yield the `held_out` shots that the seed picks or, unless `scored`, all the others."""
        rng, size = np.random.default_rng(seed), shots_per_piece(self.detectors + self.observables)
        for start in range(0, len(self), size):
            rows = self.packed[start : start + size]
            before, after = (end * held_out // len(self) for end in (start, start + len(rows)))
            is_held = rng.permutation(len(rows)) < after - before
            if len(chosen := rows[is_held == scored]):
                yield self._distinct(chosen)

    def _distinct(self, rows: BitArray) -> DistinctShots:
        as_keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
        _, first, repeats = np.unique(as_keys, return_index=True, return_counts=True)
        bits = np.unpackbits(rows[first], axis=1, count=self.detectors + self.observables)
        detectors, observables = map(np.ascontiguousarray, np.hsplit(bits, [self.detectors]))
        return DistinctShots(detectors, observables if self.observables else None, repeats)


@contextmanager
def spooled(pieces: Iterable[tuple[BitArray, BitArray | None]]) -> Iterator[Recording]:
    """Yield the recording of (detectors, observables) pieces, which waits in a scratch file."""
    with tempfile.TemporaryFile() as spool:
        shots = detectors = width = 0
        for events, flips in pieces:
            bits = events if flips is None else np.hstack([events, flips])
            spool.write(np.packbits(bits, axis=1).tobytes())
            shots, detectors, width = shots + len(bits), events.shape[1], bits.shape[1]
        if not shots:
            raise ValueError("There are no shots to learn from. Check the step that recorded them.")
        spool.flush()
        packed = np.memmap(spool, np.uint8, "r").reshape(shots, -1)
        yield Recording(packed, detectors, width - detectors)
