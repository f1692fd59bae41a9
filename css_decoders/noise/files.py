"""Read the small tables of numbers that describe noise: angles, rates and Kraus operators."""

import cmath
import io
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from css_decoders.arrays import ComplexArray, FloatArray
from lattices.files.cells import TableRow, check_widths, counts_up, table_body
from lattices.files.text import HASH_COMMENT, Line, decode_text, opened_bytes, split_lines

_MEASUREMENT = re.compile(r"[-+]?(\d*\.\d+(e[-+]?\d+)?|inf|nan?|n/a|null|none)", re.IGNORECASE)
# 0,25 may be one number or two, and "1,000" one or a thousand.
_DOUBTFUL_COMMA = re.compile(r'[-+]?0,\d\d+|.*"[-+]?[1-9]\d*,\d{3}".*')


def read_numbers(path: str | Path) -> ComplexArray:
    """Return the array in a .npy file, or the (lines, columns) table in a text file.

    Text may have a header and # comments. Commas, semicolons or white space part its columns.
    """
    with opened_bytes(path) as content:
        is_npy = content.startswith(b"\x93NUMPY")
        numbers = _parse_npy(content) if is_npy else _parse_table(decode_text(content))
    if numbers.size == 0 or not np.isfinite(numbers).all():
        raise ValueError(f"{path} is empty, or holds NaN or infinity. Give finite numbers.")
    return numbers


def read_real_numbers(path: str | Path) -> FloatArray:
    """Return what read_numbers does, with a single line or column as a one-dimensional array."""
    numbers = read_numbers(path)
    if numbers.imag.any():
        raise ValueError(f"{path} holds complex numbers. Give real ones.")
    return np.atleast_1d(numbers.real.squeeze())


def _parse_npy(content: bytes) -> ComplexArray:
    try:
        return np.array(np.load(io.BytesIO(content), allow_pickle=False), dtype=np.complex128)
    except (ValueError, TypeError, EOFError) as error:
        raise ValueError(
            f"This is not a whole array of numbers ({error}). Save it again."
        ) from None


def _parse_table(text: str) -> ComplexArray:
    # "%" starts no comment here, or a rate of 5% would be read as 5.
    lines = split_lines(text.replace("−", "-"), HASH_COMMENT)
    rows = [TableRow(row.line, _entries(row)) for row in table_body(lines, _is_title)]
    rows = _without_numbering(rows)
    numbers = [[_number(line, cell) for cell in cells] for line, cells in rows]
    check_widths(rows)
    return np.array(numbers, dtype=np.complex128)


def _is_title(row: TableRow) -> bool:
    """A line that holds a measurement is a damaged row of data, and must not be skipped."""
    words = [word for cell in row.cells for word in cell.replace(",", ".").split()]
    return words[0][0].isalpha() and not any(map(_MEASUREMENT.fullmatch, words))


def _entries(row: TableRow) -> list[str]:
    """Return the numbers of a row as text, with a point for decimals."""
    text = row.line.text.rstrip(",;\t ")
    if "." in text:
        return [word for cell in row.cells for word in cell.split() or [""]]
    if _DOUBTFUL_COMMA.fullmatch(text):
        raise row.line.unreadable("seems to have a decimal comma. Use a point.")
    return [cell.replace(",", ".") for cell in row.cells]


def _without_numbering(rows: list[TableRow]) -> list[TableRow]:
    """Drop a first row or column of 0, 1, 2... beside decimals, as pandas writes by default.

    It could also be data, so a warning says how it was taken.
    """
    if rows and counts_up(rows[0].cells) and _are_decimals(cells for _, cells in rows[1:]):
        line, cells = rows[0]
        # One or two such numbers, say an angle of 0, are as likely to be data.
        skipped = len(cells) > 2
        taken = "is skipped as" if skipped else "is read as data, but could be"
        _warn(f"Line {line.number}, {line.text[:40]!r}, {taken} a header that numbers the columns")
        rows = rows[skipped:]
    labels = [cells[0] for _, cells in rows]
    is_numbered = len(rows) > 2 and (counts_up(labels) or counts_up(labels, start=1))
    if is_numbered and _are_decimals(cells[1:] for _, cells in rows):
        _warn("The first column is skipped, as it numbers the rows")
        return [TableRow(line, cells[1:]) for line, cells in rows]
    return rows


def _are_decimals(rows: Iterable[list[str]]) -> bool:
    """Return whether there are cells, and none is written as a whole number."""
    cells = [cell for row in rows for cell in row]
    return bool(cells) and not any(cell.lstrip("+-").isdecimal() for cell in cells)


def _warn(guess: str) -> None:
    warnings.warn(
        f"{guess}. If that is data, write it with decimal points, as in 0.0. If not, delete it.",
        stacklevel=2,
    )


def _number(line: Line, cell: str) -> complex:
    text = re.sub(r"i(?=\)?$)", "j", cell)
    # NumPy brackets complex numbers, but a spreadsheet may bracket a negative one.
    if "j" in text or not text.startswith("("):
        with suppress(ValueError):
            if cmath.isfinite(number := complex(text)):
                return number
    entry = f"the entry {cell[:20]!r}" if cell else "an empty entry"
    raise line.unreadable(
        f"has {entry} in place of a finite number. Correct it, or start the line with '# ' to "
        "skip it."
    )
