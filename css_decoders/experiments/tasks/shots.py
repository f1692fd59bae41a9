"""The shots that every decoder of a task is scored on."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from numpy.typing import NDArray

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.decoding.posterior import Posterior


@dataclass(frozen=True, eq=False)
class Shots:
    """Syndromes, and what the sampler knows about them.

    Attributes:
        syndromes: (shots, checks) bits.
        observables: (shots, observables) true flips, where they were drawn. They serve to score,
            and reach no decoder.
        readout: what else the hardware reports of each shot, such as its erasures.
        weights: (shots,) of a rare-event replica, whose estimate is Σ weight × score.
        posterior: the true distribution of the classes, if the sampler came by it anyway, and
            `seconds` the processor time that it took.
        mixed: whether the chains of a replica passed their check of mixing.
    """

    syndromes: BitArray
    observables: BitArray | None = None
    weights: FloatArray | None = None
    readout: NDArray[Any] | None = None
    posterior: Posterior | None = None
    seconds: float = 0.0
    mixed: bool = True

    def __len__(self) -> int:
        return len(self.syndromes)

    def __getitem__(self, shots: slice) -> Self:
        """Return consecutive shots."""
        if range(len(self))[shots] == range(len(self)):
            return self
        share = len(range(len(self))[shots]) / len(self)
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        cut = {name: v[shots] for name, v in values.items() if hasattr(v, "__getitem__")}
        if self.posterior is not None:
            cut["posterior"] = _part_of(self.posterior, shots)
        return replace(self, **cut, seconds=self.seconds * share)


def _part_of(posterior: Posterior, shots: slice) -> Posterior:
    """Return the posterior of consecutive shots, where each slot holds the class of its number."""
    return replace(
        posterior,
        factors=[replace(factor, log_p=factor.log_p[shots]) for factor in posterior.factors],
        possible=posterior.possible[shots],
        log_evidence=posterior.log_evidence[shots],
        error=posterior.error[shots],
        converged=posterior.converged[shots],
    )
