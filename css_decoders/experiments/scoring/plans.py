"""Turn a task into the series that it yields and the batches that it takes, or refuse it."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import NamedTuple

from css_decoders.baselines.registry import BASELINES
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.rules import rule_alpha
from css_decoders.errors import UnsupportedError
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.tasks.sources import Source, power_of_two_below
from css_decoders.experiments.tasks.task import Method, Student, Task
from css_decoders.results.estimators import RowIdentity
from css_decoders.results.rows import (
    COUNT,
    EXACT,
    MEASURES,
    POSTERIOR,
    TRACE_DISTANCE,
    TRUE_CLASS,
)

_MAX_EXACT_RANK = 40
# T′, and a student whose parts are not the teacher's, need one table over all classes.
_MAX_JOINT_OBSERVABLES = 12
_JOINT_ENTRIES = 2**20
_BASELINE_SECONDS = 1.0
_SECONDS_PER_SCORE = 1e-7
# A batch is one chunk at first, and later up to this share of the shots before it.
_BATCH_SHARE = 1 / 256
_MAX_CHUNKS_PER_BATCH = 128


class Entry(NamedTuple):
    """A series, and the noise that its decoder assumes."""

    series: RowIdentity
    assumed: Source


@dataclass(frozen=True)
class Plan:
    """All that a worker needs to score any of a task's shots.

    Attributes:
        with_posterior: whether the teacher's posterior is computed.
        syndromes: how many an exact sum has, or None if shots are sampled.
        chunk: the shots that are held in memory at once. It divides the teacher's block.
        cost: estimated seconds a shot.
        notes: why some quantities have no entry.
    """

    teacher: Source
    method: Method
    entries: tuple[Entry, ...]
    with_posterior: bool
    syndromes: int | None
    chunk: int
    cost: float
    notes: tuple[str, ...]

    def inference(self, source: Source) -> Inference:
        """Return the planned posterior of the teacher or of a student."""
        return _inference(
            source, self.method, self.syndromes is not None and source == self.teacher
        )

    def batches(self, shots: int) -> Iterator[range]:
        """Cut a run into the units that are stored. They grow, to keep a long run's store small."""
        start = 0
        while start < shots:
            chunks = min(start / self.chunk * _BATCH_SHARE, _MAX_CHUNKS_PER_BATCH)
            stop = min(start + self.chunk * power_of_two_below(chunks), shots)
            yield range(start, stop)
            start = stop


def plan_task(task: Task) -> Plan:
    """Plan every decoder of a task, without compiling or sampling."""
    return _Planner(task).plan()


