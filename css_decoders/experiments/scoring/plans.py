"""The rows that a task yields, the batches that it takes, and the work of one batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from css_decoders.baselines.custom import CustomDecoderError
from css_decoders.experiments.sampling.base import Sampling
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import Scorer
from css_decoders.experiments.scoring.versions import library_versions
from css_decoders.experiments.sources.base import Source, power_of_two_below
from css_decoders.results.identity import RowIdentity
from css_decoders.results.tally import Tally

# A batch is one chunk at first, and later up to this share of the shots before it.
_BATCH_SHARE = 1 / 256
_MAX_CHUNKS_PER_BATCH = 128


class Entry(NamedTuple):
    """One row: its scorer, the noise that this assumes, and the shots that it takes at once."""

    identity: RowIdentity
    scorer: Scorer
    assumed: Source
    chunk: int


@dataclass(frozen=True)
class Plan:
    """All that a worker needs to score any of a task's shots.

    Attributes:
        estimator: that of ML with the true noise, or "" if its posterior is not computed.
        chunk: the shots that are held in memory at once. It divides the teacher's block, and the
            chunk of each entry divides it. No baseline or student changes it, so none changes the
            sums of another row.
        cost: estimated seconds a shot.
        could_count: whether it computes costly posteriors where `--estimator count` would apply.
        notes: why some quantities have no entry.
    """

    inferences: Inferences
    sampling: Sampling
    entries: tuple[Entry, ...]
    estimator: str
    chunk: int
    cost: float
    could_count: bool
    notes: tuple[str, ...]

    def batches(self, shots: int) -> Iterator[range]:
        """Cut a run into the units that are stored. They grow, to keep a long run's store small."""
        start = 0
        while start < shots:
            stop = min(start + self.chunk * self.chunks_in_batch(start), shots)
            yield range(start, stop)
            start = stop

    def chunks_in_batch(self, start: int) -> int:
        """Return how many chunks a batch has that starts at this shot."""
        return power_of_two_below(min(start / self.chunk * _BATCH_SHARE, _MAX_CHUNKS_PER_BATCH))

    def for_batch(self, entries: Sequence[int], span: range) -> Self:
        """Return the part of the plan that some entries need for some shots."""
        own = tuple(self.entries[index] for index in entries)
        return replace(self, entries=own, sampling=self.sampling.for_batch(span))


class ScoredBatch(NamedTuple):
    """The tally of each entry, the reasons of those that have none, and the software versions."""

    tallies: list[Tally]
    lost: dict[int, str]
    versions: str


def score_batch(plan: Plan, seed: int, span: range) -> ScoredBatch:
    """Score some shots for every entry of a plan. The entries have one size of chunk."""
    totals, lost = [Tally()] * len(plan.entries), dict[int, str]()
    size = plan.entries[0].chunk
    for start in range(span.start - span.start % size, span.stop, size):
        own = range(max(start, span.start), min(start + size, span.stop))
        shots = plan.sampling.shots(plan.inferences, seed, own)
        chunk = Chunk(shots, plan.inferences, seed=seed, first=own.start, estimator=plan.estimator)
        for index, (identity, scorer, assumed, _) in enumerate(plan.entries):
            try:
                if index not in lost:
                    tally = scorer.tally(chunk, assumed, identity.blank.estimator)
                    totals[index] = totals[index].plus(tally)
            except CustomDecoderError as error:
                lost[index] = str(error)
    return ScoredBatch(totals, lost, library_versions())
