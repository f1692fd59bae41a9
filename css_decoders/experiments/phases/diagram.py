"""A phase-diagram run: sample a grid, refine near the crossings, and place the boundaries."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial

from numpy.typing import ArrayLike

from css_decoders.analysis.phases.boundary import BoundaryPoint, Undetermined, place
from css_decoders.analysis.phases.cuts import cuts_of
from css_decoders.analysis.phases.proposition import check_proposition
from css_decoders.analysis.phases.results import PhaseDiagram
from css_decoders.engines.options import takes_engine_options
from css_decoders.experiments.comparison import DEFAULT_SHOTS
from css_decoders.experiments.phases import defaults
from css_decoders.experiments.phases.survey import REFERENCE, Setting, Survey
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop, checked_integer
from css_decoders.experiments.tasks.task import Method
from css_decoders.experiments.threshold import (
    NoiseOfRate,
    checked_family,
    checked_rates,
    variants_of,
)
from lattices import CSSCode


@takes_engine_options
def phase_diagram(
    codes: Iterable[CSSCode],
    noise: NoiseOfRate,
    *,
    teacher: ArrayLike = defaults.TEACHER_RATES,
    student: ArrayLike = defaults.STUDENT_RATES,
    student_noise: NoiseOfRate | None = None,
    variant: str | None = None,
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
    method = Method(decoders=decoders, engine=engine, exact=False, **options)
    stop = Stop.at(shots, failures, relative_error, default_shots=DEFAULT_SHOTS)
    start = partial(
        Runner,
        seed=seed,
        workers=workers,
        store=store,
        scheduler=scheduler,
        executor=executor,
        progress=progress,
    )
    setting = checked_setting(codes, noise, student_noise, variant, method)
    return run_phase_diagram(setting, teacher, student, refinements, stop, start)


def checked_setting(
    codes: Iterable[CSSCode],
    noise: NoiseOfRate,
    student_noise: NoiseOfRate | None,
    variant: str | None,
    method: Method,
) -> Setting:
    """Return the setting of a diagram, or say why it could have no boundary."""
    variants = variants_of(noise)
    if variant is not None and variant not in variants:
        choices = f"Choose from {', '.join(variants)}" if any(variants) else "Leave it out"
        raise ValueError(f"This noise has no variant {variant!r}. {choices}.")
    if method.decoders == (REFERENCE,):
        raise ValueError(f"{REFERENCE} is only a reference here. Add a student, such as petz.")
    return Setting(
        codes=checked_family(codes),
        teacher_noise=noise,
        student_noise=student_noise or noise,
        variant=variants[0] if variant is None else variant,
        method=method,
    )


def run_phase_diagram(
    setting: Setting,
    teacher: ArrayLike,
    student: ArrayLike,
    refinements: int,
    stop: Stop,
    start_runner: Callable[[], Runner],
) -> PhaseDiagram:
    """Check the rates, and only then start the runner, sample and fit."""
    teachers = checked_rates(teacher, setting.teacher_noise, "teacher")
    students = checked_rates(student, setting.student_noise, "student")
    if len(teachers) == len(students) == 1:
        raise ValueError(
            "One teacher and one student have no boundary. Give a range, or use compare."
        )
    rounds = checked_integer("refinements", refinements, least=0)
    survey = Survey(setting, teachers, students)
    with start_runner() as runner:
        results = survey.run(runner, stop)
        for _ in range(rounds):
            for cut in cuts_of(results.rows, teachers, students):
                survey.refine(cut)
            results = survey.run(runner, stop)
    same_family = setting.student_noise == setting.teacher_noise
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
