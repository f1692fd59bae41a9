"""Streams of shots in Stim's formats.

Stim reads and writes only whole files. So a stream is cut here between shots, and each piece
passes through Stim by way of a scratch file.
"""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np
import stim

from css_decoders.arrays import BitArray
from lattices.files.text import encoding_of

# ptb64 interleaves this many shots.
GROUP = 64

_PIECE_BITS = 2**23
_MAX_PIECE_SHOTS = 2**16


def shots_per_piece(bits: int) -> int:
    """Return a multiple of 64 shots that takes a few megabytes unpacked."""
    return GROUP * max(1, min(_PIECE_BITS // max(bits, 1), _MAX_PIECE_SHOTS) // GROUP)


def read_shots(
    stream: io.BufferedReader, form: str, *, detectors: int, observables: int, shots: int
) -> Iterator[BitArray]:
    """Yield (shots, detectors + observables) uint8 arrays; the last may have fewer rows.

    `shots` is a multiple of 64. A stream that ends inside a shot raises ValueError.
    """
    bits = detectors + observables
    if bits == 0 and form in ("b8", "ptb64"):
        raise ValueError(f"Shots with no bits cannot be counted in the {form} format. Use 01.")
    if form == "r8":
        pieces = _run_length_pieces(stream, bits, shots)
    elif form in ("b8", "ptb64"):
        pieces = _fixed_size_pieces(stream, form, bits, shots)
    else:
        pieces = _line_pieces(stream, form, bits, shots)
    for piece in pieces:
        with _scratch_file() as path:
            path.write_bytes(piece)
            try:
                table = stim.read_shot_data_file(
                    path=str(path),
                    format=form,
                    num_detectors=detectors,
                    num_observables=observables,
                )
            except (ValueError, RuntimeError, IndexError) as error:
                raise _misfit(" ".join(str(error).split()).rstrip("."), form, bits) from None
        yield table.view(np.uint8)


def write_observables(stream: BinaryIO, form: str, flips: BitArray) -> None:
    """Append (shots, observables) bits to a stream."""
    if form == "ptb64" and len(flips) % GROUP:
        raise ValueError("The ptb64 format holds only multiples of 64 shots. Write b8 instead.")
    with _scratch_file() as path:
        stim.write_shot_data_file(
            data=flips.astype(bool), path=str(path), format=form, num_observables=flips.shape[1]
        )
        stream.write(path.read_bytes())


def _fixed_size_pieces(stream: BinaryIO, form: str, bits: int, shots: int) -> Iterator[bytes]:
    record, shots_in_record = (-(-bits // 8), 1) if form == "b8" else (8 * bits, GROUP)

    def refuse_partial(size: int) -> None:
        if size % record:
            raise _misfit(f"It ends {size % record} bytes into a record of {record}", form, bits)

    if stream.seekable():
        start = stream.tell()
        refuse_partial(stream.seek(0, io.SEEK_END) - start)
        stream.seek(start)
    while piece := stream.read(record * (shots // shots_in_record)):
        refuse_partial(len(piece))
        # Stim ignores the padding, which is the only sign in b8 of shots that are too wide.
        if form == "b8" and bits % 8 and max(piece[record - 1 :: record]) >> bits % 8:
            raise _misfit("A shot has bits set beyond its end", form, bits)
        yield piece


def _run_length_pieces(stream: BinaryIO, bits: int, shots: int) -> Iterator[bytes]:
    """A byte below 255 is that many zeros and a one, and 255 is zeros alone. A one ends a shot."""
    pending, wanted = b"", shots * (bits + 1)
    while True:
        runs = np.frombuffer(pending, np.uint8)
        covered = np.cumsum(runs.astype(np.int64) + (runs < 255))
        if (end := int(np.searchsorted(covered, wanted))) < len(pending):
            yield pending[: end + 1]
            pending = pending[end + 1 :]
        elif more := stream.read(max(len(pending), shots)):
            pending += more
        else:
            break
    if pending:
        yield pending


def _line_pieces(stream: io.BufferedReader, form: str, bits: int, shots: int) -> Iterator[bytes]:
    with io.TextIOWrapper(stream, encoding_of(stream.peek(4)), errors="replace") as text:
        blank_is_a_shot = form == "hits" or (form == "01" and bits == 0)
        lines = iter(text) if blank_is_a_shot else filter(str.strip, text)
        while piece := list(islice(lines, shots)):
            if form != "01" and not piece[-1].endswith("\n"):
                raise ValueError("The last line has no end, so the file may be cut short.")
            yield "".join(line.strip() + "\n" for line in piece).encode("ascii", errors="replace")


def _misfit(reason: str, form: str, bits: int) -> ValueError:
    return ValueError(
        f"This is not {form} data with {bits} bits a shot. {reason}. The file is cut short, or is "
        "in another format, or is for another model, or has observables appended."
    )


@contextmanager
def _scratch_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "shots"
