"""Files with a row of numbers for each shot, read a piece at a time."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import FloatArray
from lattices.files.text import FilePath, encoding_of

_NPY_MAGIC = b"\x93NUMPY"
_CHARACTERS_A_NUMBER = 100


def is_npy(path: FilePath) -> bool:
    """Return whether a file is in NumPy's format. A pipe is not, and is left unread."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as stream:
        return stream.read(len(_NPY_MAGIC)) == _NPY_MAGIC


def read_npy_rows(path: FilePath, shots: int) -> Iterator[NDArray[Any]]:
    """Yield so many rows at a time of a .npy file."""

    # A map is made for each piece, so that the pages which were read do not pile up.
    def mapped() -> NDArray[Any]:
        try:
            return np.asarray(np.load(path, mmap_mode="r"))
        except (ValueError, EOFError) as error:
            raise ValueError(
                f"This is no whole .npy file of numbers ({error}). Save it again with np.save."
            ) from None

    if len(shape := mapped().shape) < 2:
        raise ValueError(f"The array has shape {shape}. Give one row for each shot.")
    for start in range(0, shape[0], shots):
        yield np.array(mapped()[start : start + shots])


def read_text_rows(stream: io.BufferedReader, shots: int, *, most: int) -> Iterator[FloatArray]:
    """Yield so many rows at a time of a table with up to `most` numbers in a row.

    Commas, semicolons or spaces part the numbers. Comments and lines of headings are skipped.
    """
    with io.TextIOWrapper(stream, encoding_of(stream.peek(4)), errors="replace") as text:
        rows = _rows(text, _CHARACTERS_A_NUMBER * (most + 10))
        while piece := list(islice(rows, shots)):
            yield np.array(piece)


def _rows(text: io.TextIOWrapper, longest: int) -> Iterator[FloatArray]:
    width = 0
    for number, line in enumerate(iter(lambda: text.readline(longest), ""), 1):
        if "\0" in line or len(line) == longest:
            raise ValueError("This is neither a .npy file nor text with a line for each shot.")
        if not (cells := _cells(line)):
            continue
        try:
            row = np.array(cells, dtype=float)
        except ValueError as error:
            if not width and not any(re.match(r"[-+]?\.?\d", cell) for cell in cells):
                continue
            raise ValueError(f"Line {number}: {error}. Give numbers such as 0.01.") from None
        if len(row) != (width := width or len(row)):
            raise ValueError(
                f"Line {number} has {len(row)} numbers, but the first row has {width}."
            )
        yield row


def _cells(line: str) -> list[str]:
    # A spreadsheet's error value, such as #N/A, is no comment.
    content = re.sub(r"#(?![A-Z/0]{3}).*", "", line).replace('"', "").strip()
    for separator in (";", "\t", ","):
        if separator in content:
            cells = content.replace(",", ".") if separator != "," else content
            return cells.rstrip(f"{separator} ").split(separator) if cells.strip(",; \t") else []
    return content.split()
