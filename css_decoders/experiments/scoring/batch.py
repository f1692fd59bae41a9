"""The work of one batch: draw its shots, and have each scorer sum its scores."""

from typing import NamedTuple

from css_decoders.baselines.custom import CustomDecoderError
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.plans import Plan
from css_decoders.experiments.scoring.versions import library_versions
from css_decoders.experiments.tasks.shots import Shots
from css_decoders.results.tally import Tally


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
        chunk = Chunk(
            _shots(plan, seed, own),
            plan.inferences,
            seed=seed,
            first=own.start,
            with_posterior=plan.with_posterior,
        )
        for index, (identity, scorer, assumed, _) in enumerate(plan.entries):
            try:
                if index not in lost:
                    tally = scorer.tally(chunk, assumed, identity.blank.estimator)
                    totals[index] = totals[index].plus(tally)
            except CustomDecoderError as error:
                lost[index] = str(error)
    return ScoredBatch(totals, lost, library_versions())


def _shots(plan: Plan, seed: int, span: range) -> Shots:
    if plan.replicas is not None:
        return plan.replicas.draw(plan.inferences, seed=seed, replica=span.start)
    teacher = plan.inferences.teacher
    return teacher.shots(seed, span) if plan.syndromes is None else teacher.enumerated(span)
