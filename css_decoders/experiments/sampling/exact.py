"""An exact sum: every syndrome once, weighted by its probability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from css_decoders.errors import UnsupportedError
from css_decoders.experiments.features import Feature
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.sampling.base import Assuming, Sampling
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import Scorer
from css_decoders.experiments.sources.base import Shots
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import DIRECT, EXACT
from css_decoders.results.text import duration

_MAX_RANK = 40
_LONGEST_SECONDS = 2 * 3600


@dataclass(frozen=True)
class ExactSum(Sampling):
    """Each of its "shots" is one of the `syndromes` that the noise can reach."""

    syndromes: int = 0

    label = DIRECT
    features = frozenset({Feature.EXACT})
    seeded = False
    needs_posterior = needs_evidence = True
    estimator = EXACT

    def planned(self, inferences: Inferences, decoders: Sequence[Assuming]) -> Self:
        rank = inferences.teacher.syndrome_rank
        if rank > _MAX_RANK:
            raise UnsupportedError(
                f"An exact sum would run over 2^{rank} syndromes, about "
                f"10^{rank * math.log10(2):.0f}. Sample shots instead, or take a smaller code."
            )
        if not students_are_exact(inferences, decoders):
            raise UnsupportedError(
                "An exact sum needs exact posteriors, but a student's engine is approximate. "
                "Sample shots instead."
            )
        return replace(self, syndromes=1 << rank)

    def shots(self, inferences: Inferences, seed: int, span: range) -> Shots:
        return inferences.teacher.enumerated(span)

    def stop(self, wanted: Stop) -> Stop:
        return Stop(shots=self.syndromes)

    def check_duration(self, seconds: float) -> None:
        if seconds > _LONGEST_SECONDS:
            raise UnsupportedError(
                f"An exact sum over {self.syndromes:,} syndromes would take about "
                f"{duration(seconds)}. Sample shots instead, or take a smaller code."
            )

    def identity(self, usual: RowIdentity, scorer: Scorer) -> RowIdentity:
        return replace(usual, syndromes=self.syndromes)


def students_are_exact(inferences: Inferences, decoders: Sequence[Assuming]) -> bool:
    """Return whether every posterior under other noise than the teacher's is exact."""
    true = (inferences.teacher, inferences.teacher.twirled)
    return all(
        inferences.of(assumed).exact
        for scorer, assumed in decoders
        if scorer.uses_posterior and assumed not in true
    )
