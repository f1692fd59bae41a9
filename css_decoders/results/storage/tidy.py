"""Rows as tidy CSV and as JSON, and back."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from css_decoders.results.results import Results
from css_decoders.results.rows import COLUMNS, ESTIMATORS, Row

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_ESCAPED_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def as_json(results: Results, **sections: Any) -> str:
    """Return one JSON object with `rows`, `notes`, the sections of the results, and these."""
    rows = [row.as_dict() for row in results.rows]
    document = {"rows": rows, "notes": list(results.notes), **results.sections(), **sections}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def as_csv(rows: Iterable[Row]) -> str:
    """Return a header and one line for each row."""
    header = [column.name for column in COLUMNS]
    return records_as_csv(header, (row.as_dict() for row in rows))


def records_as_csv(header: Iterable[str], records: Iterable[Mapping[str, Any]]) -> str:
    """Return a header, and the values of each record as a line."""
    return csv_text([header, *(map(cell_text, record.values()) for record in records)])


def csv_text(lines: Iterable[Iterable[Any]]) -> str:
    """Return lines of cells as CSV."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


def row_from_cells(cells: Mapping[str, str]) -> Row:
    """Return the row of one line of `as_csv`, by column name. Unknown columns are ignored."""
    values = {
        field.name: parsed(cells, field.name, _PARSERS[field.type])
        for field in COLUMNS
        if cells.get(field.name) or field.name in ("value", "stderr")
    }
    if not (values.get("quantity") and values.get("estimator") in ESTIMATORS):
        raise ValueError(
            f"A row needs a quantity, and an estimator among {', '.join(ESTIMATORS)}. If this is "
            "not a row of results, delete it."
        )
    return Row(**values)


def row_from_json(record: Mapping[str, Any]) -> Row:
    """Return the row of one element of the `rows` of `as_json`."""
    return row_from_cells({name: cell_text(value) for name, value in record.items()})


def parsed(cells: Mapping[str, str], column: str, parse: Callable[[str], Any]) -> Any:
    """Return the value of one cell, or say what is wrong with it."""
    text = cells.get(column, "")
    try:
        return parse(text)
    except ValueError as error:
        raise ValueError(f"{column} is {text[:60]!r}. {error}") from None


def finite_number(text: str) -> float:
    """Parse a number, refusing NaN and infinity."""
    with suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    raise ValueError("Give a finite number, with a point for decimals.")


def whole_number(text: str) -> int:
    """Parse a count, which a spreadsheet may have ended with ".0"."""
    digits = text.removesuffix(".0")
    if not digits.isdecimal():
        raise ValueError("Give a whole number of 0 or more, in plain digits.")
    return int(digits)


def json_value(text: str) -> Any:
    """Parse JSON."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"That is not valid JSON: {error}.") from None


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError("Give true or false.")
    return text.lower() == "true"


def _json_object(text: str) -> dict[str, Any]:
    value = json_value(text)
    if not isinstance(value, dict):
        raise ValueError("Give a JSON object.")
    return value


def cell_text(value: Any) -> str:
    """Return a value as a cell that a spreadsheet will not run."""
    match value:
        case str():
            return f"'{value}" if value.startswith(_ESCAPED_STARTS) else value
        case list():
            return " ".join(map(str, value))
        case None:
            return ""
    return "" if value == {} else json.dumps(value)


_PARSERS: dict[Any, Callable[[str], Any]] = {
    str: lambda text: text.removeprefix("'"),
    bool: _truth,
    int: whole_number,
    int | None: whole_number,
    float: finite_number,
    float | None: finite_number,
    tuple[str, ...]: lambda text: tuple(text.split()),
    dict[str, Any]: _json_object,
}
