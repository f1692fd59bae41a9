"""What to measure: a source of shots, the noise that decoders assume, and the decoders."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from css_decoders.experiments.tasks.method import Method
from css_decoders.experiments.tasks.sources import Source


@dataclass(frozen=True, kw_only=True)
class Point:
    """The labels of a task's rows."""

    code: str = ""
    distance: int | None = None
    noise: str = ""
    variant: str = ""
    p: float | None = None
    family: str = ""
    rounds: int | None = None
    metadata: dict[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Student:
    """What the decoders assume in place of the true noise, and the labels of its rows."""

    assumed: Source
    name: str
    p: float | None = None


@dataclass(frozen=True)
class Task:
    """One stream of shots, decoded under the true noise and under that of each student."""

    teacher: Source
    point: Point
    method: Method
    students: Sequence[Student] = ()

    def __post_init__(self) -> None:
        if not self.teacher.problem.num_observables:
            raise ValueError(
                f"{self.point.code} has no logical observable, so no decoder can fail. Give a code "
                "with k of 1 or more, or a circuit with OBSERVABLE_INCLUDE."
            )
        for student in self.students:
            own, other = (
                (source.problem.num_checks, source.problem.num_observables)
                for source in (self.teacher, student.assumed)
            )
            if student.assumed.readout not in ("", self.teacher.readout):
                raise ValueError(
                    f"The student {student.name} decodes by {student.assumed.readout}, but these "
                    "shots have none. Give it Pauli noise."
                )
            if own != other:
                raise ValueError(
                    f"The student has (detectors, observables) = {other}, but the shots of "
                    f"{self.point.code} have {own}. Give the same circuit with other rates."
                )
