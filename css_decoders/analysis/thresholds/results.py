"""The result of a threshold run."""

from dataclasses import dataclass
from typing import Any, Self

from css_decoders.analysis.comparison import Comparison
from css_decoders.analysis.series import shared_name, split_into_series
from css_decoders.analysis.text import paragraphs, suppression_table
from css_decoders.analysis.thresholds import tables
from css_decoders.analysis.thresholds.fidelities import Fidelities, fidelities_of
from css_decoders.analysis.thresholds.series_fit import Fit, can_be_fitted, fit_series
from css_decoders.results.results import Results
from css_decoders.results.rows import POST_SELECTED
from css_decoders.results.tables import results_table


@dataclass(frozen=True, kw_only=True, repr=False)
class Thresholds(Comparison):
    """Rows, a fit for each decoder and for T′ and I′, Λ, and the bounds. It prints as a table."""

    fits: tuple[Fit, ...]
    bounds: tuple[Fidelities, ...]

    @classmethod
    def of(cls, results: Results, *, parameter: str = "p") -> Self:
        """Return the results with their fits and bounds."""
        series = split_into_series(results.rows)
        return cls(
            results.rows,
            results.notes,
            parameter=parameter,
            fits=tuple(map(fit_series, filter(can_be_fitted, series))),
            bounds=fidelities_of(series),
        )

    def fit(self, quantity: str, **fields: Any) -> Fit:
        """Return the one fit of a quantity whose fields have these values, such as its variant."""
        return self._only(self.fits, {"quantity": quantity, **fields}, "fits", "variant or series")

    def table(self) -> str:
        return paragraphs(
            tables.rates_table(self._series, self.parameter),
            results_table(row for row in self.rows if row.kind == POST_SELECTED),
            tables.bounds_table(self.bounds, self.parameter),
            self.fits_table(),
        )

    def fits_table(self) -> str:
        """Return the end of the table: Λ, and last the thresholds."""
        fits = tables.fits_table(self.fits, self.parameter, shared_name(self._series))
        return paragraphs(suppression_table(self.suppression, self.parameter), fits)

    def sections(self) -> dict[str, Any]:
        fits, bounds = ([each.as_dict() for each in part] for part in (self.fits, self.bounds))
        return super().sections() | {"fits": fits, "bounds": bounds}
