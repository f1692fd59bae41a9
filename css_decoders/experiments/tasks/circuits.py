"""The tasks of Stim circuits and error models: listed, or made for each distance and rate."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import stim

from css_decoders.baselines.error_models import pieces_as_faults
from css_decoders.errors import UnsupportedError
from css_decoders.experiments.sources.circuits import (
    MAX_DETECTORS,
    StimProgram,
    StimSource,
    is_same_noise,
)
from css_decoders.experiments.tasks.method import Method
from css_decoders.experiments.tasks.task import Point, Student, Subject, Task
from css_decoders.hashing import digest_of

# The keys of sinter's metadata that stand for each label, with its type.
_LABELS = {
    "code": (("code", "c"), str),
    "distance": (("d", "distance", "L"), int),
    "p": (("p", "error_rate", "noise"), float),
    "noise": (("noise",), str),
    "rounds": (("r", "rounds"), int),
}
_NOISE_ARGUMENTS = (
    "after_clifford_depolarization",
    "before_round_data_depolarization",
    "before_measure_flip_probability",
    "after_reset_flip_probability",
)
# Stim refuses to analyse a stronger depolarizing channel.
_HIGHEST_RATE = 0.75


@dataclass(frozen=True)
class LabelledProgram:
    """A circuit or an error model with sinter's metadata, and perhaps a model to assume for it."""

    program: StimProgram
    name: str = ""
    metadata: Mapping[str, Any] = field(default_factory=dict)
    assumed: stim.DetectorErrorModel | None = None

    @classmethod
    def from_file(cls, program: StimProgram, path: str) -> Self:
        """Return a program with the metadata of a name such as d=5,p=0.001,r=5.stim."""
        name = Path(path).name
        terms = [term.partition("=") for term in re.sub(r"\.[A-Za-z]+$", "", name).split(",")]
        metadata = {key.strip(): _number_or_text(value) for key, equals, value in terms if equals}
        words = ",".join(key for key, equals, _ in terms if not equals)
        return cls(program, (words or "circuit") if metadata else name, metadata)

    @classmethod
    def of(cls, item: Any) -> "LabelledProgram":
        """Return a circuit, an error model or a `sinter.Task` in this form."""
        if isinstance(item, cls | StimProgram):
            return item if isinstance(item, cls) else cls(item, type(item).__name__)
        if not is_circuit(item):
            raise TypeError(
                f"Expected a stim.Circuit, a stim.DetectorErrorModel or a sinter.Task, but got a "
                f"{type(item).__name__}. For a file, pass stim.Circuit.from_file(path)."
            )
        if item.postselection_mask is not None or item.postselected_observables_mask is not None:
            raise UnsupportedError(
                "A sinter task post-selects on detectors or observables, which is not supported. "
                "Remove its masks; post_select discards shots by their gap instead."
            )
        circuit = (
            stim.Circuit.from_file(item.circuit_path) if item.circuit is None else item.circuit
        )
        metadata = item.json_metadata
        if not isinstance(metadata, dict):
            metadata = {} if metadata is None else {"json_metadata": metadata}
        return cls(circuit, "circuit", metadata, item.detector_error_model)

    @property
    def decoders_model(self) -> StimProgram:
        """What a decoder that is given this assumes."""
        return self.program if self.assumed is None else self.assumed

    def at_distance(self, distance: int) -> Self:
        """Return it labelled with a distance, which any label of its own must agree with."""
        if (own := self.point().distance) not in (None, distance):
            raise ValueError(
                f"A circuit is labelled with distance {own}, but {distance} is given. Leave the "
                "distance out: it only labels circuits that do not say."
            )
        return self if own else replace(self, metadata={**self.metadata, "d": distance})

    def point(self) -> Point:
        """Return the labels of its rows."""
        labels, rest = {"code": self.name}, json.loads(json.dumps(dict(self.metadata)))
        for label, (keys, kind) in _LABELS.items():
            if key := next((key for key in keys if _is_a(kind, rest.get(key))), None):
                labels[label] = kind(rest.pop(key))
        return Point(**labels, metadata=rest)  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class _StimSubject(Subject):
    allow_gauge_detectors: bool = False

    def _source(self, program: StimProgram) -> StimSource:
        return StimSource(program, allow_gauge_detectors=self.allow_gauge_detectors)

    def _task(
        self, teacher: StimSource, point: Point, method: Method, students: list[Student]
    ) -> Task:
        named = [
            Student(self._source(LabelledProgram.of(each).decoders_model), str(name))
            for name, each in self.students.items()
        ]
        point = replace(point, metadata=point.metadata | dict(self.metadata))
        return Task(teacher, point, method, (*named, *students))


