"""The one runner under `compare`, `threshold` and `phase-diagram`."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import ExitStack
from typing import Self

from threadpoolctl import threadpool_limits

from css_decoders.baselines.registry import BASELINES
from css_decoders.errors import UnsupportedError
from css_decoders.experiments.running.collector import Collector
from css_decoders.experiments.running.stopping import Stop, checked_integer
from css_decoders.experiments.running.workers import Workers, explaining_lost_workers
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.scoring.plans import Plan, plan_task
from css_decoders.experiments.tasks.task import Task
from css_decoders.progress import progress_bar
from css_decoders.results.results import Results
from css_decoders.results.storage.store import Store
from css_decoders.results.tables import duration

_LONGEST_RUN_SECONDS = 30 * 86_400
_LONGEST_EXACT_SUM_SECONDS = 2 * 3600
_LONG_SILENCE_SECONDS = 30
# A cluster may still be growing when the run starts.
_LARGEST_CLUSTER = 10_000
_WAKE_SECONDS = 0.5


class Runner:
    """Runs tasks, in a `with` block. It keeps its workers and its batches from one run to the next.

    The same seed gives the same result for any number of workers, and however often a run with a
    store is stopped and resumed.

    Args:
        seed: selects the shots. None is 0, so that repeating a run resumes it.
        workers: local processes; by default, every available core.
        store: an SQLite file in which batches are kept and looked up.
        scheduler: the address of a Dask scheduler to run on.
        executor: a `concurrent.futures.Executor` or a Dask client to run on.
        progress: whether to show a progress bar when stderr is a terminal.
    """

    def __init__(
        self,
        *,
        seed: int | None = 0,
        workers: int | None = None,
        store: str | os.PathLike[str] | None = None,
        scheduler: str | None = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> None:
        self.seed = 0 if seed is None else checked_integer("seed", seed, least=0)
        self._store_path, self._progress = store, progress
        with ExitStack() as resources:
            resources.callback(prepared.forget)
            self._workers = resources.enter_context(
                Workers(workers, scheduler=scheduler, executor=executor)
            )
            self._store = resources.enter_context(Store(store, create=True))
            self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def run(self, tasks: Iterable[Task], stop: Stop) -> Results:
        """Return the rows of every task, each over its shots from the first on."""
        plans = [plan_task(task) for task in tasks]
        collectors = [Collector(p, stop, self.seed, self._store, self._workers) for p in plans]
        self._refuse_endless(collectors)
        _warn_if_slow(plans)
        self._workers.expect(sum(collector.least_seconds for collector in collectors))
        try:
            with threadpool_limits(1), explaining_lost_workers():
                if not self._workers.remote:
                    _compile(plans)
                with progress_bar(wanted=self._progress) as show:
                    self._collect(collectors, show)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(self._how_to_resume()) from None
        finally:
            for collector in collectors:
                collector.abandon()
            self._store.flush()
        return Results(
            rows=tuple(row for collector in collectors for row in collector.rows()),
            notes=tuple(dict.fromkeys(note for plan in plans for note in plan.notes)),
        )

    def _collect(self, collectors: Sequence[Collector], show: Callable[[float, str], None]) -> None:
        """Keep the workers busy, with the earliest tasks first so that their plans are reused."""
        waiting, active = deque(collectors), list[Collector]()
        work, done = sum(c.plan.cost * c.shots for c in collectors), 0.0
        while waiting or active:
            running = [future for collector in active for future in collector.running()]
            ready = next((collector for collector in active if collector.wants_batch()), None)
            if len(running) >= self._workers.capacity or not (ready or waiting):
                wait(running, timeout=_WAKE_SECONDS, return_when=FIRST_COMPLETED)
            elif ready:
                ready.start_batch()
            else:
                active.append(waiting.popleft())
            for collector in active:
                collector.gather()
            done += sum(c.plan.cost * c.shots for c in active if c.finished)
            active = [collector for collector in active if not collector.finished]
            finished = len(collectors) - len(waiting) - len(active)
            under_way = sum(c.plan.cost * c.taken for c in active)
            show((done + under_way) / work, f"{finished} of {len(collectors)} points")

    def _refuse_endless(self, collectors: Sequence[Collector]) -> None:
        workers = _LARGEST_CLUSTER if self._workers.remote else self._workers.count
        for collector in collectors:
            seconds = collector.least_seconds / workers
            if collector.plan.syndromes and seconds > _LONGEST_EXACT_SUM_SECONDS:
                raise UnsupportedError(
                    f"An exact sum over {collector.shots:,} syndromes would take about "
                    f"{duration(seconds)} on {workers} workers. Sample shots instead, or take a "
                    "smaller code."
                )
        seconds = sum(collector.least_seconds for collector in collectors) / workers
        if seconds > _LONGEST_RUN_SECONDS:
            raise UnsupportedError(
                f"This run would take about {duration(seconds)} on {workers} workers. Ask for "
                "fewer shots (a run with a store can be extended), or use a cluster."
            )

    def _how_to_resume(self) -> str:
        if self._store_path is None:
            return "With --store FILE, a stopped run can be resumed."
        return f"Finished batches are in {self._store_path}. Repeat the run to resume it."


def _warn_if_slow(plans: Sequence[Plan]) -> None:
    """Say so if even the first batch, and with it the progress bar, will be long in coming."""
    slow = [plan.cost for plan in plans if plan.cost * plan.chunk > _LONG_SILENCE_SECONDS]
    if slow:
        warnings.warn(
            f"One shot will take about {duration(max(slow))}. For a quicker answer, lower --sweeps "
            "or --bond-dimension, or name only baselines in --decoders.",
            stacklevel=3,
        )


def _compile(plans: Sequence[Plan]) -> None:
    """Compile each engine here, once, so that the workers find it in numba's cache."""
    examples = {
        (series.labels["code"], series.labels["engine"]): (plan, assumed)
        for plan in plans
        for series, assumed in plan.entries
        if series.quantity not in BASELINES
    }
    for plan, assumed in examples.values():
        prepared.compiled(plan.inference(assumed))
