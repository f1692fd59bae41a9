"""The decoders of a source, planned once in each process rather than once for each batch."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from css_decoders.baselines.base import Baseline, BaselineFactory
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.planning import plan_inference
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need
from css_decoders.experiments.sources.base import WORD, AmplitudeSource, Source, forget_shots
from css_decoders.rare.replica import RareSampler

# Enough for the students of a phase diagram, which recur under every teacher.
_KEPT = 128
# Beside shots this slow, compilation hardly shows, and a throwaway one costs too much.
_SLOW_SHOT_SECONDS = 5.0


@dataclass(frozen=True)
class Inferences:
    """How the posteriors of one task are computed.

    Attributes:
        evidence: whether the teacher's include p(s).
        need: what its rows need of them.
    """

    teacher: Source
    engine: str
    options: EngineOptions
    evidence: bool = False
    need: Need = Need.POSTERIOR

    def of(self, source: Source) -> Inference | AmplitudeSource:
        """Return the planned posterior of the teacher or of a student."""
        return source if isinstance(source, AmplitudeSource) else self.planned(source)

    def planned(self, source: Source) -> Inference:
        """Return the engines' plan for a source's problem."""
        evidence = self.evidence and source == self.teacher
        return _inference(source, self.engine, self.options, evidence)

    def compiled(self, source: Source) -> Inference:
        """Return that plan after one throwaway shot, so that no timing includes compilation."""
        return _compiled(self.planned(source), source, self.need)


@lru_cache(_KEPT)
def baseline(source: Source, build: BaselineFactory) -> Baseline:
    """Return a baseline with the weights of a source."""
    return build(source.problem, source.model, source.form)


@lru_cache(_KEPT)
def sampler(plan: Callable[..., RareSampler], *arguments: Hashable) -> RareSampler:
    """Return a sampler of rare events, whose trial runs are then not repeated."""
    return plan(*arguments)


def forget() -> None:
    """Free every plan that this process holds."""
    for cached in (_inference, _compiled, baseline, sampler):
        cached.cache_clear()
    forget_shots()


@lru_cache(_KEPT)
def _inference(source: Source, engine: str, options: EngineOptions, evidence: bool) -> Inference:
    return plan_inference(
        source.problem, engine=engine, options=options, evidence=evidence, form=source.form
    )


@lru_cache(_KEPT)
def _compiled(planned: Inference, source: Source, need: Need) -> Inference:
    if planned.cost < _SLOW_SHOT_SECONDS:
        syndrome = np.zeros((1, planned.problem.num_checks), dtype=np.uint8)
        rates = source.rates(source.sample(seed=0, shots=WORD)[:1]) if source.form else None
        for each in dict.fromkeys([Need.POSTERIOR, need]):
            planned.posterior(syndrome, np.random.default_rng(0), each, rates=rates)
    return planned
