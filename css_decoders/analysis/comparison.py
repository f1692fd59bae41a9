"""The result of a comparison: its rows, and Λ wherever they hold several distances."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from css_decoders.analysis.series import Series, split_into_series
from css_decoders.analysis.suppression import Suppression, suppression_of
from css_decoders.analysis.text import paragraphs, suppression_table
from css_decoders.results.results import Results


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Results):
    """Rows, and the suppression factor Λ of each decoder below threshold. It prints as a table.

    `parameter` is the name of what was swept, which the rows call p.
    """

    parameter: str = "p"

    @classmethod
    def of(cls, results: Results, *, parameter: str = "p") -> Self:
        """Return the results with all that follows from their rows."""
        return cls(results.rows, results.notes, parameter=parameter)

    @cached_property
    def suppression(self) -> tuple[Suppression, ...]:
        """Λ for each decoder and p at which larger codes fail significantly less often."""
        decoders = (each for each in self._series if each.is_decoder)
        return tuple(found for each in decoders for found in suppression_of(each))

    def table(self) -> str:
        return paragraphs(super().table(), suppression_table(self.suppression, self.parameter))

    def sections(self) -> dict[str, Any]:
        factors = [each.as_dict() for each in self.suppression]
        return {"parameter": self.parameter, "suppression": factors}

    @cached_property
    def _series(self) -> list[Series]:
        return split_into_series(self.rows)
