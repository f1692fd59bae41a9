"""The points of the plane that have been sampled, and the tasks that sample them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from css_decoders.analysis.phases.boundary import refinement
from css_decoders.analysis.phases.cuts import Cut
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.method import Method
from css_decoders.results.results import Results

# Matching depends little on the rate that it assumes, and costs more than every rule together. It
# therefore runs once for each teacher, with the true noise.
REFERENCE = "mwpm"


class Survey:
    """The students at each teacher rate, which start as a full grid and grow near boundaries."""

    def __init__(
        self, subject: Codes, method: Method, teachers: Sequence[float], students: Sequence[float]
    ) -> None:
        self._subject, self._method = subject, method
        self._students = defaultdict(set, {teacher: set(students) for teacher in teachers})
        self._references = set(teachers) if REFERENCE in method.decoders else set()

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
        rules = tuple(scorer for scorer in self._method.scorers if scorer.name != REFERENCE)
        taught = replace(self._method, scorers=rules)
        tasks = [
            task
            for p, rates in sorted(self._students.items())
            for task in self._taught(sorted(rates)).tasks([p], taught)
        ]
        students = runner.run(tasks, stop)
        alone = self._taught([])
        tasks = [task for p in sorted(self._references) for task in alone.tasks([p], self._method)]
        references = runner.run(tasks, stop) if tasks else Results(())
        return Results(
            rows=(*students.rows, *(row for row in references.rows if row.quantity == REFERENCE)),
            notes=tuple(dict.fromkeys(students.notes + references.notes)),
        )

    def _taught(self, rates: Sequence[float]) -> Codes:
        """Return the subject with these students, who all share the teacher's shots."""
        noise = self._subject.student_noise if rates else None
        return replace(self._subject, student_rates=rates, student_noise=noise)
