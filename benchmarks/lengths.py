"""Failures at every length of a memory from one window to four, beside those of matching."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.differential import mistakes, single_faults, with_shortcuts
from benchmarks.harness import Row
from benchmarks.memories import REPETITION, SURFACE, matching, memory, sample
from css_decoders.decoding.window_layout import WindowLayout
from css_decoders.problems.stim_models import problem_from_model

MEMORIES = [
    (REPETITION, 9, 0.01),
    *((SURFACE, distance, 0.001) for distance in (5, 7, 9, 11)),
]
_SHOTS = 200


class Counts(NamedTuple):
    failures: int
    by_matching: int
    faults: int
    miscorrected: int


def lengths_of(task: str, distance: int, p: float) -> range:
    """Return the rounds from one window to four."""
    rounds, circuit = 1000, memory(task, distance, 1000, p)
    layout = WindowLayout.of(problem_from_model(circuit.detector_error_model()))
    window = round(layout.middle.num_checks * rounds / circuit.num_detectors)
    return range(window, 4 * window + 1)


def counts_at(task: str, distance: int, p: float, rounds: int) -> Counts:
    circuit = memory(task, distance, rounds, p)
    with threadpool_limits(1):
        problem = problem_from_model(circuit.detector_error_model())
        ours, (syndromes, truth) = with_shortcuts(problem), sample(circuit, _SHOTS)
        faults, flips = single_faults(problem, ours, np.random.default_rng(rounds))
        return Counts(
            mistakes(ours, syndromes.view(np.uint8), truth).sum(),
            (matching(circuit)(syndromes) != truth).sum(),
            len(faults),
            mistakes(ours, faults, flips).sum(),
        )


def measure(quick: bool) -> Iterator[Row]:
    for task, distance, p in MEMORIES[: 2 if quick else None]:
        lengths = lengths_of(task, distance, p)
        with ProcessPoolExecutor() as pool:
            each = list(pool.map(partial(counts_at, task, distance, p), lengths))
        total = Counts(*np.sum(each, axis=0))
        remark = (
            f"{_SHOTS * len(each):,} shots; at most {max(c.failures for c in each)} failures at a "
            f"length; {total.miscorrected} of {total.faults:,} single faults miscorrected"
        )
        work = f"{task}, d = {distance}, p = {p}, {lengths[0]} to {lengths[-1]} rounds"
        yield Row(work, str(total.failures), str(total.by_matching), remark=remark)
