"""Recorded shots in a scratch file, from which any stretch of them can be read again."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np

from css_decoders.arrays import BitArray
from css_decoders.outputs import naming_errors
from css_decoders.problems.recorded_shots import Piece


@dataclass(frozen=True)
class Recording:
    """Shots with a row of bytes each: the detectors, and then the observables if they are known."""

    file: IO[bytes]
    shots: int
    detectors: int
    observables: int

    def __len__(self) -> int:
        return self.shots

    def packed(self, span: range) -> BitArray:
        """Return the rows of consecutive shots, or of those of them that there are."""
        count, width = len(range(self.shots)[span.start : span.stop]), -(-self._bits // 8)
        self.file.seek(span.start * width)
        return np.frombuffer(self.file.read(count * width), np.uint8).reshape(count, width)

    def unpacked(self, rows: BitArray) -> Piece:
        """Return the bits of such rows."""
        bits = np.unpackbits(rows, axis=1, count=self._bits)
        detectors, observables = map(np.ascontiguousarray, np.hsplit(bits, [self.detectors]))
        return Piece(detectors, observables if self.observables else None)

    @property
    def _bits(self) -> int:
        return self.detectors + self.observables


@contextmanager
def spooled(pieces: Iterable[Piece]) -> Iterator[Recording]:
    """Yield the recording of the pieces' syndromes and observables."""
    with tempfile.TemporaryFile() as spool:
        shots = detectors = width = 0
        for events, flips, *_ in pieces:
            bits = events if flips is None else np.hstack([events, flips])
            with naming_errors("a scratch copy of the shots", tempfile.gettempdir()):
                spool.write(np.packbits(bits, axis=1).tobytes())
                spool.flush()
            shots, detectors, width = shots + len(bits), events.shape[1], bits.shape[1]
        if not shots:
            raise ValueError("There are no shots. Check the step that recorded them.")
        yield Recording(spool, shots, detectors, width - detectors)
