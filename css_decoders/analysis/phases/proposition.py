"""The paper's proposition, tested on data: no student's threshold is above the matched one.

It concerns infinite codes. At finite size a mismatched Petz student can fail less often than the
matched Petz decoder, so rates are compared with matched ML alone, which no decoder can beat.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from css_decoders.analysis.phases.boundary import BoundaryPoint
from css_decoders.analysis.scaling.crossing_fit import critical_region, first_crossing
from css_decoders.analysis.series import curves_of
from css_decoders.decoding.rules import rule_alpha
from css_decoders.results.rows import RULE, Row
from css_decoders.results.text import with_error

# A diagram makes hundreds of comparisons, so chance alone reaches three standard errors.
_BOUNDARY_SIGMAS = 3.5
_RATE_SIGMAS = 5.0
# The proposition is about infinite codes. Crossings of finite ones stray by up to about this share
# of the width of the transition, however many shots are taken.
_FINITE_SIZE_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class Proposition:
    """Whether every student's threshold is at most that of the decoder that knows the noise.

    Attributes:
        holds: None if the data hold no matched threshold to compare with, and no violation.
        matched_threshold, matched_stderr: the threshold of the optimal decoder.
        points_beyond: the students' boundary points that lie beyond it by more than their errors
            and the finite size of the codes explain.
        rows_below: the students' failure rates that are significantly below that of ML with the
            true noise on the same shots, which is impossible at any size.
        points, rows: how many of each were compared.
        approximate: whether an approximate engine took part. A student can beat such a matched
            decoder, so a violation then points to the engine.
    """

    holds: bool | None
    matched_threshold: float | None
    matched_stderr: float | None
    points_beyond: int
    points: int
    rows_below: int
    rows: int
    approximate: bool = False

    def __str__(self) -> str:
        verdict = {True: "holds", False: "IS VIOLATED", None: "cannot be tested"}[self.holds]
        if self.matched_threshold is None:
            boundary = "No matched threshold lies in range"
        else:
            threshold = with_error(self.matched_threshold, self.matched_stderr or 0)
            boundary = (
                f"{self.points_beyond} of {self.points} boundary points lie significantly beyond "
                f"the matched threshold, {threshold}"
            )
        rates = (
            f", and {self.rows_below} of {self.rows} failure rates are significantly below that of "
            "matched ML on the same shots"
        )
        return (
            f"The proposition {verdict} in these data: it says that no student has a higher "
            f"threshold than the matched one. {boundary}{rates if self.rows else ''}."
        ) + " The engine is approximate, so this tests it, not the exact rules." * self.approximate


def check_proposition(boundary: Sequence[BoundaryPoint], rows: Sequence[Row]) -> Proposition:
    """Compare the boundaries with the matched threshold, and the rates with those of matched ML."""
    rules = {row.quantity for row in rows if row.kind == RULE}
    optimal = [
        point
        for point in boundary
        if point.along == "matched" and point.quantity in rules and rule_alpha(point.quantity) >= 1
    ]
    matched = max(optimal, key=lambda point: rule_alpha(point.quantity), default=None)
    points = [point for point in boundary if point.along != "matched"] if matched else []
    beyond = _count_beyond(points, matched, rows) if matched else 0
    paired = [row for row in rows if row.student_noise and row.difference is not None]
    below = sum(_beats_matched(row) for row in paired)
    return Proposition(
        holds=False if beyond or below else (True if matched else None),
        matched_threshold=matched.teacher_p if matched else None,
        matched_stderr=matched.stderr if matched else None,
        points_beyond=beyond,
        points=len(points),
        rows_below=below,
        rows=len(paired),
        approximate=any(row.approximate for row in rows if row.kind == RULE),
    )


def _count_beyond(
    points: Sequence[BoundaryPoint], matched: BoundaryPoint, rows: Sequence[Row]
) -> int:
    own = (row for row in rows if row.quantity == matched.quantity and row.kind == RULE)
    curves = curves_of(row for row in own if not row.student_noise)
    width = critical_region(curves, first_crossing(curves)).width
    limit = matched.teacher_p + _FINITE_SIZE_SHARE * width

    def error(point: BoundaryPoint) -> float:
        return math.hypot(matched.stderr, point.stderr if point.along == "teacher" else 0)

    return sum(point.teacher_p > limit + _BOUNDARY_SIGMAS * error(point) for point in points)


def _beats_matched(row: Row) -> bool:
    return not row.flags and (row.difference or 0) < -_RATE_SIGMAS * (row.difference_stderr or 0)
