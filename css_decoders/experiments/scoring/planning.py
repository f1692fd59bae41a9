"""From a task to its plan: which rows it has, how each is estimated, and what that costs."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import NamedTuple

from css_decoders.engines.stages import Need
from css_decoders.errors import UnsupportedError
from css_decoders.experiments.features import Feature, conflicts
from css_decoders.experiments.sampling.base import Assuming, Sampling
from css_decoders.experiments.sampling.exact import ExactSum, students_are_exact
from css_decoders.experiments.scoring.measures import measures_for
from css_decoders.experiments.scoring.plans import Entry, Plan
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import ML, Effort, Scorer
from css_decoders.experiments.sources.base import Source, power_of_two_below
from css_decoders.experiments.tasks.task import Student, Task
from css_decoders.problems.timeline import timeline_of
from css_decoders.results.diagnostics import noisy_observables
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import COUNT, MEASURE, POSTERIOR

# A student whose parts are not the teacher's needs one table over all classes.
_MAX_JOINT_OBSERVABLES = 12
_JOINT_ENTRIES = 2**20
_SECONDS_PER_SCORE = 1e-7


class _Quantity(NamedTuple):
    """What one row measures, under which noise, and for which student if any."""

    scorer: Scorer
    assumed: Source
    student: Student | None = None


def plan_task(task: Task) -> Plan:
    """Plan every row of a task, without compiling. Only rare-event sampling runs a trial."""
    method, teacher = task.method, task.teacher
    inferences = Inferences(teacher, method.engine, method.options)
    notes: list[str] = []
    quantities = list(_applicable(task, inferences, notes))
    if not quantities:
        raise UnsupportedError(" ".join(notes))

    decoders = [Assuming(scorer, assumed) for scorer, assumed, _ in quantities]
    sampling = method.sampling
    if sampling.seeded and teacher.always_summed and students_are_exact(inferences, decoders):
        sampling = ExactSum()
    evidence = sampling.needs_evidence
    need = Need.POSTERIOR if evidence else method.need
    inferences = replace(inferences, evidence=evidence, need=need)
    sampling = sampling.planned(inferences, decoders)

    truth = None
    wanted = sampling.needs_posterior or any(scorer.uses_posterior for scorer, _ in decoders)
    if teacher.has_posterior(wanted=wanted):
        truth = ML.effort(inferences, teacher)
        quantities += _measures(task, inferences, sampling, notes)
    if Feature.RECORDED in task.features and not _gives_ml_posteriors(task):
        notes.append(
            "The model is not checked against the shots: that needs ml and its posteriors."
        )
    if not teacher.faithful:
        notes.append(
            f"Stim's error model only approximates the noise of {task.point.code}, which has "
            "exclusive outcomes. Decoders assume the model, but the shots do not come from it."
        )
    return _Layout(task, inferences, sampling, truth).plan(quantities, notes)


def _gives_ml_posteriors(task: Task) -> bool:
    return ML.name in task.method.decoders and task.method.need is not Need.CHOICE


def _applicable(task: Task, inferences: Inferences, notes: list[str]) -> Iterator[_Quantity]:
    """Yield each decoder that applies, for the teacher and each student, and note the others."""
    # Codes that are listed together share a name.
    place = task.point.code + f" n={task.point.qubits}" * (
        "/" in task.point.code and bool(task.point.qubits)
    )
    if task.teacher.twirled != task.teacher:
        place += f", {task.point.variant}"
    for student in (None, *task.students):
        noise = student.assumed if student else task.teacher
        for scorer in noise.scorers(task.method.scorers):
            if student and scorer.kind == MEASURE:
                continue
            assumed = scorer.assumption(noise)
            if not (reason := _refusal(scorer, inferences, assumed)):
                yield _Quantity(scorer, assumed, student)
            elif f"No {scorer.name} for {place}: {reason}" not in notes:
                assuming = f" assuming {student.name}" if student else ""
                notes.append(f"No {scorer.name} for {place}{assuming}: {reason}")


def _refusal(scorer: Scorer, inferences: Inferences, assumed: Source) -> str:
    """Return why a decoder has no row. An engine that refuses ends the whole run instead."""
    reason = assumed.refusal(scorer.name)
    if not (reason or scorer.uses_posterior):
        try:
            scorer.effort(inferences, assumed)
        except UnsupportedError as refusal:
            return str(refusal)
    return reason


def _measures(
    task: Task, inferences: Inferences, sampling: Sampling, notes: list[str]
) -> list[_Quantity]:
    """Return T′ and I′, or note why there are none."""
    for _, feature, reason in conflicts(task.features | {Feature.MEASURES}):
        notes.append(f"No T′ or I′ with {feature.words}. {reason}")
        return []
    offered = filter(sampling.offers, measures_for(inferences))
    return [_Quantity(measure, task.teacher) for measure in offered]


@dataclass(frozen=True)
class _Layout:
    """What all rows of a task share. `truth` is the effort of the true posterior, if it has one."""

    task: Task
    inferences: Inferences
    sampling: Sampling
    truth: Effort | None

    def plan(self, quantities: Sequence[_Quantity], notes: Sequence[str]) -> Plan:
        efforts = [scorer.effort(self.inferences, assumed) for scorer, assumed, _ in quantities]
        entries = [
            Entry(self._identity(each, effort), each.scorer, each.assumed, self._fit(each, effort))
            for each, effort in zip(quantities, efforts, strict=True)
        ]
        chunk = self._largest_chunk
        if self.truth is None:
            # No posterior is shared, so one size serves all, and the shots are drawn once.
            chunk = min(entry.chunk for entry in entries)
            entries = [entry._replace(chunk=chunk) for entry in entries]
        return Plan(
            inferences=self.inferences,
            sampling=self.sampling,
            entries=tuple(entries),
            estimator=self._estimator(ML, self.task.teacher) if self.truth else "",
            chunk=chunk,
            cost=self.sampling.cost(self._seconds_to_score(quantities, efforts)),
            could_count=self._could_count,
            notes=tuple(notes),
        )

    @property
    def _could_count(self) -> bool:
        counting = self.task.features - {Feature.RULES} | {Feature.COUNT}
        has_ml = _gives_ml_posteriors(self.task)
        # An exact posterior costs little more than ML's choice, and lowers the variance.
        is_costly = self.truth is not None and not self.truth.exact
        return has_ml and is_costly and not any(conflicts(counting))

    def _seconds_to_score(self, quantities: Sequence[_Quantity], efforts: list[Effort]) -> float:
        """Return the cost of one shot, in which rules under one noise share their posterior."""
        costs = {(self.task.teacher, ""): self.truth.cost} if self.truth else {}
        for (scorer, assumed, _), effort in zip(quantities, efforts, strict=True):
            costs[assumed, "" if scorer.uses_posterior else scorer.name] = effort.cost
        return sum(costs.values()) + _SECONDS_PER_SCORE * len(quantities)

    @cached_property
    def _largest_chunk(self) -> int:
        limit = self.sampling.largest_chunk(self.task.teacher)
        return power_of_two_below(min(limit, self.truth.chunk)) if self.truth else limit

    def _fit(self, quantity: _Quantity, effort: Effort) -> int:
        """Return the chunk of one row."""
        limit = min(self._largest_chunk, effort.chunk)
        if self._has_own_posterior(quantity.scorer, quantity.assumed) and self._joint_table_fits:
            limit = min(limit, _JOINT_ENTRIES >> quantity.assumed.problem.num_observables)
        return power_of_two_below(limit)

    def _has_own_posterior(self, scorer: Scorer, assumed: Source) -> bool:
        return scorer.uses_posterior and assumed != self.task.teacher

    @property
    def _joint_table_fits(self) -> bool:
        return self.task.teacher.problem.num_observables <= _MAX_JOINT_OBSERVABLES

    def _estimator(self, scorer: Scorer, assumed: Source) -> str:
        if self.sampling.estimator or self.inferences.need is Need.CHOICE:
            return self.sampling.estimator or COUNT
        trusted = self.truth is not None and self.truth.exact and self.task.teacher.faithful
        comparable = self._joint_table_fits or not self._has_own_posterior(scorer, assumed)
        return POSTERIOR if trusted and comparable else scorer.fallback

    def _identity(self, quantity: _Quantity, effort: Effort) -> RowIdentity:
        (scorer, assumed, student), teacher = quantity, self.task.teacher
        efforts = [effort, self.truth] if self.truth else [effort]
        labels = self._labels | scorer.labels
        labels |= {
            "student_noise": student.name if student else "",
            "student_p": student.p if student else None,
            "engine": effort.engine,
            "estimator": self._estimator(scorer, assumed),
            "approximate": effort.exact is not None and not (effort.exact and assumed.faithful),
        }
        settings = scorer.settings | effort.settings | efforts[-1].settings
        if self.inferences.need is Need.CHOICE and self.truth:
            settings |= {"likeliest": True}
        approximate = any(each.exact is False for each in efforts)
        identity = RowIdentity(
            labels=labels,
            teacher=teacher.digest,
            student=assumed.digest,
            # Rows are paired with ML, if that can run.
            teacher_engine=self.truth.engine if self.truth and not teacher.refusal(ML.name) else "",
            options=self.task.method.options.given() if approximate else {},
            resolution=max(each.resolution for each in efforts),
            syndromes=None,
            settings=settings,
        )
        return self.sampling.identity(identity, scorer)

    @cached_property
    def _labels(self) -> dict[str, object]:
        teacher = self.task.teacher
        return asdict(self.task.point) | {
            "observables": teacher.problem.num_observables,
            "noisy_observables": noisy_observables(timeline_of(teacher.averaged).short),
            "sampling": self.sampling.label,
        }
