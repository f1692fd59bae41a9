"""The one result type of every command that samples or sums."""

from dataclasses import dataclass
from typing import Any

from css_decoders.results.rows import Row
from css_decoders.results.tables import results_table, with_remarks


@dataclass(frozen=True)
class Results:
    """Rows, and notes on those that were asked for but do not apply. It prints as a table."""

    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()

    def row(self, quantity: str, **fields: Any) -> Row:
        """Return the one row of a quantity whose fields have these values, such as p=0.1."""
        wanted = {"quantity": quantity, **fields}
        found = [
            row
            for row in self.rows
            if all(getattr(row, name) == value for name, value in wanted.items())
        ]
        if len(found) != 1:
            remedy = "Name more fields, such as p or student_p." if found else " ".join(self.notes)
            raise LookupError(f"{len(found)} rows match {wanted}, not one. {remedy}".strip())
        return found[0]

    def __str__(self) -> str:
        return with_remarks(results_table(self.rows), self.rows, self.notes)
