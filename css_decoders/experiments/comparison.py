"""Decoders side by side on the same shots."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from css_decoders.analysis.comparison import Comparison
from css_decoders.engines.options import takes_engine_options
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.tasks.arguments import checked_rates, subject_of
from css_decoders.experiments.tasks.method import DEFAULT_DECODERS, Method
from css_decoders.experiments.tasks.sources import StimProgram
from css_decoders.experiments.tasks.subject import Rounds
from css_decoders.noise.family import NoiseOfRate
from css_decoders.noise.variants import Model


@takes_engine_options
def compare(
    code: Any,
    noise: Model | NoiseOfRate | None = None,
    *,
    p: ArrayLike | None = None,
    distance: ArrayLike | None = None,
    rounds: Rounds = None,
    measurement_error: float | None = None,
    variants: Iterable[str] | None = None,
    allow_gauge_detectors: bool = False,
    students: Mapping[str, Model | StimProgram] | None = None,
    student: ArrayLike | None = None,
    student_noise: NoiseOfRate | None = None,
    blind: bool = False,
    decoders: Iterable[str | float] = DEFAULT_DECODERS,
    custom_decoders: Mapping[str, Any] | None = None,
    post_select: ArrayLike | bool = False,
    engine: str = "auto",
    exact: bool = False,
    sampling: str = "direct",
    shots: int | None = None,
    failures: int | None = None,
    relative_error: float | None = None,
    metadata: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **options: int | None,
) -> Comparison:
    """Return each decoder's failure rate, and T′ and I′, from one posterior for each shot.

    Args:
        code: one or several codes; one or several Stim circuits, error models or `sinter.Task`s;
            the name of a circuit that Stim generates, such as "surface_code:rotated_memory_z"; or
            a function from (distance, p) to a circuit. Only codes need noise.
        noise, p: a model such as BitFlip(0.1), or a function such as BitFlip and its rates.
        distance: the distances at which circuits are generated.
        rounds: a number, or "d". A code is measured so many times, the last time perfectly, and
            Stim generates so many rounds. For any other circuit it only gives the rate per round.
        measurement_error: the rate of wrong outcomes in a code's rounds; p by default.
        variants: of a rotation, among "undone", "twirled" and "measured"; by default the first two.
        allow_gauge_detectors: accept a circuit with detectors that are not deterministic.
        students: other noises or circuits for the decoders to assume on the same shots, by name.
        student, student_noise: other rates for them to assume, and another function of the rate.
        blind: add a student who ignores the erasures or analog values of each shot.
        decoders: "ml", "petz", "sw", numbers α, "mwpm", "mwpm-correlated", "bposd", or your own.
        custom_decoders: your own by name, each a `sinter.Decoder` or an object with
            `decode_batch`. All of them run if `decoders` names none.
        post_select: also give ML's rate among the shots with at least each of these gaps. True
            chooses the gaps.
        engine: as for `Decoder`, and so are its options.
        exact: sum over every syndrome instead of sampling.
        sampling: "direct", or "rare" for failure rates too small to be seen directly.
        shots, failures, relative_error: each point stops at the first of these that it reaches.
            `shots` is 10,000 by default, or 10**8 if another is given.
        metadata: labels for every row, which keep its curve apart from others in a store.
        seed: selects the shots. The result does not depend on the workers.
        workers: local processes; by default, every available core.
        store: an SQLite file that keeps finished batches, so that the call can resume or extend.
        scheduler, executor: a Dask address, or a `concurrent.futures.Executor` or Dask client.
        progress: whether to show progress on stderr.

    >>> import lattices
    >>> from css_decoders import BitFlip
    >>> results = compare(lattices.repetition(3), BitFlip(0.1), exact=True)
    >>> round(results.row("ml").value, 12)
    0.028
    """
    if exact and (shots, failures, relative_error) != (None, None, None):
        raise ValueError("An exact sum takes no shots, failures or relative_error. Leave them out.")
    method = Method.of(
        decoders,
        custom_decoders=custom_decoders,
        post_select=post_select,
        engine=engine,
        options=options,
        exact=exact,
        sampling=sampling,
    )
    stop = Stop.at(shots, failures, relative_error)
    subject = subject_of(
        code,
        noise,
        distance=distance,
        rounds=rounds,
        measurement_error=measurement_error,
        variants=variants,
        allow_gauge_detectors=allow_gauge_detectors,
        students=students,
        student=student,
        student_noise=student_noise,
        blind=blind or None,
        metadata=metadata,
    )
    rates = checked_rates(subject, p)
    if subject.swept and rates is None:
        raise ValueError("The noise is a function of p. Give p as well, or a model at one rate.")
    with Runner(seed, workers, store, scheduler, executor, progress) as runner:
        results = runner.run(subject.tasks(rates, method), stop)
    return Comparison.of(results, parameter=subject.parameter)
