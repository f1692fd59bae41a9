"""The points of the plane that have been sampled, and the tasks that sample them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from css_decoders.analysis.phases.boundary import refinement
from css_decoders.analysis.phases.cuts import Cut
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.tasks.task import Method, Student, Task, noise_students
from css_decoders.experiments.threshold import NoiseOfRate, family_tasks, variants_of
from css_decoders.results.results import Results
from lattices import CSSCode

# Matching depends little on the rate that it assumes, and costs more than every rule together. It
# therefore runs once for each teacher, with the true noise.
REFERENCE = "mwpm"


@dataclass(frozen=True, kw_only=True)
class Setting:
    """All that defines a diagram, besides its rates."""

    codes: Sequence[CSSCode]
    teacher_noise: NoiseOfRate
    student_noise: NoiseOfRate
    variant: str
    method: Method

    def tasks(self, p: float, student_rates: Sequence[float], method: Method) -> Iterator[Task]:
        """Return one task for each code, in which all the students share the teacher's shots."""
        students = [self._student(rate) for rate in student_rates]
        return family_tasks(self.codes, self.teacher_noise, self.variant, p, method, students)

    def _student(self, rate: float) -> Student:
        variants = variants_of(self.student_noise, rate)
        index = variants.index(self.variant) if self.variant in variants else 0
        return noise_students(self.student_noise, rate)[index]


class Survey:
    """The students at each teacher rate, which start as a full grid and grow near boundaries."""

    def __init__(self, setting: Setting, teachers: Sequence[float], students: Sequence[float]):
        self._setting = setting
        self._students = defaultdict(set, {teacher: set(students) for teacher in teachers})
        self._references = set(teachers) if REFERENCE in setting.method.decoders else set()

    def refine(self, cut: Cut) -> None:
        """Add points around the crossings of a cut."""
        for rate in refinement(cut):
            teacher, student = cut.position(rate)
            if cut.quantity == REFERENCE:
                self._references.add(teacher)
            else:
                self._students[teacher] |= set() if cut.along == "matched" else {student}

    def run(self, runner: Runner, stop: Stop) -> Results:
        """Return the rows of every point so far. The runner recalls those that it has seen."""
        setting, method = self._setting, self._setting.method
        names = [name for name in method.decoders if name != REFERENCE]
        taught = Method(decoders=names, engine=method.engine, **vars(method.options))
        grid = sorted(self._students.items())
        tasks = [task for p, rates in grid for task in setting.tasks(p, sorted(rates), taught)]
        students = runner.run(tasks, stop)
        tasks = [task for p in sorted(self._references) for task in setting.tasks(p, [], method)]
        references = runner.run(tasks, stop) if tasks else Results(())
        return Results(
            rows=(*students.rows, *(row for row in references.rows if row.quantity == REFERENCE)),
            notes=tuple(dict.fromkeys(students.notes + references.notes)),
        )
