"""T′, I′ and E√Σp²: the rows that are no failure rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from css_decoders.arrays import FloatArray
from css_decoders.decoding import chain_rule
from css_decoders.decoding.factor import Factor
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import MAX_TABULATED
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import Scorer, with_convergence
from css_decoders.experiments.sources.base import Source
from css_decoders.problems.parts import decompose
from css_decoders.problems.timeline import timeline_of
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
        if self.name != rows.INFORMATION:
            return _tally_of(_BRACKETS[self.name](posterior, shots.observables), posterior, chunk)
        chain = _chain_rule(assumed, chunk.inferences.engine, chunk.inferences.options)
        bracket, converged = chain.information(
            posterior,
            shots.syndromes,
            shots.observables,
            chunk.rng(self.name),
            assumed.rates(shots),
        )
        return _tally_of(bracket, replace(posterior, converged=converged), chunk)

    @property
    def settings(self) -> dict[str, Any]:
        return {"bracket": True}


@dataclass(frozen=True)
class FlooredMeasure(Measure):
    """A measure from the classes that the beam reached, up to one with the rest at their floor.

    T′ needs this: it goes as √p of the second class, so shots too clear to reach that class add up.
    """

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        posterior = chunk.teacher.posterior
        floored = [
            each if each.floor is None else Factor(each.observables, each.table())
            for each in posterior.factors
        ]
        ends = self.function(posterior), self.function(replace(posterior, factors=floored))
        return _tally_of(chain_rule.Bracket(*ends), posterior, chunk)

    @property
    def settings(self) -> dict[str, Any]:
        return {"bracket": "floor"}


def measures_for(inferences: Inferences) -> Sequence[Scorer]:
    """Return the scorers of the measures, for a task that has a true posterior."""
    measures, inference = (
        [TRACE_DISTANCE, INFORMATION, ROOT_PURITY],
        inferences.of(inferences.teacher),
    )
    if not inference.exact and _has_too_many_classes(inferences.teacher):
        return [BracketedMeasure(**vars(each)) for each in measures]
    if "beam" in inference.engine:
        measures[0] = FlooredMeasure(**vars(TRACE_DISTANCE))
    return measures


def _has_too_many_classes(source: Source) -> bool:
    """Return whether an approximate engine lists only the likeliest classes of some part."""
    return source.problem.num_observables > MAX_TABULATED and any(
        len(part.observables) > MAX_TABULATED
        for part in decompose(timeline_of(source.problem).short).parts
    )


def _tally_of(bracket: chain_rule.Bracket, posterior: Posterior, chunk: Chunk) -> Tally:
    lower, upper = map(chunk.tally, bracket)
    tally = lower._replace(upper=upper.total, upper_squares=upper.squares)
    return with_convergence(tally, posterior)


@lru_cache(maxsize=4)
def _chain_rule(source: Source, engine: str, options: EngineOptions) -> chain_rule.ChainRule:
    return chain_rule.ChainRule(source.problem, engine, options, source.form)
