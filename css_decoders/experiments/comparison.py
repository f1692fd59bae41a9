"""Decoders side by side on the same shots."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.engines.options import takes_engine_options
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.tasks.sources import StimProgram
from css_decoders.experiments.tasks.task import (
    DEFAULT_DECODERS,
    Method,
    Student,
    Task,
    code_tasks,
    stim_task,
)
from css_decoders.noise.kraus import Noise
from css_decoders.noise.pauli import PauliNoise
from css_decoders.results.results import Results
from lattices import CSSCode

DEFAULT_SHOTS = 10_000


@takes_engine_options
def compare(
    code: CSSCode | Iterable[CSSCode] | StimProgram,
    noise: Noise | Callable[[float], Noise] | None = None,
    *,
    p: ArrayLike | None = None,
    students: Mapping[str, PauliNoise | StimProgram] | None = None,
    decoders: Iterable[str | float] = DEFAULT_DECODERS,
    engine: str = "auto",
    exact: bool = False,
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
) -> Results:
    """Return each decoder's failure rate, and T′ and I′, from one posterior for each shot.

    Args:
        code: one code or several, or a Stim circuit or error model, which needs no noise.
        noise, p: a model such as BitFlip(0.1), or a function such as BitFlip and its rates.
        students: other noises for the decoders to assume on the same shots, by name.
        decoders: "ml", "petz", "sw", numbers α, "mwpm", "mwpm-correlated" or "bposd".
        engine, bond_dimension, sweeps: as for `Decoder`.
        exact: sum over every syndrome instead of sampling.
        shots, failures, relative_error: each point stops at the first of these that it reaches.
            `shots` is 10,000 by default, or 10**8 if another is given.
        seed: selects the shots. The result does not depend on the workers.
        workers: local processes; by default, every available core.
        store: an SQLite file that keeps finished batches, so that the call can resume or extend.
        scheduler, executor: a Dask address, or a `concurrent.futures.Executor` or Dask client.
        progress: whether to show a progress bar when stderr is a terminal.

    >>> import lattices
    >>> from css_decoders import BitFlip
    >>> results = compare(lattices.repetition(3), BitFlip(0.1), exact=True)
    >>> round(results.row("ml").value, 12)
    0.028
    """
    if exact and (shots, failures, relative_error) != (None, None, None):
        raise ValueError("An exact sum takes no shots, failures or relative_error. Leave them out.")
    method = Method(decoders=decoders, engine=engine, exact=exact, **options)
    stop = Stop.at(shots, failures, relative_error, default_shots=DEFAULT_SHOTS)
    tasks = _tasks(code, noise, p, method, _students(students or {}))
    with Runner(
        seed=seed,
        workers=workers,
        store=store,
        scheduler=scheduler,
        executor=executor,
        progress=progress,
    ) as runner:
        return runner.run(tasks, stop)


def _students(students: Mapping[str, PauliNoise | StimProgram]) -> list[Student]:
    if not isinstance(students, Mapping):
        raise TypeError('Give the students by name, as in students={"timid": BitFlip(0.01)}.')
    return [Student(assumed, str(name)) for name, assumed in students.items()]


def _tasks(
    code: CSSCode | Iterable[CSSCode] | StimProgram,
    noise: Noise | Callable[[float], Noise] | None,
    p: ArrayLike | None,
    method: Method,
    students: list[Student],
) -> list[Task]:
    if isinstance(code, StimProgram):
        if noise is not None or p is not None:
            raise ValueError("A Stim circuit or model has its own noise. Leave noise and p out.")
        return [stim_task(code, method, students)]
    if noise is None:
        raise ValueError("A code needs noise. Pass, say, BitFlip(0.1) after it.")
    if p is not None and not callable(noise):
        raise ValueError("The noise already has its rate. Leave p out, or pass a function of p.")
    rates = [None] if p is None else dict.fromkeys(np.array(p, dtype=float).ravel().tolist())
    codes = code if isinstance(code, Iterable) else [code]
    return [
        task
        for each in codes
        for rate in rates
        for task in code_tasks(each, noise, rate, method, students)
    ]
