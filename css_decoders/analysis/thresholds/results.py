"""The result of a threshold run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

from css_decoders.analysis import optimum
from css_decoders.analysis.comparison import Comparison
from css_decoders.analysis.series import Series, shared_name, split_into_series
from css_decoders.analysis.thresholds import tables
from css_decoders.analysis.thresholds.fidelities import Fidelities, fidelities_of
from css_decoders.analysis.thresholds.series_fit import Fit, can_be_fitted, fit_series
from css_decoders.results.results import Results
from css_decoders.results.rows import MEASURE, POST_SELECTED, Row, counted_and_averaged
from css_decoders.results.tables import sweep_table
from css_decoders.results.text import listed, paragraphs


@dataclass(frozen=True, kw_only=True, repr=False)
class Thresholds(Comparison):
    """Rows, a fit for each decoder and for T′ and I′, Λ, and the bounds. It prints as a table."""

    fits: tuple[Fit, ...]
    bounds: tuple[Fidelities, ...]

    @classmethod
    def of(cls, results: Results, *, parameter: str = "p", target: float | None = None) -> Self:
        """Return the results with their fits and bounds."""
        series = split_into_series(results.rows)
        fits = tuple(map(fit_series, filter(can_be_fitted, series)))
        notes = dict.fromkeys(
            [
                *results.notes,
                *(_omissions(series) if fits else ()),
                *_mixed_estimators(results.rows),
            ]
        )
        return cls(
            results.rows,
            tuple(notes),
            parameter=parameter,
            target=target,
            fits=fits,
            bounds=fidelities_of(series),
        )

    def fit(self, quantity: str, **fields: Any) -> Fit:
        """Return the one fit of a quantity whose fields have these values, such as its variant."""
        return self._only(self.fits, {"quantity": quantity, **fields}, "fits", "variant or series")

    def table(self, *, verbose: bool = False) -> str:
        if not verbose:
            return self.fits_table()
        return paragraphs(
            self.fits_table(verbose=True),
            sweep_table([row for row in self.rows if row.kind != MEASURE], self.parameter),
            tables.bounds_table(self.bounds, self.parameter),
            optimum.bounds_table(self.optimum_bounds, self.parameter),
        )

    def fits_table(self, *, verbose: bool = False) -> str:
        """Return the thresholds, and what is fitted below them, without the rates."""
        crosses = any(fit.threshold is not None for fit in self.fits)
        below = self._below_threshold(with_factors=verbose or not crosses, verbose=verbose)
        if self.decays and not (crosses or verbose):
            return below
        sizes = {
            f"{each.size} = {listed(map(str, sorted({row.distance or 0 for row in each.rows})))}"
            for each in filter(can_be_fitted, self._series)
        }
        title = listed(
            ["Thresholds", shared_name(self._series), *(sizes if len(sizes) == 1 else ())]
        )
        return paragraphs(
            tables.fits_table(self.fits, self.parameter, title, verbose=verbose), below
        )

    def sections(self) -> dict[str, Any]:
        fits, bounds = ([each.as_dict() for each in part] for part in (self.fits, self.bounds))
        return super().sections() | {"fits": fits, "bounds": bounds}


def _omissions(series: Sequence[Series]) -> Iterator[str]:
    """Yield why some failure rates get no fit."""
    if unplaced := {each.name: 0 for each in series if each.is_decoder and not can_be_fitted(each)}:
        yield (
            f"No threshold for {'; '.join(unplaced)}: that needs a p, and a distance or several "
            "codes of one family. Label a code from matrix files with --distance."
        )
    if any(each.kind == POST_SELECTED for each in series):
        yield "Post-selected rows are not fitted."


def _mixed_estimators(rows: Sequence[Row]) -> Iterator[str]:
    """Yield a note if some rule has rows of both kinds, of which a series keeps one at a point."""
    if names := counted_and_averaged(rows):
        yield (
            f"{listed(names)} has both counted failures and posterior estimates. Each point takes "
            "the row with more shots. To keep them apart, add --where estimator=count or --where "
            "'estimator!=count'."
        )
