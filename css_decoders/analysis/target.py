"""The distance at which the failure rate would reach a target, if Λ stayed as it is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from css_decoders.analysis.scaling.curves import SIGNIFICANT, Curves, LineFit
from css_decoders.analysis.series import Series, notes_by_subject
from css_decoders.analysis.suppression import (
    MAY_BE_ABOVE,
    by_distance,
    falls_over_d_rounds,
    log_rate_line,
    step_factors,
)
from css_decoders.results.caveats import fit_remarks
from css_decoders.results.results import FittedRecord
from css_decoders.results.rows import Row
from css_decoders.results.tally import Z_95
from css_decoders.results.text import (
    listed,
    number,
    paragraphs,
    rate_words,
    titled,
    with_error,
    wrapped,
)

# No code follows rate ∝ Λ^(−d/2) exactly, so each rate is allowed to stray from it by this share.
_ALLOWANCE = 0.05
_FEWEST_DISTANCES = 3


@dataclass(frozen=True, kw_only=True)
class RequiredDistance(FittedRecord):
    """An extrapolation of rate ∝ Λ^(−d/2) to a `target` rate, for one decoder at one p.

    A number that the data do not give is None, and the note says why.

    Attributes:
        distance, distance_low, distance_high: the least distance that reaches the target, odd or
            even if all that were run are, and its 95% interval.
        qubits, qubits_low, qubits_high: the qubits at those distances, if a family gives them.
        factor, factor_stderr: the Λ that was extrapolated.
        quantity, series, p, distances, per_round: as for a `Suppression`.
    """

    quantity: str
    series: str
    p: float | None
    target: float
    distance: int | None = None
    distance_low: int | None = None
    distance_high: int | None = None
    qubits: int | None = None
    qubits_low: int | None = None
    qubits_high: int | None = None
    factor: float | None = None
    factor_stderr: float | None = None
    distances: tuple[int, ...]
    per_round: bool
    note: str = ""


def check_target(target: float | None) -> None:
    """Raise unless the target is None or a failure rate."""
    if target is not None and not 0 < target < 0.5:
        raise ValueError(f"The target is {target}. Give a failure rate below 1/2, such as 1e-12.")


def required_distances(series: Series, target: float) -> Iterator[RequiredDistance]:
    """Yield the distance, or the reason why there is none, at each p of a series."""
    for names, points in by_distance(series):
        yield RequiredDistance(target=target, **names | _extrapolated(points, target, series.rows))


def _extrapolated(points: Curves, target: float, rows: Sequence[Row]) -> dict[str, Any]:
    if len(points) < _FEWEST_DISTANCES:
        return {"note": "that needs reliable rates at three distances, to see that Λ is constant"}
    step = math.gcd(2, *np.diff(points.distance).astype(int).tolist())
    line = log_rate_line(points, allowance=_ALLOWANCE)
    while line.rejected and len(points) > _FEWEST_DISTANCES:
        points = points[points.distance > points.distance[0]]
        line = log_rate_line(points, allowance=_ALLOWANCE)
    if line.rejected:
        return {"note": "the log of the rate is no straight line in d, so run larger distances"}
    if log_rate_line(points).rejected:
        # A Λ that visibly drifts may go on to drift by as much again.
        drift = float(np.ptp(np.log(step_factors(points))))
        line = line._replace(slope_stderr=math.hypot(line.slope_stderr, drift))
    if -line.slope < SIGNIFICANT * line.slope_stderr:
        return {"note": "Λ is not above 1 by more than its error"}
    if any(row.rounds for row in rows) and not falls_over_d_rounds(points):
        return {"note": MAY_BE_ABOVE}
    first, factor = int(points.distance[0]), math.exp(-line.slope)
    found: dict[str, Any] = {
        "distances": tuple(map(int, points.distance)),
        "factor": factor,
        "factor_stderr": factor * line.slope_stderr,
    }
    qubits = _qubit_count(rows)
    for end, half in zip(("_low", "", "_high"), _reaches(line, math.log(target)), strict=True):
        distance = first + step * max(math.ceil((2 * half - first) / step), 0)
        found[f"distance{end}"] = distance
        found[f"qubits{end}"] = None if qubits is None else round(qubits(distance))
    return found


def _reaches(line: LineFit, height: float) -> tuple[float, float, float]:
    """Return where a line has a height, between where the edges of its 95% band do (Fieller)."""
    gap = Polynomial([line.height - height, line.slope])
    variance = Polynomial([line.height_stderr**2, 0, line.slope_stderr**2])
    low, high = sorted(line.centre + (gap**2 - Z_95**2 * variance).roots().real)
    return low, line.centre + (height - line.height) / line.slope, high


def _qubit_count(rows: Sequence[Row]) -> Polynomial | None:
    """Return n as a function of d, if the rows follow a quadratic as simple as a family's."""
    sizes = sorted({(row.distance or 0, row.qubits) for row in rows if row.qubits})
    if len({distance for distance, _ in sizes}) < _FEWEST_DISTANCES:
        return None
    distances, qubits = np.transpose(sizes)
    eighths = np.round(8 * np.polynomial.polynomial.polyfit(distances, qubits, 2))
    law = Polynomial(eighths / 8)
    # Any three sizes lie on some parabola, but that of a family all but passes through the origin.
    is_simple = abs(law(0)) <= 4 and eighths[-1] >= 0
    return law if is_simple and np.array_equal(law(distances), qubits) else None


def target_table(found: Sequence[RequiredDistance], parameter: str) -> str:
    """Return a line for each distance that was found, and the reasons where none was."""
    if not found:
        return "No distance for the target: that needs one decoder's rates at three distances."
    lines = [
        {
            "": listed([each.series, each.quantity]),
            parameter: number(each.p),
            "distance": f"{each.distance} ({each.distance_low} to {each.distance_high})",
            "qubits": number(each.qubits, ",")
            and f"{each.qubits:,} ({each.qubits_low:,} to {each.qubits_high:,})",
            "Λ": with_error(each.factor or 0, each.factor_stderr or 0),
            "from d": listed(map(str, each.distances)),
            "remarks": fit_remarks(each.approximate, each.flags),
        }
        for each in found
        if each.distance
    ]
    subjects = (
        listed([each.series, each.quantity, rate_words(parameter, each.p)]) for each in found
    )
    refusals = notes_by_subject([*zip(subjects, (each.note for each in found), strict=True)])
    unit = "round" if any(each.per_round for each in found) else "shot"
    title = f"Extrapolated distance for {found[0].target:g} per {unit}, with 95% intervals"
    caveat = ["This assumes that Λ stays constant far beyond the distances that were run."]
    notes = caveat * bool(lines) + [
        f"No distance for {refusal}".replace(" for all:", ":") for refusal in refusals
    ]
    return paragraphs(titled(title, lines), wrapped(notes))
