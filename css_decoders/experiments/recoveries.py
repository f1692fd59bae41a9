"""Recovery channels over several codes and rates, as rows: all that the `recover` command does."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from css_decoders.arrays import FloatArray
from css_decoders.channels.encoded_noise import qubit_channel
from css_decoders.channels.evaluation import plan, recover
from css_decoders.channels.operators import require_room_for_operators, save_operators
from css_decoders.channels.report import RecoveryReport, RecoveryResult, answers, tables
from css_decoders.channels.sectors import RESOLUTION
from css_decoders.hashing import digest_of
from css_decoders.noise.family import Model, NoiseOfRate
from css_decoders.noise.kraus import KrausNoise, Noise
from css_decoders.noise.labels import LabelledNoise
from css_decoders.outputs import check_writable, replacing
from css_decoders.results.results import Results
from css_decoders.results.rows import EXACT, MEASURE, RULE, Row
from css_decoders.results.tables import point_name
from css_decoders.results.text import number, paragraphs, titled
from lattices import StabilizerCode

_NEAR_ROUNDING = 100 * RESOLUTION


class _Point(NamedTuple):
    """What to recover, and a row with only its labels."""

    code: StabilizerCode
    noise: Noise
    student: Noise | None
    labels: Row


@dataclass(frozen=True, kw_only=True, repr=False)
class RecoverySweep(Results):
    """A row for each recovery and measure at each point. It prints as a table.

    Attributes:
        parameter: the name of what was swept, which the rows call p.
        reports: what `recover` returned for each code, true rate and assumed rate, in that order.
    """

    parameter: str
    reports: tuple[RecoveryReport, ...]
    _labels: tuple[Row, ...]

    def table(self, *, verbose: bool = False) -> str:
        points = list(zip(self._labels, self.reports, strict=True))
        measured_first = any(r.measured_first for r in self.reports[0].recoveries.values())
        if verbose or measured_first or len(points) == 1:
            return "\n\n\n".join(
                paragraphs(
                    f"{_title(labels)}: {report.engine} engine", tables(report, verbose=verbose)
                )
                for labels, report in points
            )
        lines = [
            {
                "code": point_name(replace(labels, noise="", p=None)),
                self.parameter: number(labels.p, "g"),
                f"assumed {self.parameter}": number(labels.student_p, "g"),
            }
            | answers(report)
            for labels, report in points
        ]
        noise, assumed = self._labels[0].noise, self._labels[0].student_noise
        return titled(
            f"Failure rate 1−F_e² under {noise}{assumed and ', assuming '}{assumed}", lines
        )

    def sections(self) -> dict[str, Any]:
        bounds = [
            {"code": labels.code, "distance": labels.distance, "p": labels.p}
            | {"source": source, "lower": lower, "upper": upper}
            for labels, report in zip(self._labels, self.reports, strict=True)
            for source, (lower, upper) in report.bounds.items()
        ]
        return {"bounds": list(_distinct(bounds))}


def recover_sweep(
    codes: StabilizerCode | Iterable[StabilizerCode],
    noise: NoiseOfRate,
    *,
    p: ArrayLike,
    student_p: ArrayLike | None = None,
    student_noise: NoiseOfRate | None = None,
    save_kraus: str | Path | None = None,
    recoveries: Iterable[str] | None = None,
    information: bool | None = None,
    structure: bool = False,
    engine: str = "auto",
    petz_rotation: float = 1.0,
    max_iterations: int | None = None,
    progress: bool = False,
) -> RecoverySweep:
    """Run `recover` for each code and rate, and return rows like those of `compare`.

    The arguments that are not listed here are those of `recover`.

    >>> import css_decoders as cd, lattices
    >>> sweep = recover_sweep(lattices.leung(), cd.AmplitudeDamping, p=[0.1, 0.3])
    >>> round(sweep.row("petz", p=0.3).value, 6)
    0.150862

    Args:
        codes: one code from `lattices`, or several.
        noise: a function from the rate to the true channel, such as AmplitudeDamping.
        p, student_p: the true rates, and the rates that the recoveries assume at each of them.
        student_noise: the function that `student_p` are rates of, if not `noise`.
        save_kraus: for one code and rate, a .npz file for the encoding and each recovery.

    Raises:
        UnsupportedError: before any work, if any point is too large or does not apply.
    """
    teacher = LabelledNoise(noise)
    if not teacher.swept:
        raise TypeError(f"The noise {noise!r} has its rate. Pass a function of p, or use recover.")
    mismatched = student_noise is not None or student_p is not None
    student = LabelledNoise(student_noise or noise) if mismatched else None
    points = [
        _point(code, teacher, true, student, assumed)
        for code in (codes if isinstance(codes, Iterable) else [codes])
        for true in np.array(p, dtype=float).ravel().tolist()
        for assumed in np.array(true if student_p is None else student_p, float).ravel().tolist()
    ]
    if not points:
        raise ValueError("The codes or the rates are empty. Give at least one of each.")
    if save_kraus and len(points) > 1:
        raise ValueError(f"--save-kraus takes one code and one rate, not {len(points)} of them.")
    names = recoveries if recoveries is None or isinstance(recoveries, str) else [*recoveries]
    asked: dict[str, Any] = {
        "recoveries": names,
        "information": information,
        "structure": structure,
    }
    settings: dict[str, Any] = {"petz_rotation": petz_rotation, "max_iterations": max_iterations}
    for code, true, assumed, _ in points:
        encoded, _, _ = plan(code, true, student=assumed, engine=engine, **asked)
        if save_kraus:
            check_writable(save_kraus)
            require_room_for_operators(encoded)

    settings["engine"] = engine
    reports = tuple(
        recover(code, true, student=assumed, progress=progress, **asked, **settings)
        for code, true, assumed, _ in points
    )
    if save_kraus:
        code, true, assumed, _ = points[0]
        with replacing(save_kraus) as path:
            save_operators(path, code, assumed or true, reports[0].recoveries, **settings)
    labels = tuple(point.labels for point in points)
    return RecoverySweep(
        _distinct(row for rows in map(_rows, labels, reports) for row in rows),
        _distinct(note for notes in map(_notes, labels, reports) for note in notes),
        parameter=teacher.parameter,
        reports=reports,
        _labels=labels,
    )


def _point(
    code: StabilizerCode,
    teacher: LabelledNoise,
    p: float,
    student: LabelledNoise | None,
    student_p: float,
) -> _Point:
    if not isinstance(code, StabilizerCode):
        raise TypeError(
            f"The code is a {type(code).__name__}. Pass codes from lattices; recover also takes "
            "an isometry."
        )
    true = qubit_channel(teacher.at(p))
    assumed = qubit_channel(student.at(student_p)) if student else None
    checks = code.checks.tocoo()
    experiment = _digest(checks.row, checks.col, code.signs, code.logicals, _numbers(true))
    labels = Row(
        code=code.name or "",
        distance=code.distance,
        noise=teacher.name(p),
        p=p,
        student_noise=student.name(student_p) if student else "",
        student_p=student_p if student else None,
        quantity="",
        value=0.0,
        stderr=0.0,
        estimator=EXACT,
        observables=2 * code.k,
        experiment=experiment + (f"-{_digest(_numbers(assumed))}" if assumed else ""),
        family=teacher.digest(_numbers),
    )
    return _Point(code, true, assumed, labels)


def _rows(labels: Row, report: RecoveryReport) -> list[Row]:
    labels = replace(labels, engine=report.engine)
    rows = [
        replace(
            labels,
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
    teacher = labels.experiment.partition("-")[0]
    of_noise = replace(labels, kind=MEASURE, experiment=teacher, student_noise="", student_p=None)
    return rows + [replace(of_noise, quantity=name, value=x) for name, x in measures.items()]


def _notes(labels: Row, report: RecoveryReport) -> list[str]:
    """Return what was left out, what is lost in rounding, and where a recovery had to guess."""
    where = point_name(replace(labels, p=None))
    notes = [f"{name} is left out for {where}: {why}." for name, why in report.skipped.items()]
    if any(abs(row.value) < _NEAR_ROUNDING for row in _rows(labels, report)):
        notes.append(
            f"Some values are below {_NEAR_ROUNDING:g}. Rounding error is up to about "
            f"{RESOLUTION:g}, so they may have few correct digits or none."
        )
    return notes + [
        f"{name}, {_title(labels)}: with probability {result.unreached_probability:.3g} the state "
        "is one that the assumed noise never or too rarely makes, and the recovery guesses."
        for name, result in report.recoveries.items()
        if result.unreached_probability > RESOLUTION
    ]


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


def _digest(*arrays: NDArray[Any]) -> str:
    return digest_of(*(array.astype("<f8").tobytes() for array in arrays))[:16]


def _numbers(model: Model) -> FloatArray:
    noise = qubit_channel(model)
    if isinstance(noise, KrausNoise):
        return np.stack([noise.operators.real, noise.operators.imag])
    return np.stack([noise.px, noise.py, noise.pz])


def _title(labels: Row) -> str:
    student = f", assuming {labels.student_noise} p={labels.student_p}"
    return point_name(labels) + student * bool(labels.student_noise)


def _distinct(items: Iterable[Any]) -> tuple[Any, ...]:
    """Drop repeats: what belongs to the true noise alone comes once for each student."""
    return tuple({repr(item): item for item in items}.values())
