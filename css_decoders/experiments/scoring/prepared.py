"""The decoders of a source, planned once in each process rather than once for each batch."""

from functools import lru_cache

import numpy as np

from css_decoders.baselines.base import Baseline
from css_decoders.baselines.registry import BASELINES
from css_decoders.decoding.inference import Inference
from css_decoders.engines.options import EngineOptions
from css_decoders.experiments.tasks.sources import Source
from css_decoders.experiments.tasks.syndromes import ReachableSyndromes
from css_decoders.problems.parts import Decomposition, decompose

# Enough for the students of a phase diagram, which recur under every teacher.
_KEPT = 128
# Beside shots this slow, compilation hardly shows, and a throwaway one costs too much.
_SLOW_SHOT_SECONDS = 5.0


@lru_cache(_KEPT)
def inference(source: Source, engine: str, options: EngineOptions, evidence: bool) -> Inference:
    """Return the plan of a source's posterior."""
    return Inference(source.problem, engine=engine, options=options, evidence=evidence)


@lru_cache(_KEPT)
def compiled(planned: Inference) -> Inference:
    """Return the plan after one throwaway shot, so that no timing includes compilation."""
    if planned.cost < _SLOW_SHOT_SECONDS:
        syndrome = np.zeros((1, planned.problem.num_checks), dtype=np.uint8)
        planned.posterior(syndrome, np.random.default_rng(0))
    return planned


@lru_cache(_KEPT)
def baseline(source: Source, name: str) -> Baseline:
    """Return a baseline with the weights of a source."""
    return BASELINES[name](source.problem, source.model)


@lru_cache(1)
def decomposition(source: Source) -> Decomposition:
    """Return the independent parts of a source's problem."""
    return decompose(source.problem)


@lru_cache(1)
def reachable(source: Source) -> ReachableSyndromes:
    """Return the syndromes that an exact sum runs over."""
    return ReachableSyndromes(decomposition(source))


def forget() -> None:
    """Free every plan that this process holds."""
    for cached in (inference, compiled, baseline, decomposition, reachable):
        cached.cache_clear()
