"""The result of a comparison: its rows, and all that follows from them without a threshold."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from css_decoders.analysis.decay import Decay, DecayCurve, decay_curves, decay_table
from css_decoders.analysis.model_check import ModelCheck, check_model, model_warnings
from css_decoders.analysis.optimum import OptimumBound, bounds_table, optimum_bounds
from css_decoders.analysis.series import Series, split_into_series
from css_decoders.analysis.suppression import Suppression, suppression_of, suppression_table
from css_decoders.analysis.target import (
    RequiredDistance,
    check_target,
    required_distances,
    target_table,
)
from css_decoders.results.results import Results
from css_decoders.results.tables import is_sweep
from css_decoders.results.text import paragraphs


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Results):
    """Rows, with any Λ, errors per round and checks of the model. It prints as a table.

    `parameter` is the name of what was swept, which the rows call p. `target` is the failure rate
    for which `required_distances` are extrapolated.
    """

    parameter: str = "p"
    target: float | None = None

    def __post_init__(self) -> None:
        check_target(self.target)

    @classmethod
    def of(cls, results: Results, *, parameter: str = "p", target: float | None = None) -> Self:
        """Return the results with all that follows from their rows."""
        return cls(results.rows, results.notes, parameter=parameter, target=target)

    @cached_property
    def suppression(self) -> tuple[Suppression, ...]:
        """Λ for each decoder and p at which larger codes fail significantly less often."""
        series = (*self._decay_series, *self._decoder_series)
        return tuple(found for each in series for found in suppression_of(each))

    @cached_property
    def decays(self) -> tuple[Decay, ...]:
        """The error per round of each decoder, wherever rows differ only in their rounds."""
        return tuple(curve.decay for curve in self._decay_curves)

    @cached_property
    def required_distances(self) -> tuple[RequiredDistance, ...]:
        """The distance that reaches the target, for each decoder and p."""
        if (target := self.target) is None:
            return ()
        return tuple(
            found for each in self._by_distance for found in required_distances(each, target)
        )

    @cached_property
    def model_checks(self) -> tuple[ModelCheck, ...]:
        """Whether each model describes the recorded shots that were decoded with it."""
        return tuple(check_model(row, row.diagnostics) for row in self.rows if row.diagnostics)

    @cached_property
    def optimum_bounds(self) -> tuple[OptimumBound, ...]:
        """The paper's bounds on the best recovery, from each coherent row of Petz, T′ or I′."""
        return optimum_bounds(self.rows)

    def table(self, *, verbose: bool = False) -> str:
        # A single line of Λ is the answer of a sweep over distances alone.
        is_brief = len({(each.series, each.p) for each in self.suppression}) == 1
        fitted = self._below_threshold(with_factors=verbose or is_brief, verbose=verbose)
        bounds = self.optimum_bounds if verbose or not is_sweep(self.rows) else ()
        rates = paragraphs(super().table(verbose=verbose), bounds_table(bounds, self.parameter))
        return paragraphs(fitted, rates) if self.decays else paragraphs(rates, fitted)

    def sections(self) -> dict[str, Any]:
        names = ("suppression", "decays", "required_distances", "model_checks", "optimum_bounds")
        records = {name: [each.as_dict() for each in getattr(self, name)] for name in names}
        return {"parameter": self.parameter} | records

    def _warnings(self) -> list[str]:
        return [*model_warnings(self.model_checks), *super()._warnings()]

    def _below_threshold(self, *, with_factors: bool, verbose: bool) -> str:
        """Return the tables of ε, of Λ and of the distances for the target."""
        factors = self.suppression * with_factors
        if self.decays and not verbose:
            factors = tuple(found for each in self._decay_series for found in suppression_of(each))
        return paragraphs(
            decay_table(self.decays, self.parameter),
            suppression_table(factors, self.parameter),
            target_table(self.required_distances, self.parameter) if self.target else "",
        )

    @cached_property
    def _series(self) -> list[Series]:
        return split_into_series(self.rows)

    @property
    def _decoder_series(self) -> list[Series]:
        return [each for each in self._series if each.is_decoder]

    @cached_property
    def _decay_curves(self) -> list[DecayCurve]:
        return decay_curves(self.rows)

    @cached_property
    def _decay_series(self) -> list[Series]:
        """The fitted errors per round, over distance and p."""
        series = split_into_series(curve.one_round for curve in self._decay_curves if curve.line)
        return [each.marked("fitted ε") for each in series]

    @property
    def _by_distance(self) -> list[Series]:
        """The best rates per round: fitted ones if they span several distances."""
        spans = any(len({row.distance for row in each.rows}) > 1 for each in self._decay_series)
        return self._decay_series if spans else self._decoder_series
