"""Gather one task's batches in order, so that the result does not depend on who finishes first."""

from collections import defaultdict, deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import NamedTuple

from css_decoders.errors import AccuracyError
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.running.workers import Workers
from css_decoders.experiments.scoring.plans import Plan, ScoredBatch, score_batch
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import BASELINE, MEASURE, RULE, Row
from css_decoders.results.storage.store import Store
from css_decoders.results.tables import point_name
from css_decoders.results.tally import Tally

_TOTAL_PROBABILITY_TOLERANCE = 1e-8
# How far, in multiples of the workers' capacity, batches may run ahead of one that is slow.
_LEAD = 4


class Assignment(NamedTuple):
    """Shots for some of a plan's entries, by index. `stored` holds their tallies, if known."""

    span: range
    entries: list[int]
    stored: list[Tally] | None


class Collector:
    """The state of one task in a run.

    Attributes:
        shots: the most that it will take.
        taken: the shots gathered so far for every row.
    """

    def __init__(self, plan: Plan, stop: Stop, seed: int, store: Store, workers: Workers) -> None:
        self.plan = plan
        self._stop = plan.sampling.stop(stop)
        self._seed = seed if plan.sampling.seeded else 0
        self._store, self._workers = store, workers
        self._totals = dict.fromkeys(range(len(plan.entries)), Tally())
        self.shots, self.taken, self.finished = self._stop.shots, 0, False
        self._lost: list[str] = []
        self._assignments = _assignments(plan, self.shots, store, self._seed)
        self._next: Assignment | None = next(self._assignments)
        self._queue: deque[tuple[Assignment, Future[ScoredBatch] | None]] = deque()

    @property
    def least_seconds(self) -> float:
        """The estimated processor time, if the task ends as early as it could."""
        return self.plan.cost * self._stop.fewest_shots

    def wants_batch(self) -> bool:
        """Return whether another batch is worth starting now."""
        if self._next is None:
            return False
        # Shots beyond an early stop are thrown away, so at most as many are risked as were needed.
        ahead = self._next.span.start >= max(2 * self.taken + 1, self.plan.chunk)
        room = len(self._queue) < _LEAD * self._workers.capacity
        return not self._queue or (room and not (self._stop.may_end_early and ahead))

    def start_batch(self) -> None:
        """Recall the next batch, or have it computed."""
        assert self._next is not None
        work, self._next = self._next, next(self._assignments, None)
        if work.stored is not None:
            self._queue.append((work, None))
        elif remaining := [index for index in work.entries if index in self._totals]:
            plan = self.plan.for_batch(remaining, work.span)
            self._queue.append((work._replace(entries=remaining), self._submit(plan, work.span)))

    def running(self) -> list[Future[ScoredBatch]]:
        """Return the batches that are under way."""
        return [future for _, future in self._queue if future is not None and not future.done()]

    def gather(self) -> None:
        """Add up and store the finished batches that are next in line."""
        while self._queue and ((future := self._queue[0][1]) is None or future.done()):
            work, _ = self._queue.popleft()
            tallies = work.stored if future is None else self._keep(work, future.result())
            for index, tally in zip(work.entries, tallies or (), strict=True):
                if index in self._totals:
                    self._totals[index] = self._totals[index].plus(tally)
            reached = {total.shots for total in self._totals.values()}
            self.taken = min(reached, default=self.shots)
            # Rows stay on the same shots, so a task ends only where all have come equally far.
            if len(reached) <= 1:
                self.finished = self.taken == self.shots or self._satisfied()
                self._check()
            if self.finished:
                self.abandon()

    def abandon(self) -> None:
        """Give up the batches that have not been gathered."""
        for future in self.running():
            self._workers.abandon(future)
        self._queue.clear()

    def rows(self) -> dict[str, Row]:
        """Return the rows so far, by their descriptions. A part of an exact sum is no result."""
        return {
            identity.description: self.plan.sampling.row(identity, total)
            for identity, total in self._tallies()
            if total.weight and total.shots >= (identity.syndromes or 1)
        }

    def notes(self) -> Iterator[str]:
        """Yield why some quantities have no row."""
        yield from (*self.plan.notes, *self._lost)
        for row in (each.blank for each, t in self._tallies() if self.finished and not t.weight):
            least = "" if row.min_gap is None else f" with a gap of {row.min_gap:g} or more"
            yield f"No {row.quantity}{least} for {point_name(row)}: it kept no shot."

    def _tallies(self) -> list[tuple[RowIdentity, Tally]]:
        return [(self.plan.entries[index].identity, total) for index, total in self._totals.items()]

    def _submit(self, plan: Plan, span: range) -> Future[ScoredBatch]:
        if plan.entries[0].scorer.portable and plan.sampling.portable:
            return self._workers.submit(score_batch, plan, self._seed, span)
        future: Future[ScoredBatch] = Future()
        future.set_result(score_batch(plan, self._seed, span))
        return future

    def _keep(self, work: Assignment, scored: ScoredBatch) -> list[Tally]:
        """Store a computed batch, drop the rows that it lost, and return its tallies."""
        for place, reason in scored.lost.items():
            if self._totals.pop(work.entries[place], None) is not None:
                row = self.plan.entries[work.entries[place]].identity.blank
                self._lost.append(f"No {row.quantity} for {point_name(row)}: {reason}")
        kept = [
            (self.plan.entries[index].identity, tally)
            for index, tally in zip(work.entries, scored.tallies, strict=True)
            if index in self._totals
        ]
        self._store.add(kept, versions=scored.versions, seed=self._seed, first_shot=work.span.start)
        return scored.tallies

    def _satisfied(self) -> bool:
        decoders = (t for row, t in self._tallies() if row.blank.kind in (RULE, BASELINE))
        return all(map(self._stop.satisfied, decoders))

    def _check(self) -> None:
        for identity, total in self._tallies():
            keeps_all = identity.blank.kind in (RULE, MEASURE)
            whole_sum = self.finished and identity.syndromes and keeps_all
            if identity.disagrees(total):
                fault = (
                    f"{identity.blank.quantity} failed {total.failures:,} times in "
                    f"{total.shots:,} shots, but the posteriors predict {total.total:,.1f}"
                )
            elif whole_sum and abs(total.weight - 1) > _TOTAL_PROBABILITY_TOLERANCE:
                fault = f"the probabilities of all syndromes add up to {total.weight!r}, not 1"
            else:
                continue
            raise AccuracyError(
                f"The {identity.teacher_engine} engine is wrong for {point_name(identity.blank)}: "
                f"{fault}. Try another engine, and please report this."
            )


