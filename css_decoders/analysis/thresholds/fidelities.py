"""The measured fidelities at each point, beside the paper's bounds on them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from css_decoders.analysis.series import Series, family_name
from css_decoders.decoding import bounds
from css_decoders.results.caveats import Caveats
from css_decoders.results.results import FittedRecord
from css_decoders.results.rows import INFORMATION, POST_SELECTED, TRACE_DISTANCE, Row, grouped

Interval = tuple[float, float]

_USED = ("ml", "petz", "sw", TRACE_DISTANCE, INFORMATION)


@dataclass(frozen=True, kw_only=True)
class Fidelities(FittedRecord):
    """Root fidelities F at one point, as in the paper. None means that a decoder was not run.

    Attributes:
        ml, petz, sw: the measured entanglement fidelities F_e. That of ML is the optimum.
        from_trace_distance, from_information: (lower, upper) bounds on both SW and ML, from T′
            and from I′.
        from_petz: (lower, upper) bounds on ML, from F_opt² ≤ F_Petz ≤ F_opt.
        average: the root mean square fidelity of ML over Haar-random code states.
        worst_case: (lower, upper) bounds on the fidelity of ML for the worst code state.
        series: what tells these rows from others at the same distance and p.
        approximate, convergence, unconverged, shots, flags: the doubts about the rows, as in a
            fit. Bounds from an approximate or flagged T′ or I′ need not hold.
    """

    code: str
    distance: int | None
    noise: str
    variant: str
    p: float | None
    ml: float | None
    petz: float | None
    sw: float | None
    from_trace_distance: Interval
    from_information: Interval
    from_petz: Interval | None
    average: float | None
    worst_case: Interval | None
    series: str
    qubits: int | None


def fidelities_of(series: Iterable[Series]) -> tuple[Fidelities, ...]:
    """Return the fidelities at each point of a code where T′ and I′ were measured."""
    named = [
        (each.name_of(row), row)
        for each in series
        for row in each.originals
        if row.observables and not row.student_noise and row.quantity in _USED
        if row.kind != POST_SELECTED
    ]
    points = grouped(named, lambda pair: (pair[0], _size(pair[1]), pair[1].p))
    return tuple(
        _at_point(name, [row for _, row in pairs])
        for (name, _, _), pairs in points.items()
        if {TRACE_DISTANCE, INFORMATION} <= {row.quantity for _, row in pairs}
    )


def of_largest_codes(bounds: Iterable[Fidelities]) -> Iterator[list[Fidelities]]:
    """Yield the points of the largest code of each series."""
    for points in grouped(bounds, lambda point: point.series).values():
        largest = max(map(_size, points))
        yield [point for point in points if _size(point) == largest]


def _size(point: Row | Fidelities) -> tuple[int, int]:
    """Order codes by distance, or by qubits among those that are listed under a joint name."""
    by_qubits = point.distance is None or "/" in point.code
    return (point.qubits or 0) * by_qubits, point.distance or 0


def _at_point(name: str, rows: list[Row]) -> Fidelities:
    value = {row.quantity: row.value for row in rows}
    point = rows[0]
    k = ((point.observables or 0) + 1) // 2
    ml, petz = value.get("ml"), value.get("petz")
    return Fidelities(
        code=family_name(point.code),
        distance=point.distance,
        noise=point.noise,
        variant=point.variant,
        p=point.p,
        ml=_root(ml),
        petz=_root(petz),
        sw=_root(value.get("sw")),
        from_trace_distance=_roots(bounds.trace_distance_bounds(value[TRACE_DISTANCE])),
        from_information=_roots(bounds.information_bounds(value[INFORMATION], logical_qubits=k)),
        from_petz=None if petz is None else _roots(bounds.petz_bounds(petz)),
        average=None if ml is None else _root(bounds.average_failure_rate(ml, logical_qubits=k)),
        worst_case=None if ml is None else _roots(bounds.worst_case_bounds(ml, logical_qubits=k)),
        series=name,
        qubits=point.qubits,
        **Caveats.of(rows)._asdict(),
    )


def _root(failure_rate: Any) -> float | None:
    return None if failure_rate is None else float(bounds.root_fidelity(failure_rate))


def _roots(failure_rates: bounds.Bounds) -> Interval:
    upper, lower = bounds.root_fidelity(failure_rates).tolist()
    return lower, upper
