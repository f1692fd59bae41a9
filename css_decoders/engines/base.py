"""What every engine takes and returns."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Integral
from typing import ClassVar

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.problems.problem import DecodingProblem


@dataclass(frozen=True, kw_only=True)
class EngineOptions:
    """The effort that approximate engines spend. None leaves an engine its default."""

    bond_dimension: int | None = None
    sweeps: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (isinstance(value, Integral) and int(value) > 0):
                raise ValueError(f"{name} is {value!r}. Give a whole number of 1 or more.")


@dataclass(frozen=True, eq=False)
class ClassWeights:
    """An engine's answer for a batch of syndromes.

    Attributes:
        log_weights: (shots, slots). Exact engines give log p(ℓ, s); approximate ones may add any
            constant to a row. A row is -inf throughout if its syndrome is impossible.
        classes: (shots, slots, observables) bits of the class in each slot, from an engine that
            keeps only some classes; unused slots have weight -inf. If None, slot ℓ is class ℓ.
        error: (shots,) an approximate engine's convergence figure; smaller is better.
        converged: (shots,) whether an approximate engine trusts each row.
    """

    log_weights: FloatArray
    classes: BitArray | None = None
    error: FloatArray | None = None
    converged: BoolArray | None = None


class Engine(ABC):
    """A plan for one part of a problem, in the form that `problems.parts.Part` describes.

    The constructor plans. It compiles nothing, and raises UnsupportedError at once, with the
    reason, if the engine does not apply. It may do so too as soon as it is sure to need more than
    `budget` seconds a shot, since the caller then has a better choice.

    Attributes:
        cost: estimated seconds a shot, on one core.
        affordable_cost: the cost above which "auto" looks for a cheaper approximate engine.
        summary: a few words on the size of the plan, such as "width 12".
        resolution: the smallest class probability that an exact engine tells from zero.
    """

    name: ClassVar[str]
    exact: ClassVar[bool]
    affordable_cost: ClassVar[float] = 0.02
    cost: float
    summary: str
    resolution: float = 0.0

    @abstractmethod
    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None: ...

    @abstractmethod
    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        """Weigh the classes for C-ordered (shots, checks) bits, with at least one shot.

        Threads may call this at once. Unless `tails` is set, a class whose probability is below
        the range of a float, about 1e-280, may come out as -inf.
        """
