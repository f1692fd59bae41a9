"""What every baseline takes and returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.errors import UnsupportedError
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2

if TYPE_CHECKING:
    import stim


class Baseline(ABC):
    """A decoder from another library.

    The constructor raises UnsupportedError, with the reason, if the decoder does not apply.
    `model` is the same noise as a Stim error model with `^` pieces, if it came from Stim.
    `form` is that of the rates which will come with each shot, if any will.

    Attributes:
        library: the package that does the work.
        seconds_per_fault: rough time a shot, for each fault that can occur.
        reweighs: whether it takes rates that change with the shot.
    """

    name: ClassVar[str]
    library: str
    seconds_per_fault: ClassVar[float]
    reweighs: ClassVar[bool] = False

    def __init__(
        self,
        problem: DecodingProblem,
        model: "stim.DetectorErrorModel | None",
        form: PriorForm | None = None,
    ) -> None:
        if form is not None and not self.reweighs:
            raise UnsupportedError(
                "it cannot be told the rates of each shot. Add --blind to run it without them."
            )
        self.problem = problem
        self.cost = self.seconds_per_fault * int(np.count_nonzero(problem.marginals))

    @abstractmethod
    def predict(
        self, syndromes: BitArray, rates: tuple[FloatArray, FloatArray] | None = None
    ) -> BitArray:
        """Return (shots, observables) flips for (shots, checks) bits that it can explain.

        `rates` are those that `Priors.of` gives, if the baseline was planned with a form.
        """

    def decide(
        self, syndromes: BitArray, rates: tuple[FloatArray, FloatArray] | None = None
    ) -> tuple[BitArray, BoolArray]:
        """Return its predictions, and (shots,) whether it keeps each shot."""
        return self.predict(syndromes, rates), np.ones(len(syndromes), dtype=bool)

    def explains(self, syndromes: BitArray) -> BoolArray:
        """Return (shots,) whether some set of the faults that can occur gives each syndrome."""
        certain = (self.problem.marginals == 1).astype(np.uint8)
        return self._uncertain_faults.solve(syndromes ^ self.problem.checks @ certain % 2)[1]

    @cached_property
    def _uncertain_faults(self) -> gf2.Solver:
        marginals = self.problem.marginals
        return gf2.Solver(self.problem.checks[:, np.flatnonzero((marginals > 0) & (marginals < 1))])


# A subclass of Baseline, or anything else that is called like one.
BaselineFactory: TypeAlias = Callable[
    [DecodingProblem, "stim.DetectorErrorModel | None", PriorForm | None], Baseline
]
