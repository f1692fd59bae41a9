"""What every baseline takes and returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from css_decoders.arrays import BitArray, BoolArray
from css_decoders.problems.parts import Decomposition, decompose
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2

if TYPE_CHECKING:
    import stim


class Baseline(ABC):
    """A decoder from another library.

    The constructor raises UnsupportedError, with the reason, if the decoder does not apply.
    `model` is the Stim error model that the problem came from, if any, with its `^` pieces.

    Attributes:
        library: the package that does the work.
        seconds_per_fault: rough time a shot, for each fault that can occur.
    """

    name: ClassVar[str]
    library: str
    seconds_per_fault: ClassVar[float]

    def __init__(self, problem: DecodingProblem, model: "stim.DetectorErrorModel | None") -> None:
        self.problem = problem
        self.cost = self.seconds_per_fault * int(np.count_nonzero(problem.marginals))

    @abstractmethod
    def predict(self, syndromes: BitArray) -> BitArray:
        """Return (shots, observables) flips for (shots, checks) bits that it can explain."""

    def explains(self, syndromes: BitArray) -> BoolArray:
        """Return (shots,) whether some set of the faults that can occur gives each syndrome."""
        certain = (self.problem.marginals == 1).astype(np.uint8)
        return self._uncertain_faults.solve(syndromes ^ self.problem.checks @ certain % 2)[1]

    @cached_property
    def _uncertain_faults(self) -> gf2.Solver:
        marginals = self.problem.marginals
        return gf2.Solver(self.problem.checks[:, np.flatnonzero((marginals > 0) & (marginals < 1))])


# A subclass of Baseline, or anything else that is called like one.
BaselineFactory: TypeAlias = Callable[[DecodingProblem, "stim.DetectorErrorModel | None"], Baseline]


class PartwiseBaseline(Baseline):
    """A baseline that takes faults to be independent, and decodes each connected part alone.

    Parts have merged faults with rates in (0, 1/2], so no library sees a rate it cannot take.
    """

    def __init__(self, problem: DecodingProblem, model: "stim.DetectorErrorModel | None") -> None:
        super().__init__(problem, model)
        marginal = DecodingProblem(problem.checks, problem.observables, problem.marginals)
        self._whole: Decomposition = decompose(marginal)
        # With no check to go by, the likeliest error is the best guess.
        self._parts = [part for part in self._whole.parts if part.checks.size]

    @abstractmethod
    def _predict_part(self, index: int, syndromes: BitArray) -> BitArray: ...

    def predict(self, syndromes: BitArray) -> BitArray:
        if self._whole.check_offset.any():
            syndromes = syndromes ^ self._whole.check_offset
        flips = np.tile(self._whole.observable_offset, (len(syndromes), 1))
        for index, part in enumerate(self._parts):
            flips[:, part.observables] ^= self._predict_part(index, syndromes.take(part.checks, 1))
        return flips
