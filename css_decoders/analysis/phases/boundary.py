"""Lines through the plane of teacher and student, and where they cross from recovery to failure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from css_decoders.analysis.scaling.ansatz import NoThresholdError
from css_decoders.analysis.scaling.crossing_fit import (
    critical_region,
    fit_crossing,
    rates_around,
    round_step,
)
from css_decoders.analysis.scaling.curves import SIGNIFICANT, Curves, find_crossings, size_trend
from css_decoders.analysis.series import curves_of
from css_decoders.results.caveats import Caveats
from css_decoders.results.results import FittedRecord
from css_decoders.results.rows import BASELINE, RULE, Row, grouped

_STEPS_EACH_SIDE = 2
Direction = Literal["teacher", "student", "matched"]

# Curves that coincide say nothing by their trend, but these heights speak for themselves.
_SURELY_RECOVERS = 1e-3
_SURELY_FAILS = 0.45


@dataclass(frozen=True, eq=False)
class Cut:
    """One decoder's rows `along` one axis, with the other rate fixed `at` a value.

    The "matched" cut is the Bayes-optimal line, where the student knows the true noise.
    """

    quantity: str
    along: Direction
    at: float | None
    rows: Sequence[Row]

    @cached_property
    def curves(self) -> Curves:
        return curves_of(self.rows, along_student=self.along == "student")

    def position(self, rate: float) -> tuple[float, float]:
        """Return (teacher, student) at a rate along the cut."""
        other = rate if self.at is None else self.at
        return (other, rate) if self.along == "student" else (rate, other)

    def unresolved_range(self) -> tuple[float, float] | None:
        """Return where a boundary may hide, or None if the whole cut lies in one phase."""
        trend = size_trend(self.curves)
        verdict = np.select(
            [
                np.abs(trend.score) >= SIGNIFICANT,
                trend.mean < _SURELY_RECOVERS,
                trend.mean - trend.mean_error > _SURELY_FAILS,
            ],
            [np.sign(trend.score), -1, 1],
        )
        doubtful = (verdict[:-1] != verdict[1:]) | (verdict[1:] == 0)
        if not doubtful.any():
            return None
        return float(trend.p[:-1][doubtful].min()), float(trend.p[1:][doubtful].max())


def cuts_of(rows: Sequence[Row], teachers: Sequence[float], students: Sequence[float]) -> list[Cut]:
    """Return each decoder's matched cut, and its cuts along every line of the grid."""
    cuts = []
    decoded = (row for row in rows if row.kind in (RULE, BASELINE))
    for quantity, group in grouped(decoded, lambda row: row.quantity).items():
        columns = grouped(group, lambda row: row.student_p)
        lines = grouped((row for row in group if row.student_noise), lambda row: row.p)
        cuts += [
            Cut(quantity, "matched", None, columns.get(None, [])),
            *(Cut(quantity, "teacher", at, columns.get(at, [])) for at in students),
            *(Cut(quantity, "student", at, lines.get(at, [])) for at in teachers),
        ]
    return [cut for cut in cuts if len(np.unique(cut.curves.p)) > 1]


@dataclass(frozen=True, kw_only=True)
class BoundaryPoint(FittedRecord):
    """A point on the boundary of one decoder.

    Attributes:
        along: the rate that was fitted, "teacher" or "student", with the other fixed; or
            "matched" for the threshold of a decoder that knows the true noise.
        student_p: None for a matched point if the students assume another family of noise.
        stderr: the bootstrap error of the fitted rate.
        drift: how far that rate moves when the smallest distance is left out, if known.
        approximate, convergence, unconverged, shots, flags: the doubts about the rows on the
            point's line of the grid, as in a fit. Flagged rows are not fitted.
        nu, nu_stderr: the exponent ν of the crossing, and its bootstrap error. None along a line of
            students, whose shared shots do not show the error of a slope.
    """

    quantity: str
    teacher_p: float
    student_p: float | None
    along: Direction
    stderr: float
    drift: float | None
    nu: float | None = None
    nu_stderr: float | None = None


@dataclass(frozen=True, kw_only=True)
class Undetermined:
    """A stretch of a grid line, from `low` to `high`, on which a boundary could not be placed.

    `along` is as for a boundary point, and `at` is the other rate.
    """

    quantity: str
    along: Direction
    at: float | None
    low: float
    high: float
    note: str


def place(cut: Cut, *, same_family: bool) -> Iterator[BoundaryPoint | Undetermined]:
    """Yield a point for each crossing of the cut, or the stretch where one may hide."""

    def undetermined(low: float, high: float, note: str) -> Undetermined:
        return Undetermined(
            quantity=cut.quantity, along=cut.along, at=cut.at, low=low, high=high, note=note
        )

    crossings = find_crossings(cut.curves)
    if not crossings and (doubtful := cut.unresolved_range()):
        yield undetermined(*doubtful, "the distances cannot be told apart")
    for crossing in crossings:
        try:
            fit = fit_crossing(cut.curves, crossing)
        except NoThresholdError as error:
            yield undetermined(crossing.low, crossing.high, str(error))
            continue
        teacher, student = cut.position(fit.threshold)
        yield BoundaryPoint(
            quantity=cut.quantity,
            teacher_p=teacher,
            student_p=student if same_family or cut.along != "matched" else None,
            along=cut.along,
            stderr=fit.stderr,
            drift=fit.shifts["smallest_size"],
            nu=None if cut.curves.shared_shots else fit.ansatz.nu,
            nu_stderr=None if cut.curves.shared_shots else fit.nu_stderr,
            **Caveats.of(cut.rows)._asdict(),
        )


def refinement(cut: Cut) -> list[float]:
    """Return the rates within the cut's range that would best sharpen its crossings."""
    rates = []
    for crossing in find_crossings(cut.curves):
        centre, width = critical_region(cut.curves, crossing)
        if cut.curves.shared_shots:
            # Such curves are smooth, so a closer bracket helps where more points would not.
            width = min(width, (crossing.high - crossing.low) / 2)
        step = round_step(width / _STEPS_EACH_SIDE)
        rates += rates_around(centre, step, each_side=_STEPS_EACH_SIDE)
    if not rates and (doubtful := cut.unresolved_range()):
        low, high = doubtful
        rates = rates_around((low + high) / 2, round_step((high - low) / 4), each_side=1)
    return [rate for rate in rates if cut.curves.p.min() <= rate <= cut.curves.p.max()]
