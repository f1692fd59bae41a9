"""Gather one task's batches in order, so that the result does not depend on who finishes first."""

from collections import deque
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from css_decoders.errors import AccuracyError
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.running.workers import Workers
from css_decoders.experiments.scoring.batch import score_batch
from css_decoders.experiments.scoring.plans import Plan
from css_decoders.results.estimators import Tally
from css_decoders.results.rows import MEASURES, Row
from css_decoders.results.storage.store import Record, Store
from css_decoders.results.tables import point_name

_TOTAL_PROBABILITY_TOLERANCE = 1e-8
# How far, in multiples of the workers' capacity, batches may run ahead of one that is slow.
_LEAD = 4


class _Batch(NamedTuple):
    span: range
    stored: list[Tally | None]
    rest: Future[tuple[list[Tally], str]] | None


class Collector:
    """The state of one task in a run.

    Attributes:
        shots: the most that it will take.
        taken: the shots gathered so far.
    """

    def __init__(self, plan: Plan, stop: Stop, seed: int, store: Store, workers: Workers) -> None:
        self.plan = plan
        self._stop = Stop(shots=plan.syndromes) if plan.syndromes else stop
        self._seed = 0 if plan.syndromes else seed
        self._store, self._workers = store, workers
        self._series = [entry.series for entry in plan.entries]
        self._totals = [Tally()] * len(self._series)
        self.shots, self.taken, self.finished = self._stop.shots, 0, False
        self._spans = plan.batches(self.shots)
        self._started = 0
        self._queue: deque[_Batch] = deque()

    @property
    def least_seconds(self) -> float:
        """The estimated processor time, if the task ends as early as it could."""
        return self.plan.cost * self._stop.fewest_shots

    def wants_batch(self) -> bool:
        """Return whether another batch is worth starting now."""
        # Shots beyond an early stop are thrown away, so at most as many are risked as were needed.
        risky = self._stop.may_end_early and self._started > 2 * self.taken
        room = len(self._queue) < _LEAD * self._workers.capacity
        return self._started < self.shots and room and not risky

    def start_batch(self) -> None:
        """Look up the next batch, and have what the store lacks computed."""
        span = next(self._spans)
        stored = self._store.find(self._series, self._seed, span)
        entries = zip(self.plan.entries, stored, strict=True)
        rest = None
        if missing := tuple(entry for entry, tally in entries if tally is None):
            plan = replace(self.plan, entries=missing)
            rest = self._workers.submit(score_batch, plan, self._seed, span)
        self._queue.append(_Batch(span, stored, rest))
        self._started = span.stop

    def running(self) -> list[Future[tuple[list[Tally], str]]]:
        """Return the batches that are under way."""
        return [rest for _, _, rest in self._queue if rest is not None and not rest.done()]

    def gather(self) -> None:
        """Add up and store the finished batches that are next in line."""
        while self._queue and ((rest := self._queue[0].rest) is None or rest.done()):
            self._add(self._queue.popleft())
            pairs = zip(self._series, self._totals, strict=True)
            decoders = (total for series, total in pairs if series.quantity not in MEASURES)
            self.finished = self.taken == self.shots or all(map(self._stop.satisfied, decoders))
            self._check()
            if self.finished:
                self.abandon()

    def abandon(self) -> None:
        """Give up the batches that have not been gathered."""
        for future in self.running():
            self._workers.abandon(future)
        self._queue.clear()

    def rows(self) -> list[Row]:
        """Return the result so far."""
        return [series.row(total) for series, total in zip(self._series, self._totals, strict=True)]

    def _add(self, batch: _Batch) -> None:
        computed, versions = ([], "") if batch.rest is None else batch.rest.result()
        fresh, records = iter(computed), []
        for index, (series, tally) in enumerate(zip(self._series, batch.stored, strict=True)):
            if tally is None:
                tally = next(fresh)
                records.append(
                    Record(series.description, versions, self._seed, batch.span.start, tally)
                )
            self._totals[index] = self._totals[index].plus(tally)
        self._store.add(records)
        self.taken = batch.span.stop

    def _check(self) -> None:
        for series, total in zip(self._series, self._totals, strict=True):
            if series.disagrees(total):
                fault = (
                    f"{series.quantity} failed {total.failures:,} times in {total.shots:,} shots, "
                    f"but the posteriors predict {total.total:,.1f}"
                )
            elif self.finished and series.syndromes and not _is_one(total.weight):
                fault = f"the probabilities of all syndromes add up to {total.weight!r}, not 1"
            else:
                continue
            raise AccuracyError(
                f"The {series.teacher_engine} engine is wrong for {point_name(series.row(total))}: "
                f"{fault}. Try another engine, and please report this."
            )


def _is_one(probability: float) -> bool:
    return abs(probability - 1) < _TOTAL_PROBABILITY_TOLERANCE
