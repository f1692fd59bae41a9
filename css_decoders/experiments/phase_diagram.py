"""A phase-diagram run: sample a grid, refine near the crossings, and place the boundaries."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from css_decoders.analysis.phases.boundary import (
    BoundaryPoint,
    Cut,
    Undetermined,
    cuts_of,
    place,
    refinement,
)
from css_decoders.analysis.phases.proposition import check_proposition
from css_decoders.analysis.phases.results import PhaseDiagram
from css_decoders.experiments import defaults
from css_decoders.experiments.options import ExperimentOptions, takes_options
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop, checked_integer
from css_decoders.experiments.tasks.arguments import codes_of, listed
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.method import Method
from css_decoders.noise.family import NoiseOfRate
from css_decoders.results.results import Results, joined
from lattices import StabilizerCode

# Matching depends little on the rate that it assumes, and costs more than every rule together. It
# therefore runs once for each teacher, with the true noise.
REFERENCE = "mwpm"


@dataclass(frozen=True, kw_only=True)
class PhaseOptions(ExperimentOptions):
    """Those of any experiment, with Petz as the first decoder."""

    decoders: Iterable[str | float] = defaults.PHASE_DECODERS


@takes_options(PhaseOptions)
def phase_diagram(
    codes: Iterable[StabilizerCode],
    noise: NoiseOfRate,
    *,
    teacher: ArrayLike = defaults.TEACHER_RATES,
    student: ArrayLike = defaults.STUDENT_RATES,
    variant: str | None = None,
    refinements: int = defaults.REFINEMENTS,
    **keywords: Any,
) -> PhaseDiagram:
    """Return where each rule recovers when the true rate is p* and it assumes p_s.

    The decoders are the students' rules. "mwpm" is a reference, which knows the true noise.

    Args:
        codes: two or more codes of one family, with different distances.
        noise: a function from p* to the teacher's noise, such as BitFlip.
        teacher, student: the grid of p* and of p_s.
        variant: for a rotation, "undone" (the default), "twirled" or "undone-and-twirled".
        refinements: how many times to add rates around the crossings, along both axes.
    """
    options = PhaseOptions.of(keywords)
    method = options.method()
    if method.decoders == (REFERENCE,):
        raise ValueError(f"{REFERENCE} is only a reference here. Add a student, such as petz.")
    variants = None if variant is None else [variant]
    subject = codes_of(listed(codes), noise, options, variants=variants, one_student_variant=True)
    subject = subject.as_family().by_variant()[0]
    distances = [code.distance for code in subject.codes]
    if len({*distances} - {None}) < len(distances):
        raise ValueError(
            f"The distances are {distances}, but a phase diagram needs a different one for each "
            "code. Give them with --distance, or in Python as each code's distance."
        )
    assumed = replace(subject, noise=options.student_noise or noise)
    teachers = sorted(subject.checked_rates(teacher, "teacher") or ())
    students = sorted(assumed.checked_rates(student, "student") or ())
    if len(teachers) == len(students) == 1:
        raise ValueError(
            "One teacher and one student have no boundary. Give a range, or use compare."
        )
    passes = checked_integer("refinements", refinements, least=0)
    survey = Survey(subject, method, teachers, students)
    return options.run(lambda runner: survey.run(runner, options.stop, passes), survey.diagram)


class Survey:
    """The students at each teacher rate, which start as a full grid and grow near boundaries."""

    def __init__(
        self, subject: Codes, method: Method, teachers: Sequence[float], students: Sequence[float]
    ) -> None:
        self._subject, self._method, self._grid = subject, method, (teachers, students)
        self._students = defaultdict(set, {teacher: set(students) for teacher in teachers})
        self._references = set(teachers) if REFERENCE in method.decoders else set()

    def run(self, runner: Runner, stop: Stop, refinements: int) -> Results:
        """Sample the grid, and so many times add points around its crossings."""
        results = self._sample(runner, stop)
        for _ in range(refinements):
            for cut in cuts_of(results.rows, *self._grid):
                self._refine(cut)
            results = self._sample(runner, stop)
        return results

    def diagram(self, results: Results) -> PhaseDiagram:
        """Return the rows with the boundaries that they show."""
        same_family = self._subject.student_noise in (None, self._subject.noise)
        cuts = cuts_of(results.rows, *self._grid)
        found = [each for cut in cuts for each in place(cut, same_family=same_family)]
        boundary = tuple(each for each in found if isinstance(each, BoundaryPoint))
        return PhaseDiagram(
            results.rows,
            results.notes,
            boundary=boundary,
            undetermined=tuple(each for each in found if isinstance(each, Undetermined)),
            proposition=check_proposition(boundary, results.rows),
            teacher_grid=tuple(self._grid[0]),
            student_grid=tuple(self._grid[1]),
            same_family=same_family,
        )

    def _refine(self, cut: Cut) -> None:
        """Add points around the crossings of a cut."""
        for rate in refinement(cut):
            teacher, student = cut.position(rate)
            if cut.quantity == REFERENCE:
                self._references.add(teacher)
            else:
                self._students[teacher] |= set() if cut.along == "matched" else {student}

    def _sample(self, runner: Runner, stop: Stop) -> Results:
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
        rows = tuple(row for row in references.rows if row.quantity == REFERENCE)
        return joined(students, replace(references, rows=rows))

    def _taught(self, rates: Sequence[float]) -> Codes:
        """Return the subject with these students, who all share the teacher's shots."""
        noise = self._subject.student_noise if rates else None
        return replace(self._subject, student_rates=rates, student_noise=noise)
