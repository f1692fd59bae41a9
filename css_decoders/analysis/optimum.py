"""The paper's bounds on the best recovery, where no decoder attains it: under coherent damping."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from css_decoders.decoding import bounds
from css_decoders.results.results import Record
from css_decoders.results.rows import INFORMATION, TRACE_DISTANCE, Row, grouped
from css_decoders.results.tally import Z_95
from css_decoders.results.text import number, titled

_SOURCES = {"petz": "petz", TRACE_DISTANCE: "trace_distance", INFORMATION: "information"}


@dataclass(frozen=True, kw_only=True)
class OptimumBound(Record):
    """Where the optimal failure rate lies at one point, by one `source`, as in `recover`.

    The source is "petz", "trace_distance" or "information". The ends allow for its 95% interval
    and its Lanczos error.
    """

    code: str
    distance: int | None
    p: float | None
    source: str
    lower: float
    upper: float


def optimum_bounds(rows: Iterable[Row]) -> tuple[OptimumBound, ...]:
    """Return a bound from each coherent row of Petz, T′ or I′ whose error can be trusted."""
    true = (row for row in rows if row.variant == "coherent" and not row.student_noise)
    return tuple(_bound(row) for row in true if row.quantity in _SOURCES and not row.flags)


def bounds_table(found: Sequence[OptimumBound], parameter: str) -> str:
    """Return the tightest bounds at each point."""
    lines = [
        {
            "code": code,
            "d": number(distance),
            parameter: number(p, "g"),
            "at least": f"{max(bound.lower for bound in own):.3g}",
            "at most": f"{min(bound.upper for bound in own):.3g}",
        }
        for (code, distance, p), own in grouped(found, lambda b: (b.code, b.distance, b.p)).items()
    ]
    return titled("Failure rate of the optimal recovery, by the paper's bounds", lines)


def _bound(row: Row) -> OptimumBound:
    qubits = (row.observables or 2) / 2
    error = Z_95 * row.stderr + (row.convergence or 0)
    most = 2 * qubits if row.quantity == INFORMATION else 1
    ends = [min(max(row.value + sign * error, 0), most) for sign in (-1, 1)]
    if row.quantity == INFORMATION:
        lower, upper = bounds.information_bounds(ends, logical_qubits=qubits)
    elif row.quantity == TRACE_DISTANCE:
        lower, upper = bounds.trace_distance_bounds(ends)
    else:
        lower, upper = bounds.petz_bounds(ends)
    return OptimumBound(
        code=row.code,
        distance=row.distance,
        p=row.p,
        source=_SOURCES[row.quantity],
        lower=float(lower[0]),
        upper=float(upper[1]),
    )
