"""What every baseline takes and returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np
from scipy.sparse.csgraph import connected_components

from css_decoders.arrays import BitArray, BoolArray, FloatArray, SparseArray
from css_decoders.errors import UnsupportedError
from css_decoders.problems.graph import adjacency
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.timeline import timeline_of
from lattices import gf2
from lattices.arrays import ones_at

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
        # A few repeats stand for a long run, which is then not unrolled.
        rates = timeline_of(problem).short.marginals
        possible = int(np.count_nonzero(rates)) * problem.num_faults // max(len(rates), 1)
        self.cost = self.seconds_per_fault * possible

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
        return self._is_reachable(syndromes ^ self.problem.checks @ certain % 2)

    @cached_property
    def _is_reachable(self) -> Callable[[BitArray], BoolArray]:
        marginals = self.problem.marginals
        checks = self.problem.checks[:, np.flatnonzero((marginals > 0) & (marginals < 1))]
        if np.diff(checks.indptr).max(initial=0) > 2:
            solver = gf2.Solver(checks)
            return lambda syndromes: solver.solve(syndromes)[1]
        closed = _closed_components(checks)
        return lambda syndromes: np.asarray(~(closed @ syndromes.T % 2).any(axis=0))


def _closed_components(checks: SparseArray) -> SparseArray:
    """Return the (components, checks) members of the parts of a graph that have no boundary.

    Edges give exactly the syndromes that are even on each. Elimination is too slow on a long run.
    """
    size, degree, starts = checks.shape[0], np.diff(checks.indptr), checks.indptr[:-1]
    first, second = (checks.indices[starts[degree == 2] + side] for side in (0, 1))
    count, labels = connected_components(adjacency(first, second, 1.0, size), directed=False)
    closed = np.setdiff1d(np.arange(count), labels[checks.indices[starts[degree == 1]]])
    return ones_at(labels, np.arange(size), (count, size))[closed]


# A subclass of Baseline, or anything else that is called like one.
BaselineFactory: TypeAlias = Callable[
    [DecodingProblem, "stim.DetectorErrorModel | None", PriorForm | None], Baseline
]
