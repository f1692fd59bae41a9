"""What every sampler of rare failures returns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.decoding.posterior import Posterior

SHOTS_PER_REPLICA = 2048


@dataclass(frozen=True, eq=False)
class Replica:
    """Weighted shots, for which Σ weight × score is an unbiased estimate of a mean score.

    That holds for scores that vanish where the class is certain and every decoder is right, such
    as failure rates, T′ and I′. The weights do not sum to one.

    Attributes:
        observables: the true flips, or None if only syndromes were drawn.
        posterior: that of the syndromes, if the sampler has it already, and `seconds` the
            processor time that it took.
        mixed: whether its Markov chains, if it has any, forgot where they started.
    """

    syndromes: BitArray
    observables: BitArray | None
    weights: FloatArray
    posterior: Posterior | None = None
    seconds: float = 0.0
    mixed: bool = True


class RareSampler(ABC):
    """A plan for independent replicas. Their spread is the error bar.

    Attributes:
        version: changes whenever a seed draws something else, so that stores keep the two apart.
        cost: estimated seconds a replica, on one core.
        lower_bound: a failure rate that no decoder can beat.
        serves_matching: whether matching with the true weights fails where the posterior is in
            doubt, and so need not be sought out. It does under independent faults on a graph.
    """

    name: ClassVar[str]
    version: ClassVar[int]
    serves_matching = False
    cost: float
    lower_bound: float

    @abstractmethod
    def replica(self, rng: np.random.Generator) -> Replica:
        """Return a replica that depends on the generator alone."""


def resample(weights: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """Return `count` indices, each as often on average as its share of the weights asks."""
    running = weights.cumsum()
    points = (np.arange(count) + rng.random()) * (running[-1] / count)
    last = np.flatnonzero(weights)[-1]
    return np.asarray(np.searchsorted(running[:last], points, side="right"))


def effective_count(weights: FloatArray) -> float:
    """Return (Σw)²/Σw², the number of equal weights that would be as informative."""
    if not weights.any():
        return 0.0
    relative = weights / weights.max()
    return float(relative.sum() ** 2 / (relative**2).sum())
