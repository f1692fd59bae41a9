"""Lines cut into cells: the one reader under tables of bits, of numbers and of results."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, takewhile
from typing import NamedTuple

from lattices.files.text import Line

SEPARATORS = ";|,\t"

_QUOTED = re.compile(r'"[^"]*"')


class TableRow(NamedTuple):
    """A line, and its cells without their quotes or the spaces around them."""

    line: Line
    cells: list[str]


def split_cells(lines: Iterable[Line], separator: str | None = None) -> Iterator[TableRow]:
    """Cut lines at the separator, or each at its own. A cell in quotes may run over lines."""
    remaining = iter(lines)
    for line in remaining:
        mark = separator or _separator_of(line.text)
        text = " ".join(line.text.split()) if mark == " " else line.text
        texts = (f"{text}\n" for text in chain([text], (later.text for later in remaining)))
        try:
            quoted = csv.reader(texts, delimiter=mark, skipinitialspace=True)
            cells = next(quoted) if '"' in text else text.split(mark)
        except csv.Error:
            raise line.unreadable("has a quote that is not closed, or a huge cell.") from None
        yield TableRow(line, [cell.strip() for cell in cells])


def table_body(lines: Iterable[Line], is_title: Callable[[TableRow], bool]) -> list[TableRow]:
    """Return the rows without the titles above them, empty columns, or a column of row labels.

    pandas and R write row labels unless told not to, and leave the corner above them empty.
    """
    rows = [row for row in map(_without_empty_end, split_cells(lines)) if row.cells]
    titles = list(takewhile(is_title, rows))
    header, body = titles[-1:], rows[len(titles) :]
    if body[1:] and _is_pandas_header(body[0].cells, body[1].cells):
        header, body = body[:1], body[1:]
    filled = {place for row in body for place, cell in enumerate(row.cells) if cell}
    if len(body) == 1:  # A gap in a single row is a missing entry, not an empty column.
        filled = set(range(min(filled), max(filled) + 1))
    if header and len(filled) > 1 and header[0].cells[min(filled) :][:1] == [""]:
        labels = [row.cells[min(filled)] for row in body]
        if counts_up(labels) or counts_up(labels, start=1):
            filled.remove(min(filled))
    return [
        TableRow(line, [cell for place, cell in enumerate(cells) if place in filled])
        for line, cells in body
    ]


def counts_up(cells: Sequence[str], *, start: int = 0) -> bool:
    """Return whether the cells are 0, 1, 2 and so on, as pandas names columns and rows."""
    return all(cell == str(number) for number, cell in enumerate(cells, start))


def check_widths(rows: Sequence[TableRow]) -> None:
    """Raise unless every row has as many cells as the first."""
    for line, cells in rows:
        if len(cells) != len(rows[0].cells):
            raise line.unreadable(
                f"has {len(cells)} entries, but line {rows[0].line.number} has "
                f"{len(rows[0].cells)}. Give every row in full."
            )


def _separator_of(text: str) -> str:
    """Where the comma is the decimal mark, spreadsheets part cells by semicolons or tabs."""
    text = _QUOTED.sub("0", text)
    inner = text.rstrip(f"{SEPARATORS} ")
    if mark := next((mark for mark in ";|" if mark in inner), None):
        return mark
    if "\t" in inner and " " not in inner and not re.search(r",\t|\t,|,[^\t]*,", inner):
        return "\t"
    return "," if "," in inner else " "


def _without_empty_end(row: TableRow) -> TableRow:
    cells = [*row.cells[:-1], row.cells[-1].rstrip(f"{SEPARATORS} ")]
    while cells and not cells[-1]:
        cells.pop()
    return row._replace(cells=cells)


def _is_pandas_header(cells: list[str], below: list[str]) -> bool:
    """Return whether the cells are an empty corner above the label 0, and then 0, 1, 2..."""
    corner = len(list(takewhile(lambda cell: not cell, cells))) - 1
    return corner >= 0 and counts_up(cells[corner + 1 :]) and below[corner:][:1] == ["0"]