class _Planner:
    def __init__(self, task: Task) -> None:
        self.task, self.teacher, self.method = task, task.teacher, task.method
        if not self.teacher.problem.num_observables:
            raise ValueError(
                f"{task.point.code} has no logical observable, so no decoder can fail. Give a code "
                "with k of 1 or more, or a circuit with OBSERVABLE_INCLUDE."
            )
        self.students = [
            (student, self.teacher.assuming(student.noise)) for student in task.students
        ]
        self.has_rules = any(name not in BASELINES for name in self.method.decoders)
        self.syndromes = self._syndromes_to_sum()
        self.posterior = None
        if self.has_rules or self.syndromes:
            self.posterior = _inference(self.teacher, self.method, self.syndromes is not None)
        self.notes: list[str] = []
        self.costs: dict[object, float] = {}
        self.chunk = self.teacher.block_size

    def plan(self) -> Plan:
        entries = list(self._decoders(None, self.teacher))
        for student, assumed in self.students:
            entries += self._decoders(student, assumed)
        if not entries:
            raise UnsupportedError(" ".join(self.notes))
        if self.posterior is not None:
            entries += self._measures(self.posterior)
        if not self.teacher.faithful:
            self.notes.append(
                f"Stim's error model only approximates the noise of {self.task.point.code}, which "
                "has exclusive outcomes. Decoders assume the model; shots come from the circuit."
            )
        return Plan(
            teacher=self.teacher,
            method=self.method,
            entries=tuple(entries),
            with_posterior=self.posterior is not None,
            syndromes=self.syndromes,
            chunk=self.chunk,
            cost=sum(self.costs.values()) + _SECONDS_PER_SCORE * len(entries),
            notes=tuple(self.notes),
        )

    def _syndromes_to_sum(self) -> int | None:
        if not self.method.exact:
            whole = prepared.decomposition(self.teacher)
            noiseless = not whole.parts and whole.silent is None and self.teacher.faithful
            return 1 if noiseless and self._students_are_exact() else None
        rank = prepared.reachable(self.teacher).rank
        if rank > _MAX_EXACT_RANK:
            raise UnsupportedError(
                f"An exact sum for {self.task.point.code} has 2^{rank} syndromes, about "
                f"10^{rank * math.log10(2):.0f}. Sample shots instead, or take a smaller code."
            )
        if not (self.teacher.faithful and self._students_are_exact()):
            raise UnsupportedError(
                "An exact sum needs exact posteriors, but a student's engine or Stim's model of "
                "the circuit is approximate. Sample shots instead."
            )
        return 1 << rank

    def _students_are_exact(self) -> bool:
        students = self.students if self.has_rules else []
        return all(_inference(assumed, self.method, False).exact for _, assumed in students)

    def _decoders(self, student: Student | None, assumed: Source) -> Iterator[Entry]:
        for name in self.method.decoders:
            if name not in BASELINES:
                yield self._rule(name, student, assumed)
                continue
            try:
                baseline = prepared.baseline(assumed, name)
            except UnsupportedError as refusal:
                self._note_refusal(name, student, refusal)
                continue
            self.costs[assumed, name] = baseline.cost
            self._limit_chunk(_BASELINE_SECONDS / max(baseline.cost, 1e-9))
            yield self._entry(name, student, assumed, baseline.library, self._estimator(COUNT))

    def _note_refusal(self, name: str, student: Student | None, refusal: Exception) -> None:
        subject = f"No {name} for {self.task.point.code}"
        if student is None:
            self.notes.append(f"{subject}: {refusal}")
        elif f"{subject}: {refusal}" not in self.notes:
            self.notes.append(f"{subject} assuming {student.name}: {refusal}")

    def _rule(self, name: str, student: Student | None, assumed: Source) -> Entry:
        own = assumed == self.teacher
        inference = _inference(assumed, self.method, own and self.syndromes is not None)
        self._account_for(assumed, inference)
        estimator = self._estimator(TRUE_CLASS)
        if not own and not self._joint_table_fits(assumed) and estimator == POSTERIOR:
            estimator = TRUE_CLASS
        power = min(rule_alpha(name), 1)
        return self._entry(name, student, assumed, inference.engine, estimator, inference, power)

    def _measures(self, inference: Inference) -> Iterator[Entry]:
        self._account_for(self.teacher, inference)
        several = len(prepared.decomposition(self.teacher).parts) > 1
        for name in MEASURES:
            if name == TRACE_DISTANCE and several and not self._joint_table_fits(self.teacher):
                self.notes.append(
                    f"No T′ for {self.task.point.code}: it needs a table of all "
                    f"2^{self.teacher.problem.num_observables} classes for each shot."
                )
                continue
            estimator = EXACT if self.syndromes else POSTERIOR
            power = 0.5 if name == TRACE_DISTANCE else 1
            yield self._entry(
                name, None, self.teacher, inference.engine, estimator, inference, power
            )

    def _estimator(self, without_exact_posterior: str) -> str:
        if self.syndromes:
            return EXACT
        trusted = self.posterior is not None and self.posterior.exact and self.teacher.faithful
        return POSTERIOR if trusted else without_exact_posterior

    def _joint_table_fits(self, assumed: Source) -> bool:
        """Return whether a table over all classes is affordable, and if so make room for it."""
        observables = assumed.problem.num_observables
        if observables <= _MAX_JOINT_OBSERVABLES:
            self._limit_chunk(_JOINT_ENTRIES >> observables)
        return observables <= _MAX_JOINT_OBSERVABLES

    def _account_for(self, source: Source, inference: Inference) -> None:
        self.costs[source] = inference.cost
        self._limit_chunk(next(inference.chunks(self.chunk)).stop)

    def _limit_chunk(self, shots: float) -> None:
        self.chunk = power_of_two_below(min(self.chunk, shots))

    def _entry(
        self,
        quantity: str,
        student: Student | None,
        assumed: Source,
        engine: str,
        estimator: str,
        inference: Inference | None = None,
        power: float = 1,
    ) -> Entry:
        """`power` is that of a small class probability in the quantity."""
        used = [planned for planned in (inference, self.posterior) if planned is not None]
        approximate = inference is not None and not (inference.exact and assumed.faithful)
        labels = asdict(self.task.point) | {
            "student_noise": (student.name or type(student.noise).__name__) if student else "",
            "student_p": None if student is None or student.p is None else float(student.p),
            "quantity": quantity,
            "engine": engine,
            "estimator": estimator,
            "approximate": approximate,
            "observables": self.teacher.problem.num_observables,
        }
        options = {} if all(planned.exact for planned in used) else asdict(self.method.options)
        series = RowIdentity(
            labels=labels,
            teacher=self.teacher.digest,
            student=assumed.digest,
            teacher_engine=self.posterior.engine if self.posterior else "",
            options={name: int(value) for name, value in options.items() if value is not None},
            resolution=max(_rounding(self.posterior), _rounding(inference) ** power),
            syndromes=self.syndromes,
        )
        return Entry(series, assumed)


def _rounding(inference: Inference | None) -> float:
    """Return the resolution of exact engines. Approximate ones have their convergence figure."""
    return inference.resolution if inference is not None and inference.exact else 0.0


def _inference(source: Source, method: Method, evidence: bool) -> Inference:
    return prepared.inference(source, method.engine, method.options, evidence)
