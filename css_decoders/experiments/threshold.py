"""A threshold run, from codes and noise, or from circuits, to fits."""

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from css_decoders.analysis.series import family_name
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.engines.options import takes_engine_options
from css_decoders.experiments.crossing_search import search
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.tasks.arguments import checked_rates, subject_of
from css_decoders.experiments.tasks.circuits import ListedCircuits
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.method import DEFAULT_DECODERS, Method
from css_decoders.experiments.tasks.subject import Rounds, Subject
from css_decoders.noise.family import NoiseOfRate
from css_decoders.results.results import Results

_Subject = TypeVar("_Subject", bound=Subject)


@takes_engine_options
def threshold(
    codes: Any,
    noise: NoiseOfRate | None = None,
    *,
    p: ArrayLike | None = None,
    distance: ArrayLike | None = None,
    rounds: Rounds = None,
    measurement_error: float | None = None,
    variants: Iterable[str] | None = None,
    allow_gauge_detectors: bool = False,
    decoders: Iterable[str | float] = DEFAULT_DECODERS,
    custom_decoders: Mapping[str, Any] | None = None,
    engine: str = "auto",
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
) -> Thresholds:
    """Return the threshold of each decoder and of T′ and I′, with the rows that were fitted.

    Args:
        codes: two or more codes of one family, with different distances; or circuits, in any of
            the forms that `compare` takes. Listed circuits need d and p in their metadata.
        noise: for codes, a function from the swept parameter to a noise model, such as BitFlip.
        p: the values to sweep. Without them a short search finds the crossing first.
        decoders: as for `compare`. For a circuit that Stim generates, correlated matching is
            among the defaults.

    The other options are those of `compare`.
    """
    if isinstance(codes, str) and decoders is DEFAULT_DECODERS:
        decoders = (*DEFAULT_DECODERS, "mwpm-correlated")
    method = Method.of(decoders, custom_decoders=custom_decoders, engine=engine, options=options)
    stop = Stop.at(shots, failures, relative_error)
    subject = subject_of(
        codes,
        noise,
        distance=distance,
        rounds=rounds,
        measurement_error=measurement_error,
        variants=variants,
        allow_gauge_detectors=allow_gauge_detectors,
        metadata=metadata,
    )
    subject = as_family(subject)
    rates = checked_rates(subject, p)
    with Runner(seed, workers, store, scheduler, executor, progress) as runner:

        def measure(each: Subject, rates: Sequence[float], stop: Stop) -> Results:
            return runner.run(each.tasks(rates, method), stop)

        if not subject.swept:
            parts = [runner.run(subject.tasks(None, method), stop)]
        elif rates is None:
            parts = [
                search(
                    partial(measure, each), each.allows, stop, repeated_rounds=each.repeats_rounds
                )
                for each in subject.by_variant()
            ]
        else:
            variants_run = subject.by_variant(rates[0])
            tasks = (task for each in variants_run for task in each.tasks(sorted(rates), method))
            parts = [runner.run(tasks, stop)]
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    rows = tuple(row for part in parts for row in part.rows)
    return Thresholds.of(Results(rows, tuple(notes)), parameter=subject.parameter)


def as_family(subject: _Subject) -> _Subject:
    """Return a subject whose rows fall into curves that could cross, or say why they could not."""
    distances = subject.distances
    if isinstance(subject, ListedCircuits) and None in distances:
        raise ValueError(
            "A threshold needs the distance and the rate of each circuit. Name the files as in "
            "d=5,p=0.001.stim, or give each sinter task d and p in its metadata."
        )
    if len(distances) < 2 or None in distances or len(set(distances)) < len(distances):
        raise ValueError(
            f"The distances are {distances}, but a threshold is where the curves of two or more "
            "different distances cross. Give, say, --distance 9,13,17, or in Python several codes, "
            "each with its distance. For a single code, use compare."
        )
    if not isinstance(subject, Codes):
        return subject
    if not subject.swept:
        raise TypeError(
            f"The noise is {subject.noise!r}, at one rate. Pass a function of the rate, such as "
            "BitFlip itself or lambda p: Biased(p, bias=10)."
        )
    codes = sorted(subject.codes, key=lambda code: code.distance or 0)
    names = dict.fromkeys(family_name(code.name or "code") for code in codes)
    named_alike = len(names) == 1 and all(code.name for code in codes)
    return replace(subject, codes=codes, name="" if named_alike else "/".join(names))