def _assignments(plan: Plan, shots: int, store: Store, seed: int) -> Iterator[Assignment]:
    """Yield assignments that cover the shots once for each entry, in order.

    Stored batches are used wherever they fit, so it does not matter how an earlier run cut them.
    A slow entry takes a batch in several pieces.
    """
    stored = [store.stored(entry.identity, seed) for entry in plan.entries]
    reached = [0] * len(plan.entries)
    for batch in plan.batches(shots):
        recalled: dict[range, dict[int, Tally]] = defaultdict(dict)
        missing = defaultdict(list)
        for index, entry in enumerate(plan.entries):
            size = entry.chunk * plan.chunks_in_batch(batch.start)
            for start in batch[::size]:
                stop = min(start + size, batch.stop)
                for tally in _chain(stored[index], reached[index], stop, shots):
                    span = range(reached[index], reached[index] + tally.shots)
                    recalled[span][index], reached[index] = tally, span.stop
                if reached[index] < stop:
                    span = range(reached[index], stop)
                    missing[span, entry.chunk, entry.scorer.portable].append(index)
                    reached[index] = stop
        due = [Assignment(span, [*found], [*found.values()]) for span, found in recalled.items()]
        due += [Assignment(span, indices, None) for (span, *_), indices in missing.items()]
        yield from sorted(due, key=lambda work: work.span.start)


def _chain(stored: dict[int, list[Tally]], start: int, stop: int, limit: int) -> list[Tally]:
    """Return stored batches that follow each other from `start` toward `stop`, within `limit`."""
    chain = []
    while start < stop and (fit := [t for t in stored.get(start, ()) if start + t.shots <= limit]):
        chain.append(max(fit, key=lambda tally: tally.shots))
        start += chain[-1].shots
    # The short last batch of a shorter run is replaced, so that the sums equal an unbroken run's.
    return [] if start < stop and len(chain) == 1 else chain
