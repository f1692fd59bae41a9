"""Which of a task's shots are recalled from a store, and which are still to be computed."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from css_decoders.experiments.scoring.plans import Plan
from css_decoders.results.storage.store import Store
from css_decoders.results.tally import Tally


class Assignment(NamedTuple):
    """Shots for some of a plan's entries, by index. `stored` holds their tallies, if known."""

    span: range
    entries: list[int]
    stored: list[Tally] | None


def assignments(plan: Plan, shots: int, store: Store, seed: int) -> Iterator[Assignment]:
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
