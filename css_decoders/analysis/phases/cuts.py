"""Lines through the plane of teacher and student, along which the curves may cross."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from css_decoders.analysis.scaling.curves import SIGNIFICANT, Curves, size_trend
from css_decoders.analysis.series import curves_of
from css_decoders.results.rows import BASELINE, RULE, Row, grouped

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
