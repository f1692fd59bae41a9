"""The one result type of every command that samples or sums."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from css_decoders.results.rows import POST_SELECTED, Row
from css_decoders.results.tables import results_table, with_remarks

if TYPE_CHECKING:
    from pandas import DataFrame

_Item = TypeVar("_Item")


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

    def table(self) -> str:
        """Return the results as text, without the notes and warnings that printing adds."""
        return results_table(self.rows)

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
        return with_remarks(self.table(), self.rows, self.notes)

    def _repr_html_(self) -> str:
        # A notebook would wrap the long lines of plain text, and so break up the columns.
        return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(str(self))}</pre>'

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
