"""The `^` pieces of a model as faults, reading each repeat block only once."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import FloatArray, IntArray, SparseArray
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem

# Planning takes about 400 bytes for each.
_MAX_PIECES = 10_000_000


def merged_pieces(model: stim.DetectorErrorModel) -> DecodingProblem:
    """Return the problem whose faults are the pieces that can occur, in order.

    Equal pieces are merged, except across the ends of a repeat.
    """
    pieces, _ = _block(iter(str(model.without_tags()).splitlines()))
    return DecodingProblem(
        _matrix(pieces.detectors, pieces.detector_counts, model.num_detectors),
        _matrix(pieces.observables, pieces.observable_counts, model.num_observables),
        pieces.rates,
    )


def odd_targets(piece: str) -> list[str]:
    """Return the targets of a piece, without those that it names an even number of times."""
    return [target for target, times in Counter(piece.split()).items() if times % 2]


class _Pieces(NamedTuple):
    """The targets of all pieces in a row, and how many of each kind each piece has."""

    detectors: IntArray
    detector_counts: IntArray
    observables: IntArray
    observable_counts: IntArray
    rates: FloatArray

    @classmethod
    def of(cls, rates: dict[tuple[int, str], float]) -> Self:
        """Take the rate of each (shift of the detectors, text of the piece)."""
        columns: list[list[int]] = [[], [], [], []]
        for shift, piece in rates:
            targets = odd_targets(piece)
            detectors = sorted(shift + int(each[1:]) for each in targets if each[0] == "D")
            observables = sorted(int(each[1:]) for each in targets if each[0] == "L")
            own = detectors, [len(detectors)], observables, [len(observables)]
            for column, values in zip(columns, own, strict=True):
                column += values
        a, b, c, d = (np.array(column, np.int64) for column in columns)
        return cls(a, b, c, d, np.array([*rates.values()], float))

    def repeated(self, repeats: int, start: int, step: int) -> Self:
        """Return copies whose detectors are shifted by `start`, and by `step` more each time."""
        if not len(self.rates):
            return self
        _refuse_many(repeats * len(self.rates))
        shifts = start + step * np.arange(repeats)
        detectors = (shifts[:, None] + self.detectors).ravel()
        copies = {name: np.tile(getattr(self, name), repeats) for name in self._fields[1:]}
        return self._replace(detectors=detectors, **copies)


def _block(lines: Iterator[str]) -> tuple[_Pieces, int]:
    """Read up to the end of a block. Return its pieces, and by how much it shifts the detectors."""
    stretches, rates, shift = list[_Pieces](), dict[tuple[int, str], float](), 0
    for line in map(str.strip, lines):
        if line.startswith("error("):
            rate, _, targets = line.removeprefix("error(").partition(")")
            if p := float(rate):
                for piece in targets.split("^"):
                    q = rates.get(key := (shift, piece.strip()), 0.0)
                    rates[key] = p + q - 2 * p * q
        elif line.startswith("shift_detectors"):
            shift += int(line.rpartition(" ")[2])
        elif line.startswith("repeat"):
            repeats, (body, step) = int(line.split()[1]), _block(lines)
            stretches += [_Pieces.of(rates), body.repeated(repeats, shift, step)]
            _refuse_many(sum(len(each.rates) for each in stretches))
            rates, shift = {}, shift + repeats * step
        elif line == "}":
            break
    return _Pieces._make(
        map(np.concatenate, zip(*stretches, _Pieces.of(rates), strict=True))
    ), shift


def _matrix(rows: IntArray, counts: IntArray, height: int) -> SparseArray:
    entries = np.ones(len(rows), np.uint8), rows, np.append(0, counts.cumsum())
    return scipy.sparse.csc_array(entries, shape=(height, len(counts)))


def _refuse_many(pieces: int) -> None:
    if pieces > _MAX_PIECES:
        raise UnsupportedError(
            f"its graph would have about {pieces:,} edges or more, and the limit is "
            f"{_MAX_PIECES:,}. Use fewer rounds."
        )
