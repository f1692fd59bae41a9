"""The one result type of every command that samples or sums."""

import html
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from css_decoders.results.caveats import PARTIAL, row_warnings
from css_decoders.results.rows import MEASURE, POST_SELECTED, Row
from css_decoders.results.tables import is_sweep, points_table, sweep_table
from css_decoders.results.text import paragraphs, wrapped

if TYPE_CHECKING:
    from pandas import DataFrame

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Record:
    """One line of a section of the results."""

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON or a data frame."""
        values = asdict(self).items()
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values}


@dataclass(frozen=True, kw_only=True)
class FittedRecord(Record):
    """A record with the doubts about its rows, whose fields mean what those of a `Fit` do."""

    approximate: bool = False
    convergence: float | None = None
    unconverged: int = 0
    shots: int = 0
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Results:
    """Rows, and notes on those that were asked for but do not apply.

    It prints as a table, and a notebook shows it as one.
    """

    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()

    def row(self, quantity: str, **fields: Any) -> Row:
        """Return the one row of a quantity whose fields have these values, such as p=0.1.

        Post-selected rows are looked at only if `kind` or `min_gap` is named.
        """
        asked = {"kind", "min_gap"} & set(fields)
        rows = [row for row in self.rows if asked or row.kind != POST_SELECTED]
        return self._only(rows, {"quantity": quantity, **fields}, "rows", "p or student_p")

    def table(self, *, verbose: bool = False) -> str:
        """Return the results as text, without the notes and warnings that printing adds.

        `verbose` adds the tables that support the answer.
        """
        if verbose or not is_sweep(self.rows):
            return points_table(self.rows, verbose=verbose)
        rates = [row for row in self.rows if row.kind != MEASURE] or self.rows
        return sweep_table(rates, getattr(self, "parameter", "p"))

    def sections(self) -> dict[str, Any]:
        """Return what the JSON output holds besides the rows and notes, as plain values."""
        return {}

    def to_dataframe(self, section: str = "rows") -> "DataFrame":
        """Return the rows, or another section such as "fits", as a pandas DataFrame."""
        sections = {"rows": [row.as_dict() for row in self.rows]} | self.sections()
        tables = [name for name, records in sections.items() if isinstance(records, list)]
        if section not in tables:
            raise ValueError(f"There is no section {section!r}. Choose from {', '.join(tables)}.")
        try:
            from pandas import DataFrame
        except ImportError:
            raise ImportError("to_dataframe needs pandas. Run: pip install pandas") from None
        return DataFrame(sections[section])

    def __repr__(self) -> str:
        return with_remarks(self, self.table())

    def _repr_html_(self) -> str:
        # A notebook would wrap the long lines of plain text, and so break up the columns.
        return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(str(self))}</pre>'

    def _warnings(self) -> list[str]:
        """Return the reasons not to take the results at face value."""
        return row_warnings(self.rows)

    def _only(self, items: Sequence[_Item], wanted: dict[str, Any], noun: str, hint: str) -> _Item:
        found = [
            item
            for item in items
            if all(getattr(item, name) == value for name, value in wanted.items())
        ]
        if len(found) != 1:
            remedy = f"Name more fields, such as {hint}." if found else " ".join(self.notes)
            raise LookupError(f"{len(found)} {noun} match {wanted}, not one. {remedy}".strip())
        return found[0]


def joined(*parts: Results) -> Results:
    """Return the rows of several runs, with each note once."""
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    return Results(tuple(row for part in parts for row in part.rows), tuple(notes))


def remarks(results: Results) -> list[str]:
    """Return all that must be said beside the results in any form: notes, then warnings."""
    partial = [PARTIAL] * any(row.partial for row in results.rows)
    return [*partial, *results.notes, *results._warnings()]


def with_remarks(results: Results, table: str) -> str:
    """Return a table of the results with their remarks. That they are partial comes first."""
    said = remarks(results)
    heading = said.pop(0) if PARTIAL in said else ""
    return paragraphs(heading, table, wrapped(said))
