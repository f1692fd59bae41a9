"""Streams of shots in Stim's formats.

Stim reads and writes only whole files. So a stream is cut here between shots. A piece of 01, b8 or
ptb64 is plain enough to convert directly. Any other passes through Stim by way of a scratch file.
"""

import errno
import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np
import stim

from css_decoders.arrays import BitArray, BoolArray
from lattices.files.text import encoding_of

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
# ptb64 interleaves this many shots.
GROUP = 64

_PIECE_BITS = 2**23
_MAX_PIECE_SHOTS = 2**16
_LINE_SLACK = 256
_ZERO, _NEWLINE = ord("0"), ord("\n")


def check_format(form: str) -> None:
    """Raise unless this names one of Stim's formats."""
    if form not in FORMATS:
        raise ValueError(f"There is no format {form!r}. Choose from {', '.join(FORMATS)}.")


def shots_per_piece(bits: int) -> int:
    """Return a multiple or a divisor of 64 shots that takes a few megabytes unpacked."""
    fitting = min(max(_PIECE_BITS // max(bits, 1), 1), _MAX_PIECE_SHOTS)
    return fitting - fitting % GROUP or 1 << fitting.bit_length() - 1


def read_shots(
    stream: io.BufferedReader, form: str, *, shots: int, **counts: int
) -> Iterator[BitArray]:
    """Yield (shots, bits) uint8 arrays; the last may have fewer rows.

    `counts` are the `detectors` and `observables` of a shot, or its `measurements`. `shots` is a
    multiple or a divisor of 64. A stream that ends inside a shot raises ValueError.
    """
    bits = sum(counts.values())
    if bits == 0 and form in ("b8", "ptb64"):
        raise ValueError(f"Shots with no bits cannot be counted in the {form} format. Use 01.")
    if form == "r8":
        pieces = _run_length_pieces(stream, bits, shots)
    elif form in ("b8", "ptb64"):
        pieces = _fixed_size_pieces(stream, form, bits, shots)
    else:
        pieces = _line_pieces(stream, form, bits, shots)
    for piece in pieces:
        if form == "b8":
            packed = np.frombuffer(piece, np.uint8).reshape(-1, -(-bits // 8))
            yield np.unpackbits(packed, axis=1, count=bits, bitorder="little")
        elif form == "ptb64":
            yield from _untransposed(piece, bits, shots)
        elif form == "01":
            yield _digits(piece, bits)
        else:
            with _scratch_file() as path:
                path.write_bytes(piece)
                table = _read_by_stim(path, form, **counts)
            yield table


class ShotWriter:
    """Appends rows of bits to a stream. In the dets format they are of that `kind`."""

    def __init__(self, stream: BinaryIO, form: str, kind: str = "observables") -> None:
        check_format(form)
        self._stream, self._form, self._kind = stream, form, kind
        self._waiting: BitArray | None = None

    def write(self, bits: BitArray) -> None:
        """Take (shots, bits)."""
        if self._form == "b8":
            self._stream.write(np.packbits(bits, axis=1, bitorder="little").tobytes())
        elif self._form == "01":
            lines = np.pad(bits + _ZERO, ((0, 0), (0, 1)), constant_values=_NEWLINE)
            self._stream.write(lines.tobytes())
        elif self._form != "ptb64":
            self._stream.write(_written_by_stim(self._form, bits, self._kind))
        else:
            rows = bits if self._waiting is None else np.concatenate([self._waiting, bits])
            whole = len(rows) // GROUP
            groups = rows[: whole * GROUP].reshape(whole, GROUP, rows.shape[1])
            self._stream.write(np.packbits(groups.mT, axis=2, bitorder="little").tobytes())
            self._waiting = rows[whole * GROUP :] if len(rows) % GROUP else None

    def finish(self) -> None:
        """Raise if the format cannot hold the last shots."""
        if self._waiting is not None:
            raise ValueError("The ptb64 format holds only multiples of 64 shots. Write b8 instead.")


def _untransposed(piece: bytes, bits: int, shots: int) -> Iterator[BitArray]:
    """In ptb64, each word holds one bit of 64 shots. Wide shots are unpacked a few at a time."""
    octets = np.frombuffer(piece, np.uint8).reshape(-1, bits, GROUP // 8)
    if shots >= GROUP:
        table = np.unpackbits(octets.mT, axis=1, bitorder="little")
        yield np.ascontiguousarray(table).reshape(-1, bits)
        return
    for own in np.arange(GROUP, dtype=np.uint8).reshape(-1, shots):
        yield np.ascontiguousarray(octets[0].T[own // 8] >> own[:, None] % 8 & 1)


def _digits(lines: bytes, bits: int) -> BitArray:
    codes = np.frombuffer(lines, np.uint8)
    if len(codes) % (bits + 1) == 0:
        rows = codes.reshape(-1, bits + 1)
        table: BitArray = rows[:, :-1] - _ZERO
        if table.max(initial=0) <= 1 and (rows[:, -1] == _NEWLINE).all():
            return table
    line = next(line for line in lines.split(b"\n") if len(line) != bits or line.strip(b"01"))
    raise _misfit(
        f"A line has {len(line)} characters, and starts {line[:20].decode()!r}", "01", bits
    )


def _read_by_stim(path: Path, form: str, **counts: int) -> BitArray:
    keywords = {f"num_{kind}": count for kind, count in counts.items()}
    try:
        table: BoolArray = stim.read_shot_data_file(path=str(path), format=form, **keywords)
    except (ValueError, RuntimeError, IndexError) as error:
        reason = " ".join(str(error).split()).rstrip(".")
        raise _misfit(reason, form, sum(counts.values())) from None
    return table.view(np.uint8)


def _written_by_stim(form: str, flips: BitArray, kind: str) -> bytes:
    counts = {kind: flips.shape[1]}
    with _scratch_file() as path:
        stim.write_shot_data_file(
            data=flips.astype(bool), path=str(path), format=form, **{f"num_{kind}": counts[kind]}
        )
        # Stim does not notice a full disk, so what it wrote is read back.
        with suppress(ValueError):
            written = path.read_bytes()
            whole = form == "r8" or written.endswith(b"\n")
            read = _read_by_stim(path, form, **counts)
            if whole and np.array_equal(read, flips):
                return written
        raise OSError(errno.ENOSPC, "A scratch file was cut short")


def _fixed_size_pieces(stream: BinaryIO, form: str, bits: int, shots: int) -> Iterator[bytes]:
    record, shots_in_record = (-(-bits // 8), 1) if form == "b8" else (8 * bits, GROUP)

    def refuse_partial(size: int) -> None:
        if size % record:
            raise _misfit(f"It ends {size % record} bytes into a record of {record}", form, bits)

    if stream.seekable():
        start = stream.tell()
        refuse_partial(stream.seek(0, io.SEEK_END) - start)
        stream.seek(start)
    while piece := stream.read(record * -(-shots // shots_in_record)):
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
        elif more := stream.read(max(len(pending), shots, io.DEFAULT_BUFFER_SIZE)):
            pending += more
        else:
            break
    if pending:
        yield pending


def _line_pieces(stream: io.BufferedReader, form: str, bits: int, shots: int) -> Iterator[bytes]:
    with io.TextIOWrapper(stream, encoding_of(stream.peek(4)), errors="replace") as text:
        blank_is_a_shot = form == "hits" or (form == "01" and bits == 0)
        longest = _LINE_SLACK + bits * (1 if form == "01" else len(f" D{bits}"))
        every_line = iter(partial(_bounded_line, text, longest, form, bits), "")
        lines = every_line if blank_is_a_shot else filter(str.strip, every_line)
        while piece := list(islice(lines, shots)):
            if form != "01" and not piece[-1].endswith("\n"):
                raise ValueError("The last line has no end, so the file may be cut short.")
            yield "".join(line.strip() + "\n" for line in piece).encode("ascii", errors="replace")


def _bounded_line(text: TextIO, longest: int, form: str, bits: int) -> str:
    """Read one line. A binary file may have no line ends, and must not be read whole."""
    if len(line := text.readline(longest)) == longest:
        raise _misfit(f"A line has {longest} characters or more", form, bits)
    return line


def _misfit(reason: str, form: str, bits: int) -> ValueError:
    return ValueError(
        f"This is not {form} data with {bits} bits a shot. {reason}. The file is cut short, or is "
        "in another format, or is for another model, or has observables appended."
    )


@contextmanager
def _scratch_file() -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder) / "shots"
    except OSError as error:
        raise OSError(
            f"The temporary folder cannot be written to: {error.strerror}. Free some space there, "
            "name another in TMPDIR, or use 01, b8 or ptb64, which need none."
        ) from None
