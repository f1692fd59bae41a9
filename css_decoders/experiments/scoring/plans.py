"""Turn a task into the rows that it yields and the batches that it takes, or refuse it."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

from css_decoders.errors import UnsupportedError
from css_decoders.experiments.scoring import scorers
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.replicas import Replicas, plan_replicas
from css_decoders.experiments.scoring.scorers import Effort, Scorer
from css_decoders.experiments.tasks.sources import Source, power_of_two_below
from css_decoders.experiments.tasks.task import Student, Task
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import EXACT, POSTERIOR, RARE

_MAX_EXACT_RANK = 40
# A student whose parts are not the teacher's needs one table over all classes.
_MAX_JOINT_OBSERVABLES = 12
_JOINT_ENTRIES = 2**20
_SECONDS_PER_SCORE = 1e-7
# A batch is one chunk at first, and later up to this share of the shots before it.
_BATCH_SHARE = 1 / 256
_MAX_CHUNKS_PER_BATCH = 128


class Entry(NamedTuple):
    """One row: its scorer, the noise that this assumes, and the shots that it takes at once."""

    identity: RowIdentity
    scorer: Scorer
    assumed: Source
    chunk: int


@dataclass(frozen=True)
class Plan:
    """All that a worker needs to score any of a task's shots.

    Attributes:
        with_posterior: whether the teacher's posterior is computed.
        syndromes: how many an exact sum has, or None if shots are sampled.
        replicas: how rare events are sampled, if they are. A "shot" is then a whole replica.
        chunk: the shots that are held in memory at once. It divides the teacher's block, and the
            chunk of each entry divides it. No baseline or student changes it, so none changes the
            sums of another row.
        cost: estimated seconds a shot.
        notes: why some quantities have no entry.
    """

    inferences: Inferences
    entries: tuple[Entry, ...]
    with_posterior: bool
    syndromes: int | None
    replicas: Replicas | None
    chunk: int
    cost: float
    notes: tuple[str, ...]

    def batches(self, shots: int) -> Iterator[range]:
        """Cut a run into the units that are stored. They grow, to keep a long run's store small."""
        start = 0
        while start < shots:
            stop = min(start + self.chunk * self.chunks_in_batch(start), shots)
            yield range(start, stop)
            start = stop

    def chunks_in_batch(self, start: int) -> int:
        """Return how many chunks a batch has that starts at this shot."""
        return power_of_two_below(min(start / self.chunk * _BATCH_SHARE, _MAX_CHUNKS_PER_BATCH))


def plan_task(task: Task) -> Plan:
    """Plan every decoder of a task, without compiling. Only rare-event sampling runs a trial."""
    return _Planner(task).plan()


