"""What every engine takes and returns."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import ClassWeights as ClassWeights
from css_decoders.engines.stages import InferenceStage, Need, PartShots, Settlement
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.shot_noise import ShotRates as ShotRates


@dataclass(frozen=True, eq=False)
class FaultPosteriors:
    """What a batch of shots says about each fault of a part.

    Attributes:
        log_likelihood: (shots,) log p(s), or log p(ℓ, s) given the class; -inf where impossible.
        probabilities: (shots, faults) that each fault occurred; zero where impossible.
        error, converged: as in `ClassWeights`.
    """

    log_likelihood: FloatArray
    probabilities: FloatArray
    error: FloatArray | None = None
    converged: BoolArray | None = None


class Engine(ABC):
    """A plan for one part of a problem, in the form that `problems.parts.Part` describes.

    The constructor plans. It raises UnsupportedError at once, before it compiles anything, if
    the engine does not apply. It may do so too as soon as it is sure to need more than
    `budget` seconds a shot, since the caller then has a better choice.

    Attributes:
        cost: estimated seconds a shot, on one core.
        likeliest_share: the time of `weigh_likeliest`, as a share of that.
        affordable_cost: the cost above which "auto" looks for a cheaper approximate engine.
        least_batch: the shots that it wants at once, however slow. It then answers Ctrl-C itself.
        summary: a few words on the size of the plan, such as "width 12".
        resolution: the smallest class probability that an exact engine tells from zero.
    """

    name: ClassVar[str]
    exact: ClassVar[bool]
    affordable_cost: ClassVar[float] = 0.02
    least_batch: ClassVar[int] = 1
    cost: float
    likeliest_share: float = 1.0
    summary: str
    resolution: float = 0.0

    @abstractmethod
    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None: ...

    @classmethod
    def offers(cls, method: str) -> bool:
        """Return whether the engine has a method of its own, such as "reweigh"."""
        return getattr(cls, method) is not getattr(Engine, method)

    def shortcuts(self) -> list[InferenceStage]:
        """Return the engine's own stages, which see the shots before it does."""
        return []

    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement:
        """Weigh every shot, as the last stage."""
        if shots.rates is not None:
            weights = self.reweigh(shots.syndromes, shots.rates, rng, tails=need is Need.TAILS)
        elif need is Need.CHOICE:
            weights = self.weigh_likeliest(shots.syndromes, rng)
        else:
            weights = self.weigh(shots.syndromes, rng, tails=need is Need.TAILS)
        return Settlement(weights, np.empty(0, np.int64))

    @abstractmethod
    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        """Weigh the classes for C-ordered (shots, checks) bits, with at least one shot.

        Threads may call this at once. Unless `tails` is set, a class whose probability is below
        the range of a float, about 1e-280, may come out as -inf.
        """

    def weigh_likeliest(self, syndromes: BitArray, rng: np.random.Generator) -> ClassWeights:
        """Like `weigh`, for a caller that needs only to know which classes are the likeliest."""
        return self.weigh(syndromes, rng)

    def reweigh(
        self,
        syndromes: BitArray,
        rates: ShotRates,
        rng: np.random.Generator,
        *,
        tails: bool = False,
    ) -> ClassWeights:
        """Like `weigh`, with each shot's own rates in place of those that were planned for."""
        raise UnsupportedError(
            f"The {self.name} engine cannot take rates that change with the shot. Use "
            "free-fermion, trellis or beam."
        )

    def weigh_faults(
        self, syndromes: BitArray, observed: BitArray | None, rng: np.random.Generator
    ) -> FaultPosteriors:
        """Weigh each fault, given the syndromes and perhaps the (shots, observables) classes."""
        raise UnsupportedError(
            f"The {self.name} engine gives no posteriors of faults. Use trellis or beam."
        )
