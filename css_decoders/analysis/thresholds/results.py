"""The result of a threshold run."""

from dataclasses import dataclass
from typing import Any, Self

from css_decoders.analysis.series import split_into_series
from css_decoders.analysis.thresholds.fidelities import Fidelities, fidelities_of
from css_decoders.analysis.thresholds.series_fit import Fit, fit_series
from css_decoders.analysis.thresholds.tables import threshold_table
from css_decoders.results.results import Results
from css_decoders.results.tables import with_remarks


@dataclass(frozen=True, kw_only=True)
class Thresholds(Results):
    """Rows, a fit for each decoder and for T′ and I′, and the bounds. It prints as a table.

    `parameter` is the name of what was swept, which the rows and fits call p.
    """

    fits: tuple[Fit, ...]
    bounds: tuple[Fidelities, ...]
    parameter: str = "p"

    @classmethod
    def of(cls, results: Results, *, parameter: str = "p") -> Self:
        """Return the results with their fits and bounds."""
        return cls(
            results.rows,
            results.notes,
            fits=tuple(map(fit_series, split_into_series(results.rows))),
            bounds=fidelities_of(results.rows),
            parameter=parameter,
        )

    def fit(self, quantity: str, **fields: Any) -> Fit:
        """Return the one fit of a quantity whose fields have these values, such as its variant."""
        wanted = {"quantity": quantity, **fields}
        found = [fit for fit in self.fits if wanted.items() <= fit.as_dict().items()]
        if len(found) != 1:
            remedy = "Name more fields, such as variant." if found else " ".join(self.notes)
            raise LookupError(f"{len(found)} fits match {wanted}, not one. {remedy}".strip())
        return found[0]

    def __str__(self) -> str:
        table = threshold_table(self.rows, self.bounds, self.fits, self.parameter)
        return with_remarks(table, self.rows, self.notes)
