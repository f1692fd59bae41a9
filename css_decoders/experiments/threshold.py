"""A threshold run, from codes and noise to fits."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.analysis.series import family_name
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.engines.options import takes_engine_options
from css_decoders.experiments.comparison import DEFAULT_SHOTS
from css_decoders.experiments.crossing_search import search
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.tasks.task import (
    DEFAULT_DECODERS,
    Method,
    Student,
    Task,
    code_tasks,
    pauli_variants,
)
from css_decoders.noise.kraus import Noise
from css_decoders.results.results import Results
from lattices import CSSCode

_ANY_RATE = 0.001

NoiseOfRate = Callable[[float], Noise]


@takes_engine_options
def threshold(
    codes: Iterable[CSSCode],
    noise: NoiseOfRate,
    *,
    p: ArrayLike | None = None,
    decoders: Iterable[str | float] = DEFAULT_DECODERS,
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
) -> Thresholds:
    """Return the threshold of each decoder and of T′ and I′, with the rows that were fitted.

    Args:
        codes: two or more codes of one family, with different distances.
        noise: a function from the swept parameter to a noise model, such as BitFlip.
        p: the values to sweep. Without them a short search finds the crossing first.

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
    return run_threshold(codes, noise, p, method, stop, start)


def run_threshold(
    codes: Iterable[CSSCode],
    noise: NoiseOfRate,
    p: ArrayLike | None,
    method: Method,
    stop: Stop,
    start_runner: Callable[[], Runner],
) -> Thresholds:
    """Check the input, and only then start the runner, sample and fit."""
    family, rates = checked_family(codes), None if p is None else checked_rates(p, noise, "p")
    variants = variants_of(noise, rates[0] if rates else _ANY_RATE)
    with start_runner() as runner:

        def measure(chosen: Sequence[str], rates: Sequence[float], stop: Stop) -> Results:
            tasks = [
                task
                for variant in chosen
                for p in rates
                for task in family_tasks(family, noise, variant, p, method)
            ]
            tasks.sort(key=lambda task: (chosen.index(task.point.variant), task.point.distance))
            return runner.run(tasks, stop)

        if rates is None:
            allowed = partial(allows, noise)
            parts = [search(partial(measure, [name]), allowed, stop) for name in variants]
        else:
            parts = [measure(variants, rates, stop)]
    return Thresholds.of(_joined(parts), parameter=getattr(noise, "parameter", "p"))


def checked_family(codes: Iterable[CSSCode]) -> list[CSSCode]:
    """Return the codes by distance, or raise if their curves could not show a crossing."""
    family = [codes] if isinstance(codes, CSSCode) else list(codes)
    distances = [code.distance for code in family]
    if len(family) < 2 or None in distances or len(set(distances)) < len(family):
        raise ValueError(
            f"The distances are {distances}, but a threshold is where the curves of two or more "
            "different distances cross. Give, say, --distance 9,13,17, or in Python several codes, "
            "each with its distance. For a single code, use compare."
        )
    return sorted(family, key=lambda code: code.distance or 0)


def family_tasks(
    codes: Sequence[CSSCode],
    noise: NoiseOfRate,
    variant: str,
    p: float,
    method: Method,
    students: Sequence[Student] = (),
) -> Iterator[Task]:
    """Yield a task for each code, named such that their rows fall into one series."""
    names = dict.fromkeys(family_name(code.name or "code") for code in codes)
    for code in codes:
        name = code.name if code.name and len(names) == 1 else "/".join(names)
        for task in code_tasks(code, noise, p, method, students):
            if task.point.variant == variant:
                yield replace(task, point=replace(task.point, code=name))


def checked_rates(rates: ArrayLike, noise: NoiseOfRate, name: str) -> list[float]:
    """Return the distinct rates in order, or raise if the noise refuses one."""
    values: list[float] = np.unique(np.array(rates, dtype=float)).tolist()
    if not values:
        raise ValueError(f"{name} is empty. Give some rates.")
    for value in values:
        variants_of(noise, value)
    return values


def variants_of(noise: NoiseOfRate, p: float = _ANY_RATE) -> list[str]:
    """Return the labels of the Pauli noises that stand for a swept noise."""
    if isinstance(noise, Noise):
        raise TypeError(
            f"The noise is {noise!r}, at one rate. Pass a function of the rate, such as BitFlip "
            "itself or lambda p: Biased(p, bias=10)."
        )
    return list(pauli_variants(noise, p)[1])


def allows(noise: NoiseOfRate, p: float) -> bool:
    """Return whether a search may sample the noise at p."""
    try:
        noise(p)
    except ValueError:
        return False
    return p >= 0


def _joined(parts: Sequence[Results]) -> Results:
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    return Results(tuple(row for part in parts for row in part.rows), tuple(notes))
