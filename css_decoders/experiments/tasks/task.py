"""What to measure: a source of shots, the noise that decoders assume, and the decoders."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.experiments.features import Feature, refuse_conflicts
from css_decoders.experiments.running.stopping import checked_integer
from css_decoders.experiments.sources.base import Source
from css_decoders.experiments.sources.coherent_damping import ENGINES as COHERENT_ENGINES
from css_decoders.experiments.tasks.method import Method

Rounds: TypeAlias = int | Literal["d"] | None

# A rate that any sensible noise allows, for questions that do not depend on it.
ANY_RATE = 0.001


@dataclass(frozen=True, kw_only=True)
class Point:
    """The labels of a task's rows."""

    code: str = ""
    distance: int | None = None
    qubits: int | None = None
    logical_qubits: int | None = None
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
        refuse_conflicts(self.features)
        if self.method.engine in COHERENT_ENGINES and Feature.COHERENT not in self.features:
            raise ValueError(
                f"The {self.method.engine} engine is for the variant coherent of amplitude damping "
                "alone. Leave the engine out, or run that variant by itself."
            )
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
            readouts = student.assumed.features & {Feature.ERASURE, Feature.GKP}
            for readout in readouts - self.teacher.features:
                raise ValueError(
                    f"The student {student.name} decodes by the readout of {readout.words}, "
                    "but these shots have none. Give it Pauli noise."
                )
            if Feature.COHERENT in self.teacher.features - student.assumed.features:
                raise ValueError(
                    f"The student {student.name} assumes no amplitude damping, so it has no "
                    "coherent recovery. Give it damping at another rate, or use `recover`."
                )
            if own != other:
                raise ValueError(
                    f"The student has (detectors, observables) = {other}, but the shots of "
                    f"{self.point.code} have {own}. Give the same circuit with other rates."
                )

    @property
    def features(self) -> set[Feature]:
        """Those of its noise, its students and its method."""
        own = {Feature.STUDENTS} if self.students else set()
        return own | self.method.features | self.teacher.features


@dataclass(frozen=True, kw_only=True)
class Subject(ABC):
    """All that defines a run's points, besides their rates.

    Attributes:
        rounds: of measurement, or "d" for as many as the distance.
        students: fixed noises for decoders to assume, by name.
        student_rates: rates for decoders to assume, of the same noise unless another is named.
        metadata: labels for every row.
    """

    rounds: Rounds = None
    students: Mapping[str, Any] = field(default_factory=dict)
    student_rates: Sequence[float] = ()
    metadata: Mapping[str, Any] = field(default_factory=dict)

    @abstractmethod
    def tasks(self, rates: Sequence[float] | None, method: Method) -> Iterator[Task]:
        """Yield a task for each point. There are no rates if the subject has its own."""

    @abstractmethod
    def check_rate(self, p: float) -> None:
        """Raise ValueError if the noise has no such rate."""

    @property
    @abstractmethod
    def swept(self) -> bool:
        """Whether it is a function of the rate."""

    @abstractmethod
    def as_family(self) -> Self:
        """Return it as curves that could cross, or say why they could not."""

    @property
    def parameter(self) -> str:
        """What the rate stands for."""
        return "p"

    @property
    def repeats_rounds(self) -> bool:
        """Whether checks are measured over time, which brings thresholds far down."""
        return True

    def by_variant(self, p: float = ANY_RATE) -> list[Self]:
        """Return a subject for each variant of the noise, as it is at p."""
        return [self]

    def checked_rates(self, p: ArrayLike | None, name: str = "p") -> list[float] | None:
        """Return the rates to run it at, or raise if it has no such rates."""
        rates = distinct_rates(p, name)
        for rate in rates or ():
            self.check_rate(rate)
        return rates

    def allows(self, p: float) -> bool:
        """Return whether a search may sample it at p."""
        try:
            self.check_rate(p)
        except ValueError:
            return False
        return p >= 0

    def rounds_at(self, distance: int | None) -> int | None:
        """Return the number of rounds for one distance."""
        if self.rounds != "d":
            return None if self.rounds is None else checked_integer("rounds", self.rounds, least=1)
        if distance is None:
            raise ValueError('Rounds are "d", but there is no known distance. Give a number.')
        return distance

    @staticmethod
    def _require_sizes(sizes: Sequence[tuple[int | None, int | None]]) -> None:
        """Raise unless there are several (distance, qubits), which one of the two tells apart."""
        axes = zip(*sizes, strict=True)
        if len(sizes) < 2 or not any(len(set(axis) - {None}) == len(sizes) for axis in axes):
            raise ValueError(
                f"The distances are {[distance for distance, _ in sizes]}, but a threshold is "
                "where the curves of two or more different distances cross. Give, say, --distance "
                "9,13,17, or several codes of different sizes. For a single code, use compare."
            )


def distinct_rates(rates: ArrayLike | None, name: str) -> list[float] | None:
    """Return the distinct rates in the order given."""
    if rates is None:
        return None
    if not (values := list(dict.fromkeys(np.array(rates, dtype=float).ravel().tolist()))):
        raise ValueError(f"{name} is empty. Give some rates.")
    return values
