"""The posterior of one independent part, from the weights that its engine gave."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import (
    BitArray,
    BoolArray,
    FloatArray,
    IntArray,
    class_bits,
    class_numbers,
)
from css_decoders.decoding.measures import normalise
from css_decoders.engines.base import ClassWeights
from css_decoders.errors import AccuracyError


@dataclass(frozen=True, eq=False)
class Factor:
    """The posterior of the observables of one independent part.

    `log_p` is (shots, slots) and normalised. `classes` and `floor` are as in `ClassWeights`, with
    the floor on the scale of `log_p`.
    """

    observables: IntArray
    log_p: FloatArray
    classes: BitArray | None = None
    floor: FloatArray | None = None

    @classmethod
    def of(
        cls, weights: ClassWeights, observables: IntArray, engine: str, *, normalised: bool = True
    ) -> tuple[Self, FloatArray]:
        """Return the factor, and the log of each shot's total weight.

        Unless `normalised`, the weights stay as they are, and the largest stands for their total.
        """
        # Sums over a handful of classes vectorise along the shots in this order.
        log_p = np.asfortranarray(weights.log_weights)
        log_total = log_p.max(axis=1)
        if not log_total.max() < np.inf:
            raise AccuracyError(
                f"The {engine} engine gave a weight that is not a finite number. "
                "Try another engine, and please report this."
            )
        impossible = np.flatnonzero(log_total == -np.inf)
        if impossible.size:
            log_p = log_p.copy()
            log_p[impossible, 0] = 0
        if not normalised:
            return cls(observables, log_p, weights.classes), log_total
        log_p, log_total = normalise(log_p)
        floor = None if weights.floor is None else weights.floor - log_total
        log_total[impossible] = -np.inf
        return cls(observables, log_p, weights.classes, floor), log_total

    def bits(self, slots: NDArray[np.integer]) -> BitArray:
        """Return the (shots, observables) class in one slot of each shot."""
        if self.classes is not None:
            return np.asarray(self.classes[np.arange(len(slots)), slots])
        if len(self.observables) == 1:
            return slots.astype(np.uint8)[:, None]
        return class_bits(slots, len(self.observables))

    def holds(self, bits: BitArray) -> BoolArray:
        """Return (shots, slots): whether the slot holds that shot's given class."""
        return ClassWeights(self.log_p, self.classes).holds(bits)

    def shifted(self, flips: BitArray) -> Self:
        """Return the factor with (shots, observables) bits added to every class."""
        if self.classes is not None:
            return replace(self, classes=self.classes ^ flips[:, None])
        slots = np.arange(self.log_p.shape[1]) ^ class_numbers(flips)[:, None]
        return replace(self, log_p=np.take_along_axis(self.log_p, slots, axis=1))

    def table(self) -> FloatArray:
        """Return log_p with one column for every class. Those not reached share the floor."""
        table = self.log_p
        if self.classes is not None:
            table = np.full((len(self.log_p), 2 ** len(self.observables)), -np.inf)
            shots, slots = np.nonzero(np.isfinite(self.log_p))
            table[shots, class_numbers(self.classes[shots, slots])] = self.log_p[shots, slots]
        if self.floor is None:
            return table
        missed = table == -np.inf
        share = self._missed_weight() - np.log(np.maximum(missed.sum(axis=1), 1))
        return normalise(np.where(missed, share[:, None], table))[0]

    def gaps(self) -> tuple[FloatArray, FloatArray | float]:
        """Return the lead of the likeliest class over the next, and over any not wholly reached."""
        first, second = self.log_p[:, 0], -np.inf
        if self.log_p.shape[1] > 1:
            second, first = np.partition(self.log_p, -2, axis=1)[:, -2:].T
        return first - second, math.inf if self.floor is None else np.maximum(first - self.floor, 0)

    def _missed_weight(self) -> FloatArray:
        """Return the floor, at most level with the likeliest class; -inf if all were reached."""
        assert self.floor is not None
        reached = np.isfinite(self.log_p).sum(axis=1)
        missed = np.log2(reached) < len(self.observables)
        return np.where(missed, np.minimum(self.floor, self.log_p.max(axis=1)), -np.inf)