class _Planner:
    def __init__(self, task: Task) -> None:
        self.task, self.teacher, self.method = task, task.teacher, task.method
        self.rare = self.method.sampling == RARE
        self.has_rules = any(scorer.uses_posterior for scorer in self.method.scorers)
        self.inferences = Inferences(self.teacher, self.method.engine, self.method.options)
        self.syndromes = self._syndromes_to_sum()
        self.inferences = replace(self.inferences, evidence=self.syndromes is not None)
        self.rare &= self.syndromes is None
        self.replicas: Replicas | None = None
        self.notes: list[str] = []
        self.costs: dict[object, float] = {}
        self.truth: Effort | None = None
        self.chunk = 1 if self.rare else self.teacher.block_size
        if self.has_rules or self.syndromes or self.rare or self.teacher.sampler:
            self.truth = self._effort(scorers.INFORMATION, self.teacher)
            self.chunk = self._chunk_for(self.truth, self.teacher)

    def plan(self) -> Plan:
        decoders = list(self._decoders(None, self.teacher))
        for student in self.task.students:
            decoders += self._decoders(student, student.assumed)
        if not decoders:
            raise UnsupportedError(" ".join(self.notes))
        if self.rare:
            contestants = [(scorer, assumed) for scorer, _, assumed in decoders]
            self.replicas = plan_replicas(self.inferences, contestants)
        entries = [self._entry(*decoder) for decoder in decoders]
        entries += (self._entry(measure, None, self.teacher) for measure in self._measures())
        if not self.teacher.faithful:
            self.notes.append(
                f"Stim's error model only approximates the noise of {self.task.point.code}, which "
                "has exclusive outcomes. Decoders assume the model; shots come from the circuit."
            )
        if self.truth is None:
            # Counts are whole numbers, so where they are cut cannot change their sums.
            self.chunk = min(entry.chunk for entry in entries)
            entries = [entry._replace(chunk=self.chunk) for entry in entries]
        return Plan(
            inferences=self.inferences,
            entries=tuple(entries),
            with_posterior=self.truth is not None,
            syndromes=self.syndromes,
            replicas=self.replicas,
            chunk=self.chunk,
            cost=self._cost(sum(self.costs.values()) + _SECONDS_PER_SCORE * len(entries)),
            notes=tuple(self.notes),
        )

    def _cost(self, of_scoring: float) -> float:
        replicas = self.replicas
        return of_scoring if replicas is None else replicas.cost + replicas.samples * of_scoring

    def _syndromes_to_sum(self) -> int | None:
        if not self.method.exact:
            return 1 if self.teacher.noiseless and self._students_are_exact() else None
        rank = self.teacher.syndrome_rank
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
        students = self.task.students if self.has_rules else []
        return all(self.inferences.of(student.assumed).exact for student in students)

    def _decoders(
        self, student: Student | None, told: Source
    ) -> Iterator[tuple[Scorer, Student | None, Source]]:
        asked = list(self.method.scorers)
        if told.sampler and "ml" in self.method.decoders and scorers.TWIRLED_ML not in asked:
            asked.insert(
                sum(scorer.kind == scorers.Rule.kind for scorer in asked), scorers.TWIRLED_ML
            )
        for scorer in asked:
            assumed = scorer.assumption(told)
            try:
                self._check_applies(scorer, assumed)
            except UnsupportedError as refusal:
                self._note_refusal(scorer.name, student, refusal)
                continue
            yield scorer, student, assumed

    def _check_applies(self, scorer: Scorer, assumed: Source) -> None:
        """Raise if a decoder loses its row. An engine that refuses ends the whole run instead."""
        if assumed.secret:
            raise UnsupportedError(
                "with a spread of angles the channel is mixed, and its exact posterior is out of "
                "reach here. twirled-ml and matching apply, and `recover` has ML for small codes."
            )
        if not scorer.uses_posterior:
            self._effort(scorer, assumed)

    def _note_refusal(self, name: str, student: Student | None, refusal: Exception) -> None:
        subject = f"No {name} for {self.task.point.code}"
        if self.teacher.sampler:
            subject += f", {self.task.point.variant}"
        if student is None:
            self.notes.append(f"{subject}: {refusal}")
        elif f"{subject}: {refusal}" not in self.notes:
            self.notes.append(f"{subject} assuming {student.name}: {refusal}")

    def _measures(self) -> Iterator[Scorer]:
        # T′ and I′ of a coherent error are not those of the classes' probabilities.
        if self.truth is None or self.teacher.sampler:
            return
        yield from (scorers.TRACE_DISTANCE, scorers.INFORMATION)
        # Weighted samples resolve only what is near zero, and the root purity is near one.
        if not self.rare:
            yield scorers.ROOT_PURITY

    @property
    def _joint_table_fits(self) -> bool:
        return self.teacher.problem.num_observables <= _MAX_JOINT_OBSERVABLES

    def _effort(self, scorer: Scorer, assumed: Source) -> Effort:
        effort = scorer.effort(self.inferences, assumed)
        self.costs[assumed, scorer.uses_posterior or scorer.name] = effort.cost
        return effort

    def _chunk_for(self, effort: Effort, assumed: Source) -> int:
        limits = [self.chunk, effort.chunk]
        if assumed != self.teacher and effort.exact is not None and self._joint_table_fits:
            limits.append(_JOINT_ENTRIES >> assumed.problem.num_observables)
        return power_of_two_below(min(limits))

    def _estimator(self, scorer: Scorer, assumed: Source) -> str:
        if self.syndromes:
            return EXACT
        trusted = self.truth is not None and self.truth.exact and self.teacher.faithful
        comparable = assumed == self.teacher or self._joint_table_fits or not scorer.uses_posterior
        return POSTERIOR if trusted and comparable else scorer.fallback

    def _entry(self, scorer: Scorer, student: Student | None, assumed: Source) -> Entry:
        effort, truth = self._effort(scorer, assumed), self.truth
        labels = asdict(self.task.point) | scorer.labels
        labels |= {
            "student_noise": student.name if student else "",
            "student_p": student.p if student else None,
            "engine": effort.engine,
            "estimator": self._estimator(scorer, assumed),
            "approximate": effort.exact is not None and not (effort.exact and assumed.faithful),
            "observables": self.teacher.problem.num_observables,
        }
        settings = scorer.settings
        resolution = max(truth.resolution if truth else 0.0, effort.resolution)
        if self.replicas is not None:
            labels["sampling"] = RARE
            settings |= {"replicas": self.replicas.settings}
            # Pairs leave out the syndromes that rounding hides, which only a root would miss.
            if self.replicas.by_pairs and scorer.tail_power == 1:
                resolution = 0.0
        all_exact = effort.exact is not False and (truth is None or truth.exact)
        identity = RowIdentity(
            labels=labels,
            teacher=self.teacher.digest,
            student=assumed.digest,
            # A posterior that knows of the errors is no ML decoder to pair others with.
            teacher_engine=truth.engine if truth and not self.teacher.secret else "",
            options={} if all_exact else self.method.options.given(),
            resolution=resolution,
            syndromes=self.syndromes,
            settings=settings,
        )
        return Entry(identity, scorer, assumed, self._chunk_for(effort, assumed))
