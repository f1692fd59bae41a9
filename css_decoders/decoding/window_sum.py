"""The posterior of a run, from those of its windows.

Each window deviates from its likeliest class by ℓ with some odds r. Independent deviations add up
like a Poisson process of intensity μ(ℓ) = artanh r, so an overlap's can be taken off again. That is
exact for one observable, and right to first order in each window's odds for more.
"""

import math

import numpy as np

from css_decoders.arrays import FloatArray, IntArray, class_bits, class_numbers
from css_decoders.decoding.factor import Factor
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.stages import ClassWeights

_TABLE_ENTRIES = 2**20
_EVEN = 1 - 1e-15


class WindowSum:
    """Totals for each shot. If `choosing`, only the likeliest class is kept.

    Attributes:
        rows_at_once: the most windows that `add` should be given.
    """

    def __init__(self, shots: int, observables: int, *, choosing: bool) -> None:
        self._observables, self._choosing = observables, choosing
        self.rows_at_once = _TABLE_ENTRIES >> min(observables, 8 if choosing else observables)
        self.possible, self._converged = np.ones((2, shots), bool)
        self._likeliest, self._error = np.zeros(shots, np.int64), np.zeros(shots)
        self._sum, self._largest = np.zeros((2, shots, 0 if choosing else 2**observables))
        self._gaps = np.full((2, shots), np.inf)

    def add(
        self, shots: IntArray, windows: Posterior, rng: np.random.Generator, *, twice_counted: bool
    ) -> None:
        """Add a window to each of these shots, or take off an overlap."""
        likeliest = class_numbers(windows.choose(math.inf, rng))
        np.bitwise_xor.at(self._likeliest, shots, likeliest)
        np.maximum.at(self._error, shots, np.where(windows.possible, windows.error, 1))
        self._converged[shots[~(windows.converged & windows.possible)]] = False
        if self._choosing:
            return
        deviations = np.arange(self._sum.shape[1]) ^ likeliest[:, None]
        table = np.take_along_axis(windows.log_table(), deviations, axis=1)
        table[~windows.possible] = 0
        intensities = np.arctanh(np.minimum(np.exp(table - table[:, :1]), _EVEN))
        intensities[:, 0] = 0
        np.add.at(self._sum, shots, -intensities if twice_counted else intensities)
        np.maximum.at(self._largest, shots, intensities)
        gap, estimated = windows.gap_and_bound()
        np.minimum.at(self._gaps, (estimated.astype(int), shots), gap)

    def posterior(self) -> Posterior:
        """Return that of the whole run. Its gap is an estimate if that of its closest window is."""
        shots, observables = len(self.possible), np.arange(self._observables)
        if self._choosing:
            weights = ClassWeights(
                np.zeros((shots, 1)), np.zeros((shots, 1, len(observables)), "u1")
            )
        else:
            weights = self._deviations()
        factor, _ = Factor.of(weights, observables, "beam")
        factor = factor.shifted(class_bits(self._likeliest, len(observables)))
        offset, evidence = np.zeros(len(observables), np.uint8), np.where(self.possible, 0, -np.inf)
        return Posterior([factor], offset, self.possible, evidence, self._error, self._converged)

    def _deviations(self) -> ClassWeights:
        intensities = np.maximum(self._sum, self._largest)
        exponents = _walsh_hadamard(intensities) - intensities.sum(axis=1, keepdims=True)
        table = _walsh_hadamard(np.expm1(exponents)) / intensities.shape[1]
        table[:, 0] += 1
        # The transform rounds away rare classes, whose first order is then all that they have.
        table = np.clip(table, np.tanh(intensities) * table[:, :1], table[:, :1])
        estimated = self._gaps[1] < self._gaps[0]
        floor = estimated * np.maximum(
            table[:, 1:].sum(axis=1), table[:, 0] * np.exp(-self._gaps[1])
        )
        table[estimated, 1:] = 0
        with np.errstate(divide="ignore"):
            return ClassWeights(np.log(table), floor=np.log(floor))


def _walsh_hadamard(table: FloatArray) -> FloatArray:
    for _ in range(table.shape[1].bit_length() - 1):
        even, odd = table[:, ::2], table[:, 1::2]
        table = np.hstack([even + odd, even - odd])
    return table
