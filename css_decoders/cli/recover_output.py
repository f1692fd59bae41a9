"""A report as the rows and tables that the command line prints."""

from dataclasses import asdict, replace
from typing import Any

from css_decoders.channels.report import RecoveryReport, RecoveryResult
from css_decoders.results.rows import EXACT, Row
from css_decoders.results.tables import aligned, point_name

_MEASURE_NAMES = {
    "mutual_trace_distance": "T′",
    "mutual_information_bits": "I′ (bits)",
    "coherent_information_bits": "coherent information (bits)",
    "decoupling_fidelity": "F[ρ_RE, ρ_R ⊗ ρ_E]",
}
_BOUND_NAMES = {
    "trace_distance": "T′",
    "information": "I′",
    "decoupling": "F[ρ_RE, ρ_R ⊗ ρ_E]",
    "petz": "Petz",
}
_ROUNDING = 1e-14
_NEAR_ROUNDING = 100 * _ROUNDING


def report_rows(point: Row, report: RecoveryReport) -> list[Row]:
    """Return a row for each recovery and measure. `point` holds the code and the noises."""
    point = replace(point, engine=report.engine, estimator=EXACT)
    rows = [
        replace(
            point,
            quantity=name,
            value=result.failure_rate,
            approximate=not result.converged,
            metadata=_details(result),
        )
        for name, result in report.recoveries.items()
    ]
    measures = asdict(report.information) if report.information else {}
    of_noise = replace(point, student_noise="", student_p=None)
    return rows + [replace(of_noise, quantity=name, value=x) for name, x in measures.items()]


def bound_records(point: Row, report: RecoveryReport) -> list[dict[str, Any]]:
    """Return the bounds on the optimal failure rate as plain records."""
    place = {"code": point.code, "distance": point.distance, "p": point.p}
    return [
        place | {"source": source, "lower": lower, "upper": upper}
        for source, (lower, upper) in report.bounds.items()
    ]


def report_notes(point: Row, report: RecoveryReport) -> list[str]:
    """Return what was left out, what is lost in rounding, and where a recovery had to guess."""
    where = point_name(replace(point, p=None))
    notes = [f"{name} is left out for {where}: {why}." for name, why in report.skipped.items()]
    if any(abs(row.value) < _NEAR_ROUNDING for row in report_rows(point, report)):
        notes.append(
            f"Some values are below {_NEAR_ROUNDING:g}. Rounding error is up to about "
            f"{_ROUNDING:g}, so they may have few correct digits or none."
        )
    return notes + [
        f"{name}, {_title(point)}: with probability {result.unreached_probability:.3g} the state "
        "is one that the assumed noise never or too rarely makes, and the recovery guesses."
        for name, result in report.recoveries.items()
        if result.unreached_probability > _ROUNDING
    ]


def report_table(point: Row, report: RecoveryReport) -> str:
    """Return a report as titled text."""
    measures = asdict(report.information) if report.information else {}
    tables = [
        f"{_title(point)}: {report.engine} engine",
        aligned(
            [
                "recovery",
                "failure rate 1−F_e²",
                "F_e (root)",
                "Haar mean",
                "worst state",
                "dual gap",
            ],
            [[name, *_cells(result)] for name, result in report.recoveries.items()],
        ),
        aligned(
            ["measure", "value"], [[_MEASURE_NAMES[n], f"{x:.8g}"] for n, x in measures.items()]
        ),
        aligned(
            ["bound from", "optimal failure rate"],
            [[_BOUND_NAMES[name], _interval(*pair)] for name, pair in report.bounds.items()],
        ),
        aligned(
            ["recovery", "measured first", "failure rate 1−F_e²", "change of channel"],
            [
                [name, f"{checks} syndromes", f"{effect.failure_rate:.8g}", f"{effect.change:.2g}"]
                for name, result in report.recoveries.items()
                for checks, effect in result.measured_first.items()
            ],
        ),
    ]
    return "\n\n".join(filter(None, tables))


def _details(result: RecoveryResult) -> dict[str, Any]:
    details: dict[str, Any] = {
        "entanglement_fidelity": result.entanglement_fidelity,
        "average_failure_rate": result.average_failure_rate,
        "worst_case_failure_rate": list(result.worst_case_failure_rate),
        "unreached_probability": result.unreached_probability,
    }
    if result.lower_bound is not None:
        details["lower_bound"] = result.lower_bound
    if result.measured_first:
        details["measured_first"] = {
            checks: effect._asdict() for checks, effect in result.measured_first.items()
        }
    return details


def _title(point: Row) -> str:
    student = f", assuming {point.student_noise} p={point.student_p}" if point.student_noise else ""
    return point_name(point) + student


def _cells(result: RecoveryResult) -> list[str]:
    bound = result.lower_bound
    return [
        f"{result.failure_rate:.8g}",
        f"{result.entanglement_fidelity:.10f}",
        f"{result.average_failure_rate:.4g}",
        _interval(*result.worst_case_failure_rate),
        "" if bound is None else f"{result.failure_rate - bound:.1g}",
    ]


def _interval(lower: float, upper: float) -> str:
    return f"{lower:.4g} to {upper:.4g}"
