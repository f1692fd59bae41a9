"""The one runner under `compare`, `threshold` and `phase-diagram`."""

import math
import os
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from css_decoders.experiments.features import refuse_conflicts
from css_decoders.experiments.running.collector import Collector
from css_decoders.experiments.running.stopping import (
    Stop,
    checked_integer,
    least_seconds,
    refuse_endless,
)
from css_decoders.experiments.running.workers import Workers, explaining_lost_workers
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.scoring.planning import plan_task
from css_decoders.experiments.scoring.plans import Plan
from css_decoders.experiments.sources.base import AmplitudeSource
from css_decoders.experiments.tasks.task import Task
from css_decoders.problems.timeline import timeline_of
from css_decoders.progress import progress_bar, slow_step
from css_decoders.results.results import Results
from css_decoders.results.rows import Row
from css_decoders.results.storage.store import Store
from css_decoders.results.text import duration

_LONG_SILENCE_SECONDS = 30
# A cluster may still be growing when the run starts.
_LARGEST_CLUSTER = 10_000
_WAKE_SECONDS = 0.5
_SLOW_RUN_SECONDS = 30
_ADVICE = (
    "note: If failure rates are all that you need, --estimator count gives ML's without its "
    "posteriors, which is several times as quick."
)


class Runner:
    """Runs tasks, in a `with` block. It keeps its workers and its batches from one run to the next.

    The same seed gives the same result for any number of workers, and however often a run with a
    store is stopped and resumed. The arguments are those of `RunOptions`.
    """

    def __init__(
        self,
        seed: int | None = 0,
        workers: int | None = None,
        store: str | os.PathLike[str] | None = None,
        scheduler: str | None = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> None:
        self.seed = 0 if seed is None else checked_integer("seed", seed, least=0)
        self._store_path, self._progress = store, progress
        self._rows: dict[str, Row] = {}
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

    def run(self, tasks: Iterable[Task], stop: Stop, *, advise: bool = False) -> Results:
        """Return the rows of every task, each over its shots from the first on.

        With `advise`, a slow run suggests counting. Near a threshold that would gain little.
        """
        collectors = self._planned(tasks, stop)
        plans = [collector.plan for collector in collectors]
        _warn_if_slow(plans)
        self._workers.expect(sum(collector.least_seconds for collector in collectors))
        try:
            with threadpool_limits(1), explaining_lost_workers():
                if not self._workers.remote:
                    _compile(plans)
                with progress_bar(wanted=self._progress) as show:
                    self._collect(collectors, show, advise=advise and self._progress)
        finally:
            for collector in collectors:
                collector.abandon()
            self._store.flush()
            rows = [item for collector in collectors for item in collector.rows().items()]
            self._rows.update(rows)
        notes = (note for collector in collectors for note in collector.notes())
        return Results(tuple(row for _, row in rows), tuple(dict.fromkeys(notes)))

    def so_far(self) -> Results:
        """Return the latest row of everything that it has run, marked as partial."""
        return Results(tuple(replace(row, partial=True) for row in self._rows.values()))

    def how_to_resume(self) -> str:
        """Return what to tell a user who has interrupted it."""
        if self._store_path is None:
            return "With --store FILE, a stopped run can be resumed."
        return f"Finished batches are in {self._store_path}. Repeat the run to resume it."

    def _planned(self, tasks: Iterable[Task], stop: Stop) -> list[Collector]:
        """Plan the tasks one by one, and refuse the run as soon as it is known to be endless."""
        collectors, seconds = list[Collector](), 0.0
        workers = _LARGEST_CLUSTER if self._workers.remote else self._workers.count
        with slow_step("Planning", wanted=self._progress) as describe:
            for task in tasks:
                describe(f"point {len(collectors) + 1}, {task.point.code}")
                refuse_conflicts(task.teacher.features | stop.features)
                if task.method.sampling.seeded:
                    refuse_endless(seconds + _least_seconds(task, stop), workers)
                plan = self._resumed_plan(task)
                collectors.append(Collector(plan, stop, self.seed, self._store, self._workers))
                plan.sampling.check_duration(collectors[-1].least_seconds / workers)
                seconds += collectors[-1].least_seconds
                refuse_endless(seconds, workers)
        return collectors

    def _resumed_plan(self, task: Task) -> Plan:
        """Plan a task. If "auto" chose otherwise when its shots were stored, keep that choice."""
        plan = plan_task(task)
        if task.method.engine != "auto" or not plan.estimator or self._is_begun(plan):
            return plan
        for engine in self._store.former_engines(plan.entries[0].identity.teacher):
            with suppress(ValueError):
                former = plan_task(replace(task, method=replace(task.method, engine=engine)))
                exact = {each.inferences.of(task.teacher).exact for each in (plan, former)}
                if self._is_begun(former) and len(exact) == 1:
                    note = (
                        f"The store has shots of {task.point.code} from the {engine} engine, so "
                        "that engine goes on with them. Name another engine to start afresh."
                    )
                    return replace(former, notes=(*former.notes, note))
        return plan

    def _is_begun(self, plan: Plan) -> bool:
        return any(self._store.holds(entry.identity) for entry in plan.entries)

    def _collect(
        self, collectors: Sequence[Collector], show: Callable[[float, str], None], *, advise: bool
    ) -> None:
        """Keep the workers busy, with the earliest tasks first so that their plans are reused."""
        waiting, active = deque(collectors), list[Collector]()
        work, done = sum(c.plan.cost * c.shots for c in collectors), 0.0
        advise_at = time.monotonic() + _SLOW_RUN_SECONDS if advise else math.inf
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
            if time.monotonic() > advise_at and any(c.plan.could_count for c in active):
                advise_at = math.inf
                tqdm.write(_ADVICE, file=sys.stderr)


def _warn_if_slow(plans: Sequence[Plan]) -> None:
    """Say so if even the first batch, and with it the progress bar, will be long in coming."""
    slow = [plan for plan in plans if plan.cost * plan.chunk > _LONG_SILENCE_SECONDS]
    if slowest := max(slow, key=lambda plan: plan.cost, default=None):
        warnings.warn(
            f"One {slowest.sampling.unit} will take about {duration(slowest.cost)}. For a quicker "
            "answer, lower the engine's effort, or name only baselines in --decoders.",
            stacklevel=3,
        )


def _least_seconds(task: Task, stop: Stop) -> float:
    problem = task.teacher.problem
    rates = timeline_of(problem).short.marginals
    errors = float(np.minimum(rates, 1 - rates).sum()) * problem.num_faults / max(len(rates), 1)
    return least_seconds(faults=problem.num_faults, errors=errors, shots=stop.fewest_shots)


def _compile(plans: Sequence[Plan]) -> None:
    """Compile each engine here, once, so that the workers find it in numba's cache."""
    examples = {
        (entry.identity.blank.code, entry.identity.blank.engine): (plan, entry.assumed)
        for plan in plans
        for entry in plan.entries
        if entry.scorer.uses_posterior and not isinstance(entry.assumed, AmplitudeSource)
    }
    for plan, assumed in examples.values():
        plan.inferences.compiled(assumed)
