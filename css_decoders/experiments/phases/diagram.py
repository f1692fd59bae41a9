"""A phase-diagram run: sample a grid, refine near the crossings, and place the boundaries."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

from numpy.typing import ArrayLike

from css_decoders.analysis.phases.boundary import BoundaryPoint, Undetermined, place
from css_decoders.analysis.phases.cuts import cuts_of
from css_decoders.analysis.phases.proposition import check_proposition
from css_decoders.analysis.phases.results import PhaseDiagram
from css_decoders.engines.options import takes_engine_options
from css_decoders.experiments.phases import defaults
from css_decoders.experiments.phases.survey import REFERENCE, Survey
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop, checked_integer
from css_decoders.experiments.tasks.arguments import checked_rates
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.method import Method
from css_decoders.experiments.tasks.subject import Rounds
from css_decoders.experiments.threshold import as_family
from css_decoders.noise.family import NoiseOfRate
from lattices import StabilizerCode


@takes_engine_options
def phase_diagram(
    codes: Iterable[StabilizerCode],
    noise: NoiseOfRate,
    *,
    teacher: ArrayLike = defaults.TEACHER_RATES,
    student: ArrayLike = defaults.STUDENT_RATES,
    student_noise: NoiseOfRate | None = None,
    variant: str | None = None,
    rounds: Rounds = None,
    measurement_error: float | None = None,
    refinements: int = defaults.REFINEMENTS,
    decoders: Iterable[str | float] = defaults.DECODERS,
    engine: str = "auto",
    shots: int | None = None,
    failures: int | None = None,
    relative_error: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **options: int | None,
) -> PhaseDiagram:
    """Return where each rule recovers when the true rate is p* and it assumes p_s.

    Args:
        codes: two or more codes of one family, with different distances.
        noise: a function from p* to the teacher's noise, such as BitFlip.
        teacher, student: the grid of p* and of p_s.
        student_noise: a function from p_s to the noise that students assume, if not `noise`.
        variant: for a rotation, "undone" (the default), "twirled" or "undone-and-twirled".
        refinements: how many times to add rates around the crossings, along both axes.
        decoders: the students' rules. "mwpm" is a reference, which knows the true noise.

    The other options are those of `compare`.
    """
    method = Method.of(decoders, engine=engine, options=options)
    if method.decoders == (REFERENCE,):
        raise ValueError(f"{REFERENCE} is only a reference here. Add a student, such as petz.")
    stop = Stop.at(shots, failures, relative_error)
    subject = as_family(
        Codes(
            codes=[codes] if isinstance(codes, StabilizerCode) else list(codes),
            noise=noise,
            variants=None if variant is None else [variant],
            rounds=rounds,
            measurement_error=measurement_error,
            student_noise=student_noise,
        )
    )
    variant = subject.variant_names()[0]
    subject = replace(subject, variants=[variant], student_variant=variant)
    teachers = sorted(checked_rates(subject, teacher, "teacher") or ())
    students = sorted(
        checked_rates(replace(subject, noise=student_noise or noise), student, "student") or ()
    )
    if len(teachers) == len(students) == 1:
        raise ValueError(
            "One teacher and one student have no boundary. Give a range, or use compare."
        )
    passes = checked_integer("refinements", refinements, least=0)
    survey = Survey(subject, method, teachers, students)
    with Runner(seed, workers, store, scheduler, executor, progress) as runner:
        results = survey.run(runner, stop)
        for _ in range(passes):
            for cut in cuts_of(results.rows, teachers, students):
                survey.refine(cut)
            results = survey.run(runner, stop)
    same_family = student_noise in (None, noise)
    cuts = cuts_of(results.rows, teachers, students)
    found = [each for cut in cuts for each in place(cut, same_family=same_family)]
    boundary = tuple(each for each in found if isinstance(each, BoundaryPoint))
    return PhaseDiagram(
        results.rows,
        results.notes,
        boundary=boundary,
        undetermined=tuple(each for each in found if isinstance(each, Undetermined)),
        proposition=check_proposition(boundary, results.rows),
        teacher_grid=tuple(teachers),
        student_grid=tuple(students),
        same_family=same_family,
    )
