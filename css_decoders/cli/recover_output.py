"""A `RecoveryReport` as the rows, bounds and notes that `recover` prints."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import FloatArray
from css_decoders.channels.encoded_noise import qubit_channel
from css_decoders.channels.report import RecoveryReport, RecoveryResult, tables
from css_decoders.hashing import digest_of
from css_decoders.noise.family import NoiseFamily
from css_decoders.noise.kraus import KrausNoise
from css_decoders.noise.labels import family_digest
from css_decoders.noise.variants import Model
from css_decoders.results.rows import EXACT, MEASURE, RULE, Row
from css_decoders.results.tables import point_name
from lattices import StabilizerCode

_ROUNDING = 1e-14
_NEAR_ROUNDING = 100 * _ROUNDING


def point_row(
    code: StabilizerCode,
    teacher: NoiseFamily,
    p: float,
    student: NoiseFamily | None,
    assumed: float,
) -> Row:
    """Return a row with only the labels and the identity of a point. It has no quantity yet."""
    checks = code.checks.tocoo()
    arrays = [checks.row, checks.col, code.signs, code.logicals, _numbers(teacher(p))]
    of_student = f"-{_digest(_numbers(student(assumed)))}" if student else ""
    return Row(
        code=code.name or "",
        distance=code.distance,
        noise=str(teacher),
        p=p,
        student_noise=str(student) if student else "",
        student_p=assumed if student else None,
        quantity="",
        value=0.0,
        stderr=0.0,
        observables=2 * code.k,
        experiment=_digest(*arrays) + of_student,
        family=family_digest(teacher, _numbers),
    )


def report_rows(point: Row, report: RecoveryReport) -> list[Row]:
    """Return a row for each recovery and measure. `point` holds the code and the noises."""
    point = replace(point, engine=report.engine, estimator=EXACT)
    rows = [
        replace(
            point,
            quantity=name,
            kind=RULE,
            value=result.failure_rate,
            approximate=not result.converged,
            metadata=_details(result),
        )
        for name, result in report.recoveries.items()
    ]
    measures = asdict(report.information) if report.information else {}
    # Measures belong to the true noise alone.
    teacher = point.experiment.partition("-")[0]
    of_noise = replace(point, kind=MEASURE, experiment=teacher, student_noise="", student_p=None)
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
    return f"{_title(point)}: {report.engine} engine\n\n{tables(report)}"


def _digest(*arrays: NDArray[Any]) -> str:
    return digest_of(*(array.astype("<f8").tobytes() for array in arrays))[:16]


def _numbers(model: Model) -> FloatArray:
    noise = qubit_channel(model)
    if isinstance(noise, KrausNoise):
        return np.stack([noise.operators.real, noise.operators.imag])
    return np.stack([noise.px, noise.py, noise.pz])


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
