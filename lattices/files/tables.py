"""Matrices written out in text or CSV, one row on each line."""

import re

import numpy as np

from lattices.arrays import SparseArray, sparse_bits
from lattices.files.cells import TableRow, check_widths, counts_up, table_body
from lattices.files.contents import UNNAMED, Contents, checks_from_symplectic, role_named
from lattices.files.text import Line

_ASSIGNMENT = re.compile(r"\s*(\w+)\s*[:=]\s*((?:\w+\.)?array\()?(.*)")
_DECORATION = re.compile(r"""[][(){}"']|dtype=[\w.]+""")
# Names of columns that start with an empty cell may stand above a column of row labels.
_CORNER = re.compile(r'("")?[,;\t]')
_WORDS = {"0": 0, "1": 1, "false": 0, "true": 1}


def parse_table(lines: list[Line]) -> Contents:
    """Read one matrix, several under headings such as "hx", or the stabilisers [X|Z]."""
    sections = _sections(lines)
    if not sections:
        raise ValueError(
            "There is no matrix here. Give rows of zeros and ones, Pauli strings, or a file in "
            "the alist, MatrixMarket, JSON, .npy or .npz format."
        )
    if list(sections) == [UNNAMED] and all(map(_has_two_halves, sections[UNNAMED])):
        x_part, z_part = (
            _matrix([line._replace(text=line.text.split("|")[half]) for line in sections[UNNAMED]])
            for half in range(2)
        )
        if x_part.shape != z_part.shape:
            raise ValueError("The halves of [X|Z] differ in width. Give each every qubit.")
        return Contents(checks_from_symplectic(x_part, z_part))
    return Contents({role: _matrix(rows) for role, rows in sections.items()})


def _sections(lines: list[Line]) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {}
    role = UNNAMED
    for line in lines:
        heading, text = line.text or line.comment, line.text
        if (assignment := _ASSIGNMENT.fullmatch(text)) and not _is_title(assignment[3]):
            heading, text = assignment[1], assignment[3]
        if named := role_named(heading.strip(' \t:=[],;"')):
            role, text = named, "" if heading == text else text
        if text.strip(",;") and (role in sections or not _is_title(text) or _CORNER.match(text)):
            sections.setdefault(role, []).append(line._replace(text=text))
    found = {role: _rows(section) for role, section in sections.items()}
    return {role: rows for role, rows in found.items() if not all(_is_title(r.text) for r in rows)}


def _rows(lines: list[Line]) -> list[Line]:
    """Return one line for each row. Where rows are bracketed, line ends mean nothing."""
    if sum(line.text.count("]") + line.text.count("}") for line in lines) > 1:
        lines = _bracketed(lines)
    plain = [line._replace(text=_DECORATION.sub("", line.text).strip(" ")) for line in lines]
    return [line for line in plain if line.text.strip(",;\t ")]


def _bracketed(lines: list[Line]) -> list[Line]:
    rows, pending = [], ""
    for line in lines:
        *closed, pending = re.split(r"[]}]", f"{pending} {line.text}")
        rows += [line._replace(text=text.lstrip(",;\t ")) for text in closed]
    if re.search(r"\d", _DECORATION.sub("", pending)):
        raise lines[-1].unreadable("ends in a row with no closing bracket. Is the file cut short?")
    return rows


def _is_title(text: str) -> bool:
    """Tell a title, or a row of column names, from a first row with a slip in it."""
    tokens = re.findall(r"[\w.+-]+", text.lower())
    if not re.search(r"[^\W\d]", text) or any(token in ("true", "false") for token in tokens):
        return False
    if 2 * sum(token in ("0", "1") for token in tokens) > len(tokens):
        return False
    characters = re.findall(r"\w", text)
    mostly_bits = 2 * sum(character in "01" for character in characters) >= len(characters)
    return not mostly_bits or not any(token[0].isdigit() for token in tokens)


def _has_two_halves(line: Line) -> bool:
    return line.text.count("|") == 1 and len(re.findall(r"\d", line.text)) > 2


def _matrix(lines: list[Line]) -> SparseArray:
    body = table_body(lines, lambda row: _is_title(row.line.text))
    rows = _without_numbering(body)
    rows = [TableRow(line, _entries(cells)) for line, cells in rows]
    bits = [np.array([_bit(line, cell) for cell in cells], np.uint8) for line, cells in rows]
    check_widths(rows)
    return sparse_bits(bits)


def _without_numbering(rows: list[TableRow]) -> list[TableRow]:
    """Drop a line that gives the shape, and numbers of columns or rows, which bits cannot be."""
    if len(rows) < 2:
        return rows
    first, shape = rows[0].cells, [str(len(rows) - 1), str(len(_entries(rows[1].cells)))]
    if first == shape or (len(first) > 2 and counts_up(first)):
        rows = rows[1:]
    if len(rows) > 2 and counts_up([cells[0] if cells[1:] else "" for _, cells in rows]):
        return [TableRow(line, cells[1:]) for line, cells in rows]
    return rows


def _entries(cells: list[str]) -> list[str]:
    """Return the cells, or the digits of a row such as 0110."""
    return list(cells[0]) if len(cells) == 1 and not cells[0].strip("01") else cells


def _bit(line: Line, cell: str) -> int:
    if cell.lower() in _WORDS:
        return _WORDS[cell.lower()]
    # "01" or "1_0" would pass for numbers, and a decimal comma is safe once the cells are apart.
    is_number = re.fullmatch(r"[+-]?[0-9]([.,][0-9]*)?([eE][+-]?[0-9]+)?", cell)
    if is_number and (value := float(cell.replace(",", "."))) in (0, 1):
        return int(value)
    raise line.unreadable(
        f"has the entry {cell[:20]!r}, but a check matrix holds only 0 and 1, with one kind of "
        "separator and one row on a line. Start a comment with #."
    )