@dataclass(frozen=True, kw_only=True)
class ListedCircuits(_StimSubject):
    """Circuits or models that each have their own noise."""

    programs: Sequence[LabelledProgram]

    @property
    def swept(self) -> bool:
        return False

    def as_family(self) -> Self:
        points = [each.point() for each in self.programs]
        if any(None in (point.distance, point.p) for point in points):
            raise ValueError(
                "A threshold needs the distance and the rate of each circuit. Name the files as in "
                "d=5,p=0.001.stim, or give each sinter task d and p in its metadata."
            )
        self._require_sizes([*{(point.distance, None) for point in points}])
        return self

    def check_rate(self, p: float) -> None:
        raise ValueError("A Stim circuit or model has its own noise. Leave noise and p out.")

    def tasks(self, rates: Sequence[float] | None, method: Method) -> Iterator[Task]:
        listed = [(self._source(each.program), self._point(each), each) for each in self.programs]
        # sinter lists a circuit once for each of its decoders, perhaps with another model.
        for teacher, point in dict.fromkeys((source, point) for source, point, _ in listed):
            models = [each.assumed for *same, each in listed if same == [teacher, point]]
            students = [self._at_rate(rate, point, listed) for rate in self.student_rates]
            yield self._task(teacher, point, method, [*students, *_own_models(models, teacher)])

    def _point(self, program: LabelledProgram) -> Point:
        point = program.point()
        rounds = self.rounds_at(point.distance)
        if None not in (rounds, point.rounds) and rounds != point.rounds:
            raise ValueError(
                f"A circuit is labelled with {point.rounds} rounds, but {rounds} are given. Leave "
                "the rounds out: they only label circuits that do not say."
            )
        return replace(point, rounds=point.rounds or rounds)

    @staticmethod
    def _at_rate(rate: float, point: Point, listed: Sequence[tuple[Any, Point, Any]]) -> Student:
        for source, other, _ in listed:
            if other == replace(point, p=rate):
                return Student(source, point.noise or "circuit", rate)
        raise ValueError(
            f"A student assumes p = {rate}, but no circuit has that rate and the other labels of "
            f"the one at d = {point.distance}, p = {point.p}. Add it, or name a student's circuit."
        )


@dataclass(frozen=True, kw_only=True)
class GeneratedCircuits(_StimSubject):
    """One of Stim's memory circuits with every noise rate at p, or a function of (d, p)."""

    generator: str | Callable[[int, float], StimProgram]
    sizes: Sequence[int]

    def __post_init__(self) -> None:
        if isinstance(self.generator, str) and self.rounds is None:
            vars(self)["rounds"] = "d"

    @property
    def swept(self) -> bool:
        return True

    def as_family(self) -> Self:
        self._require_sizes([(distance, None) for distance in self.sizes])
        return self

    def check_rate(self, p: float) -> None:
        if not 0 <= p <= _HIGHEST_RATE:
            raise ValueError(f"p = {p} is no rate for a circuit. Give one from 0 to 0.75.")

    def tasks(self, rates: Sequence[float] | None, method: Method) -> Iterator[Task]:
        name = getattr(self.generator, "__name__", self.generator)
        code = name if isinstance(name, str) and name != "<lambda>" else "circuit"
        family = digest_of(code, self.rounds)[:16] if isinstance(self.generator, str) else ""
        for distance in self.sizes:
            rounds = self.rounds_at(distance)
            students = [
                Student(self._source(self._circuit(distance, rate)), "circuit-level", rate)
                for rate in self.student_rates
            ]
            point = Point(
                code=code, distance=distance, noise="circuit-level", family=family, rounds=rounds
            )
            for p in rates or ():
                circuit = self._circuit(distance, p)
                own = replace(point, p=p, qubits=_measured_qubits(circuit))
                yield self._task(self._source(circuit), own, method, students)

    def _circuit(self, distance: int, p: float) -> StimProgram:
        self.check_rate(p)
        if not isinstance(self.generator, str):
            return self.generator(distance, p)
        rounds = self.rounds_at(distance) or distance
        checks = distance if self.generator.startswith("repetition") else distance**2
        if checks * rounds > MAX_DETECTORS:
            raise UnsupportedError(
                f"Distance {distance} with {rounds} rounds has about {checks * rounds:,} "
                f"detectors, and the limit is {MAX_DETECTORS:,}. Take a smaller one."
            )
        noise = dict.fromkeys(_NOISE_ARGUMENTS, p)
        try:
            return stim.Circuit.generated(self.generator, distance=distance, rounds=rounds, **noise)
        except ValueError as error:
            raise ValueError(
                f"Stim cannot generate {self.generator!r} at distance {distance} with {rounds} "
                f"rounds: {' '.join(str(error).split())}"
            ) from None


def is_circuit(item: Any) -> bool:
    """Return whether `LabelledProgram.of` takes something."""
    return isinstance(item, LabelledProgram | StimProgram) or hasattr(item, "json_metadata")


def _measured_qubits(program: StimProgram) -> int | None:
    """Return how many qubits a circuit measures. Stim's own count includes unused numbers."""
    if not isinstance(program, stim.Circuit):
        return None
    qubits, blocks = set(), [program]
    while blocks:
        for item in blocks.pop():
            if isinstance(item, stim.CircuitRepeatBlock):
                blocks.append(item.body_copy())
            elif item.num_measurements and item.name != "MPAD":
                qubits |= {target.qubit_value for target in item.targets_copy()}
    return len(qubits - {None})


def _own_models(
    models: Sequence[stim.DetectorErrorModel | None], teacher: StimSource
) -> Iterator[Student]:
    """Yield a student for each of the tasks' own models that would decode otherwise than ours."""
    sources = dict.fromkeys(StimSource(model) for model in models if model is not None)
    others = (source for source in sources if not _decodes_alike(source, teacher))
    for number, source in enumerate(others, start=1):
        yield Student(source, "the task's model" + f" {number}" * (number > 1))


def _decodes_alike(source: StimSource, teacher: StimSource) -> bool:
    """Return whether a model is the teacher's noise, and is split into the same edges or none."""
    if source.model == teacher.model:
        return True
    if not is_same_noise(source.problem, teacher.problem):
        return False
    if "^" not in str(source.model):
        return True
    return is_same_noise(*(pieces_as_faults(each.model)[0] for each in (source, teacher)))


def _is_a(kind: type, value: Any) -> bool:
    if kind is str or not isinstance(value, int | float) or isinstance(value, bool):
        return kind is str and isinstance(value, str)
    return math.isfinite(value) and (kind is float or (value >= 1 and value % 1 == 0))


def _number_or_text(text: str) -> int | float | str:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    return text.strip()
