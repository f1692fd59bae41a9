"""What every planned computation of p(ℓ|s) offers, whether it takes shots whole or in windows."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from css_decoders.arrays import BitArray
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.base import Engine
from css_decoders.engines.stages import Need
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates


class Inference(Protocol):
    """A plan for the posteriors of one problem.

    Attributes:
        engines: the engine of each independent part.
        exact: whether the posteriors are exact.
    """

    problem: DecodingProblem
    engines: list[Engine]
    exact: bool

    @property
    def cost(self) -> float:
        """Estimated seconds for the posterior of a shot."""

    def chunks(
        self, shots: int, need: Need, *, extra_bytes: int = 0, threaded: bool = True
    ) -> Iterator[slice]:
        """Cut a batch into runs that need little memory and leave Ctrl-C responsive.

        Unless they are `threaded` or sent to workers, an engine can answer Ctrl-C within a run.
        """

    def posterior(
        self,
        syndromes: BitArray,
        rng: np.random.Generator,
        need: Need = Need.POSTERIOR,
        *,
        rates: Rates | None = None,
    ) -> Posterior:
        """Return a posterior that meets the need, for a non-empty (shots, checks) batch."""

    def __hash__(self) -> int:
        return id(self)

    @property
    def engine(self) -> str:
        """The names of the engines, joined by "+"; "none" if the class is never in doubt."""
        return "+".join(sorted({engine.name for engine in self.engines})) or "none"

    @property
    def resolution(self) -> float:
        """The smallest class probability that every engine tells from zero."""
        return max((engine.resolution for engine in self.engines), default=0.0)
