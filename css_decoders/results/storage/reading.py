"""Rows from a file: a store, a sinter CSV, or our own tidy CSV or JSON."""

import csv
import io
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from css_decoders.results.beam_versions import with_implied_version
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import EXACT, Row
from css_decoders.results.storage import sinter_csv, tidy
from css_decoders.results.storage.sqlite_file import is_database
from css_decoders.results.storage.store import Store
from css_decoders.results.tally import Tally
from lattices.files.text import decode_text, opened_bytes

_Item = TypeVar("_Item")

_TIDY_COLUMNS = ("distance", "p", "quantity", "value", "stderr", "estimator")
_SEPARATORS = ",;\t|"


def read_rows(path: str | os.PathLike[str]) -> list[Row]:
    """Return the rows of a store, a sinter CSV, or the CSV or JSON that a command printed.

    A store's seeds are pooled. Where it holds one exact quantity twice, say from two engines, the
    two may share their shots, so only the better is returned.
    """
    if is_database(path):
        with Store(path) as store:
            totals = store.totals()
            for note in store.omissions():
                warnings.warn(note, stacklevel=2)
            return _distinct_rows(totals)
    with opened_bytes(path) as data:
        text = decode_text(data)
        if "\N{REPLACEMENT CHARACTER}" in text:
            raise ValueError("Some of its text is not UTF-8. Save it again as UTF-8.")
        rows = _json_rows(text) if text.lstrip().startswith("{") else _csv_rows(text)
    return list(map(with_implied_version, rows))


def _distinct_rows(totals: list[tuple[RowIdentity, Tally]]) -> list[Row]:
    best: dict[object, Row] = {}
    for identity, tally in totals:
        row = identity.row(tally)
        point = (
            row.code,
            row.distance,
            row.noise,
            row.variant,
            row.p,
            row.family,
            identity.teacher,
        )
        decoder = (row.quantity, row.student_noise, row.student_p, identity.student)
        extras = json.dumps([identity.settings, row.metadata, row.rounds], sort_keys=True)
        key = identity.description if row.approximate else (point, decoder, extras)
        best[key] = max(best.get(key, row), row, key=lambda r: (r.estimator == EXACT, r.shots))
    return list(best.values())


def _json_rows(text: str) -> list[Row]:
    records = tidy.json_value(text).get("rows")
    if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        raise ValueError('There is no list of "rows". Give the output of --format json.')
    return [tidy.row_from_json(record) for record in records]


def _csv_rows(text: str) -> list[Row]:
    lines = text.split("\n")
    for number, line in enumerate(lines):
        names = set(map(_column_name, re.split(f"[{_SEPARATORS}]", line)))
        if names.issuperset(sinter_csv.COLUMNS):
            samples = _read_table(lines, number, sinter_csv.COLUMNS, sinter_csv.sample_from_cells)
            return sinter_csv.rows_from_samples(samples)
        if names.issuperset(_TIDY_COLUMNS):
            return list(_read_table(lines, number, _TIDY_COLUMNS, tidy.row_from_cells))
    raise ValueError(
        "This is neither a store nor a table of results. A CSV file needs a header with sinter's "
        f"columns ({', '.join(sinter_csv.COLUMNS)}) or ours ({', '.join(_TIDY_COLUMNS)})."
    )


def _read_table(
    lines: list[str],
    start: int,
    required: tuple[str, ...],
    convert: Callable[[Mapping[str, str]], _Item],
) -> Iterator[_Item]:
    """Convert each line under the header, skipping blank ones and repeats of the header."""
    separator = max(_SEPARATORS, key=lines[start].count)
    text = io.StringIO("\n".join(lines[start:]))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        header = list(map(_column_name, next(reader)))
        if any(header.count(name) != 1 for name in required):
            raise ValueError(f"Name each of {', '.join(required)} once.")
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cells) and list(map(_column_name, cells)) != header:
                yield convert(_by_name(header, cells))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"Line {start + reader.line_num}: {error}") from None


def _column_name(cell: str) -> str:
    return "_".join(re.findall(r"\w+", cell.lower()))


def _by_name(header: list[str], cells: list[str]) -> dict[str, str]:
    # sinter added its last column, custom_counts, later, and appends to older files.
    needed = len([name for name in header if name and name != "custom_counts"])
    if len(cells) < needed or any(cells[max(len(header), len(sinter_csv.COLUMNS) + 1) :]):
        raise ValueError(
            f"It has {len(cells)} cells, but the header has {len(header)}. If the line was cut "
            "short or is not data, delete it."
        )
    return dict(zip(header, cells, strict=False))
