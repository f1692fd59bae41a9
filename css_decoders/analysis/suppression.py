"""The suppression factor Λ, by which the failure rate falls from distance d to d + 2."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from css_decoders.analysis.caveats import Caveats
from css_decoders.analysis.grouping import grouped
from css_decoders.analysis.scaling.curves import SIGNIFICANT, Curves, find_turn
from css_decoders.analysis.series import Series, curves_of
from css_decoders.results.rows import Row, rate_per_round

_REJECTION_LEVEL = 0.01


@dataclass(frozen=True, kw_only=True)
class Suppression:
    """A fit of rate ∝ Λ^(−d/2) to one decoder at one p.

    Attributes:
        series: what tells these rows from the decoder's others at this p.
        factor, stderr: Λ and its error, which is widened if the rates stray from the law. Both are
            None if the rate falls and then rises again.
        distances: those that were fitted. A flagged row is left out.
        per_round: whether the rates were those for each round, and not for each shot.
        note: how Λ changes with distance, if it does.
        approximate, convergence, unconverged, shots, flags: the doubts about the rows, as in a fit.
    """

    quantity: str
    series: str
    p: float | None
    factor: float | None
    stderr: float | None
    distances: tuple[int, ...]
    per_round: bool
    note: str
    approximate: bool
    convergence: float | None
    unconverged: int
    shots: int
    flags: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON or a data frame."""
        return asdict(self) | {"distances": list(self.distances), "flags": list(self.flags)}


class _Decay(NamedTuple):
    """ln Λ and its error, and whether χ² rejects a constant Λ."""

    exponent: float
    stderr: float
    rejected: bool


def suppression_of(series: Series) -> Iterator[Suppression]:
    """Yield Λ at each p where larger codes are significantly better, which is below threshold."""
    if series.ambiguous or not series.rows[0].distance:
        return
    for p, rows in grouped(series.rows, lambda row: row.p).items():
        per_round = any(row.per_round is not None for row in rows)
        rates = (
            [each_round(row) for row in rows if row.per_round is not None] if per_round else rows
        )
        points = curves_of(replace(row, p=0) for row in rates)
        points = points[points.reliable]
        if len(points) > 1 and (verdict := _verdict(points)):
            yield Suppression(
                quantity=series.quantity,
                series=series.name,
                p=p,
                distances=tuple(map(int, points.distance)),
                per_round=per_round,
                **verdict,
                **Caveats.of(rows)._asdict(),
            )


def _verdict(points: Curves) -> dict[str, Any] | None:
    if (turn := find_turn(points)) and turn.factor > 1:
        return {"factor": None, "stderr": None, "note": f"the rate {turn}"}
    decay = _decay(points, slice(None))
    if decay.exponent < SIGNIFICANT * decay.stderr:
        return None
    first, last = (np.exp(_decay(points, pair).exponent) for pair in (slice(2), slice(-2, None)))
    note = f"Λ is not constant: {first:.3g} at the smallest distances, {last:.3g} at the largest"
    factor = float(np.exp(decay.exponent))
    return {"factor": factor, "stderr": factor * decay.stderr, "note": note * decay.rejected}


def _decay(points: Curves, which: slice) -> _Decay:
    """Fit a straight line to the log of the rates against d/2."""
    weights = (points.value / points.error)[which] ** 2
    steps, logs = points.distance[which] / 2, np.log(points.value[which])
    steps, logs = (each - np.average(each, weights=weights) for each in (steps, logs))
    information = weights @ steps**2
    slope = weights @ (steps * logs) / information
    chi_squared, freedom = weights @ (logs - slope * steps) ** 2, len(steps) - 2
    widening = max(1.0, float(chi_squared) / freedom) if freedom else 1
    rejected = bool(freedom and chdtrc(freedom, chi_squared) < _REJECTION_LEVEL)
    return _Decay(-float(slope), float(np.sqrt(widening / information)), rejected)


def each_round(row: Row) -> Row:
    """Return the row with its value, error and interval for one round, not for one shot."""
    low, high = (
        None if end is None or end >= 0.5 else rate_per_round(end, row.rounds or 1)
        for end in (row.low, row.high)
    )
    value, stderr = row.per_round or 0.0, row.per_round_stderr or 0.0
    return replace(row, value=value, stderr=stderr, low=low, high=high, rounds=None)
