"""T′, I′ and E√Σp²: the rows that are no failure rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from css_decoders.arrays import FloatArray
from css_decoders.decoding import chain_rule
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import MAX_TABULATED
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import Scorer, with_convergence
from css_decoders.experiments.sources.base import Source, decomposition
from css_decoders.results import rows
from css_decoders.results.tally import Tally

_BRACKETS = {
    rows.TRACE_DISTANCE: chain_rule.trace_distance,
    rows.ROOT_PURITY: chain_rule.root_purity,
}


@dataclass(frozen=True)
class Measure(Scorer):
    """The mean of a function of the true posterior, which goes as a small class's p**power."""

    function: Callable[[Posterior], FloatArray]
    power: float = 1
    kind = rows.MEASURE
    fallback = rows.POSTERIOR

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        posterior = chunk.teacher.posterior
        return with_convergence(chunk.tally(self.function(posterior)), posterior)

    @property
    def tail_power(self) -> float:
        return self.power


TRACE_DISTANCE = Measure(rows.TRACE_DISTANCE, Posterior.trace_distance, power=0.5)
INFORMATION = Measure(rows.INFORMATION, Posterior.entropy_bits)
ROOT_PURITY = Measure(rows.ROOT_PURITY, Posterior.root_purity)


@dataclass(frozen=True)
class BracketedMeasure(Measure):
    """A measure between two means, for an engine that lists only the likeliest classes."""

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        posterior, shots = chunk.teacher.posterior, chunk.shots
        # Rare events are sampled where one class dominates, and the list then holds enough.
        if shots.observables is None or shots.weights is not None:
            return super().tally(chunk, assumed, estimator)
        if self.name == rows.INFORMATION:
            chain = _chain_rule(assumed, chunk.inferences.engine, chunk.inferences.options)
            bracket, converged = chain.information(
                posterior,
                shots.syndromes,
                shots.observables,
                chunk.rng(self.name),
                assumed.rates(shots),
            )
            posterior = replace(posterior, converged=converged)
        else:
            bracket = _BRACKETS[self.name](posterior, shots.observables)
        lower, upper = map(chunk.tally, bracket)
        tally = lower._replace(upper=upper.total, upper_squares=upper.squares)
        return with_convergence(tally, posterior)

    @property
    def settings(self) -> dict[str, Any]:
        return {"bracket": True}


def measures_for(inferences: Inferences) -> Sequence[Scorer]:
    """Return the scorers of the measures, for a task that has a true posterior."""
    measures, teacher = (TRACE_DISTANCE, INFORMATION, ROOT_PURITY), inferences.teacher
    few = teacher.problem.num_observables <= MAX_TABULATED
    if (
        few
        or inferences.of(teacher).exact
        or all(len(part.observables) <= MAX_TABULATED for part in decomposition(teacher).parts)
    ):
        return measures
    return [BracketedMeasure(each.name, each.function, each.power) for each in measures]


@lru_cache(maxsize=4)
def _chain_rule(source: Source, engine: str, options: EngineOptions) -> chain_rule.ChainRule:
    return chain_rule.ChainRule(source.problem, engine, options, source.form)
