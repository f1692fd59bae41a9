"""The suppression factor Λ, by which the failure rate falls from distance d to d + 2."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from css_decoders.analysis.scaling.curves import SIGNIFICANT, Curves, LineFit, find_turn
from css_decoders.analysis.series import NOTE_SEPARATOR, Series, curves_of
from css_decoders.arrays import FloatArray
from css_decoders.results.caveats import Caveats
from css_decoders.results.results import FittedRecord
from css_decoders.results.rows import SUSPECT, Row, grouped, rescaled
from css_decoders.results.text import (
    listed,
    number,
    paragraphs,
    pivoted,
    rate_words,
    titled,
    with_error,
    wrapped,
)

MAY_BE_ABOVE = "the rate over d rounds does not fall with d, so p may be above threshold"
_NOT_CONSTANT = "Λ is not constant"


@dataclass(frozen=True, kw_only=True)
class Suppression(FittedRecord):
    """A fit of rate ∝ Λ^(−d/2) to one decoder at one p.

    Attributes:
        series: what tells these rows from the decoder's others at this p.
        factor, stderr: Λ and its error, which is widened if the rates stray from the law. Both are
            None if the rate falls and then rises again.
        distances: those that were fitted. A flagged row is left out.
        per_round: whether the rates were those for each round, and not for each shot.
        note: how Λ changes with distance, if it does, or that p may be above threshold.
    """

    quantity: str
    series: str
    p: float | None
    factor: float | None
    stderr: float | None
    distances: tuple[int, ...]
    per_round: bool
    note: str


def by_distance(series: Series) -> Iterator[tuple[dict[str, Any], Curves]]:
    """Yield the fields that name each p of a series, and its reliable rates, per round if known."""
    if series.ambiguous or series.size != "d" or not series.rows[0].distance:
        return
    for p, rows in grouped(series.rows, lambda row: row.p).items():
        points = curves_of(replace(row, p=0) for row in per_round_if_known(rows))
        points = points[points.reliable]
        names = {
            "quantity": series.quantity,
            "series": series.name,
            "p": p,
            "distances": tuple(map(int, points.distance)),
            "per_round": any(row.rounds for row in rows),
        }
        yield names | Caveats.of(rows)._asdict(), points


def per_round_if_known(rows: Sequence[Row]) -> list[Row]:
    """Return the rows for one round, without those that have no such rate, or else as they are."""
    if not any(row.rounds for row in rows):
        return list(rows)
    return [each for row in rows if (each := rescaled(row, "round"))]


def suppression_of(series: Series) -> Iterator[Suppression]:
    """Yield Λ at each p where larger codes are significantly better, which is below threshold."""
    for names, points in by_distance(series):
        if len(points) > 1 and (verdict := _verdict(points)):
            if verdict["factor"] and names["per_round"] and not falls_over_d_rounds(points):
                verdict["note"] = NOTE_SEPARATOR.join(filter(None, [verdict["note"], MAY_BE_ABOVE]))
            yield Suppression(**names, **verdict)


def falls_over_d_rounds(per_round: Curves) -> bool:
    """Return whether d × ε falls with d. At small d, ε alone falls above threshold too."""
    d = per_round.distance
    over_d = replace(per_round, value=d * per_round.value, stderr=d * per_round.stderr)
    return log_rate_line(over_d).slope < 0


def log_rate_line(points: Curves, *, allowance: float = 0) -> LineFit:
    """Return ln rate against d/2, whose slope is −ln Λ. `allowance` adds to each relative error."""
    errors = np.hypot(points.error / points.value, allowance)
    return LineFit.through(points.distance / 2, np.log(points.value), errors**-2)


def step_factors(points: Curves) -> FloatArray:
    """Return Λ between each distance and the next."""
    return (points.value[:-1] / points.value[1:]) ** (2 / np.diff(points.distance))


def _verdict(points: Curves) -> dict[str, Any] | None:
    if (turn := find_turn(points)) and turn.factor > 1:
        return {"factor": None, "stderr": None, "note": f"the rate {turn}"}
    line = log_rate_line(points)
    if -line.slope < SIGNIFICANT * line.slope_stderr:
        return None
    first, last = step_factors(points)[[0, -1]]
    note = f"{_NOT_CONSTANT}: {first:.3g} at the smallest distances, {last:.3g} at the largest"
    factor = float(np.exp(-line.slope))
    return {"factor": factor, "stderr": factor * line.slope_stderr, "note": note * line.rejected}


def suppression_table(factors: Sequence[Suppression], parameter: str) -> str:
    """Return Λ with a line for each p and a column for each decoder."""
    lines = pivoted(
        (
            {"": each.series, parameter: number(each.p), "d": listed(map(str, each.distances))},
            each.quantity,
            "≈ " * each.approximate + factor_text(each) + f" {SUSPECT}" * (SUSPECT in each.flags),
        )
        for each in sorted(factors, key=lambda each: (each.series, each.p or 0))
    )
    notes = [
        f"{listed([each.quantity, each.series, rate_words(parameter, each.p)])}: {each.note}."
        for each in factors
        if each.factor is None or MAY_BE_ABOVE in each.note
    ]
    if any(_NOT_CONSTANT in each.note for each in factors):
        notes.append("* Λ changes with distance, so this is an average, and its error is widened.")
    units = " or ".join(sorted({"round" if each.per_round else "shot" for each in factors}))
    title = f"Suppression factor Λ, by which the failure rate per {units} falls from d to d + 2"
    return paragraphs(titled(title, lines), wrapped(notes))


def factor_text(found: Suppression) -> str:
    """Return Λ with its error, and with a star if it changes with distance."""
    if found.factor is None:
        return "none"
    return with_error(found.factor, found.stderr or 0) + "*" * (_NOT_CONSTANT in found.note)
