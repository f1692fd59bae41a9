"""The amplitudes B[a, e] with which a codeword a + e decays on the qubits e and leaves the word a.

Both a and e have the same Z syndrome, so B has one block for each. The words of a syndrome fall in
D = 2^k logical classes, which are the cosets of the X stabilisers. B_m is the rows whose a is in
class m, and B^ℓ the columns whose e is in class ℓ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.channels.encoding import plain_css_code
from css_decoders.errors import UnsupportedError
from css_decoders.noise.kraus import AmplitudeDamping, kraus_operators
from lattices import StabilizerCode, gf2
from numba_kernels import damping as kernels

# Beyond this, the probability of a typical decay is below the range of a float.
_MOST_QUBITS = 900
_MOST_ENTRIES = 10**9


class Pattern(NamedTuple):
    """Where a block is not zero: the pairs of words that share no 1. It is symmetric."""

    forms: IntArray
    starts: NDArray[np.uint32]
    partners: NDArray[np.uint32]


class DampedCode:
    """A CSS code under amplitude damping. The constructor refuses any other code or channel.

    Attributes:
        checks: the numbers of the independent X checks.
        generators: those checks, and then the logical X. Bit i of a word's label adds row i to it.
        survival, decay: √(1 − γ) and √γ of each qubit.
    """

    def __init__(self, code: StabilizerCode, noise: AmplitudeDamping) -> None:
        if (css := plain_css_code(code)) is None or code.n > _MOST_QUBITS:
            raise UnsupportedError(
                f"True amplitude damping is sampled on CSS codes of up to {_MOST_QUBITS} qubits, "
                f"with no gauge qubits and no negative checks, and {code.name or 'this code'} is "
                "not one. Use `recover` if it is small, or the variant twirled."
            )
        if noise.operators.shape[-3] != 2:
            raise UnsupportedError(
                "With an excited population, damping is sampled only as its twirl. Use the "
                "variant twirled, or `recover` for a small code."
            )
        self.code, self.noise, self.classes = css, noise, 2**css.k
        self.checks = gf2.independent_rows(css.hx_sparse)
        self.generators = np.vstack([css.hx[self.checks], css.lx])
        channels = kraus_operators(noise, css.n)
        self.survival = np.array([channel[0, 1, 1].real for channel in channels])
        self.decay = np.array([channel[-1, 0, 1].real for channel in channels])

    @property
    def words(self) -> int:
        """The number of words of one syndrome, and so the order of a block."""
        return 1 << len(self.generators)

    @cached_property
    def log2_entries(self) -> float:
        """An estimate of the non-zero entries of the largest block, which is that of syndrome 0.

        They number 3^n / 4^r Σ (−1)^|h ∩ h′| / 3^|h ∪ h′|, over pairs of Z stabilisers of rank r.
        This treats the checks as if they did not overlap.
        """
        checks = self.code.hz_sparse[gf2.independent_rows(self.code.hz_sparse)]
        weights = np.diff(checks.indptr)
        by_check = (1 + (2 + (-1.0) ** weights) / 3.0**weights) / 4
        estimate = self.code.n * math.log2(3) + float(np.log2(by_check).sum())
        return max(estimate, len(self.generators))

    def draw_syndromes(self, rng: np.random.Generator, shots: int) -> BitArray:
        """Return (shots, Z checks) bits: those of the decays of a uniformly random codeword."""
        labels = rng.integers(2, size=(shots, len(self.generators)), dtype=np.uint8)
        decays = (labels @ self.generators & 1) * (rng.random((shots, self.code.n)) < self.decay**2)
        return np.asarray((self.code.hz_sparse @ decays.T & 1).T, dtype=np.uint8)

    def blocks(self, syndromes: BitArray) -> Iterator[tuple["Block", IntArray]]:
        """Yield the block of each distinct Z syndrome, and the shots that have it."""
        distinct, places = np.unique(syndromes, axis=0, return_inverse=True)
        # With no logical part in its origin, a word's class is its value on the logical Z.
        outcomes = np.pad(distinct, [(0, 0), (0, self.code.hx_sparse.shape[0])])
        origins, _ = self.code.pauli_with(outcomes, np.zeros((len(distinct), 2 * self.code.k)))
        for place, origin in enumerate(origins):
            yield self.block(self._pattern(origin)), np.flatnonzero(places == place)

    def block(self, pattern: Pattern) -> "Block":
        """Return the amplitudes of a syndrome under this noise."""
        bits = len(self.generators)
        left = kernels.product_over_ones(pattern.forms, bits, self.survival)
        decayed = kernels.product_over_ones(pattern.forms, bits, self.decay)
        weights = decayed**2 * kernels.gather(pattern.starts, pattern.partners, left**2)
        total = float(weights.sum())
        scale = total or 1.0
        return Block(
            pattern,
            self.classes,
            left,
            decayed / math.sqrt(scale),
            (weights / scale).reshape(self.classes, -1),
            total / self.words,
        )

    def _pattern(self, origin: BitArray) -> Pattern:
        bits = len(self.generators)
        forms = (1 << np.arange(bits + 1)) @ np.vstack([self.generators, origin])
        starts = np.concatenate([[0], np.cumsum(kernels.count_partners(forms, bits))])
        if starts[-1] > _MOST_ENTRIES:
            raise UnsupportedError(
                f"A Z syndrome of this code has {starts[-1]:.1e} amplitudes, far more than its "
                "checks suggest, and they do not fit in 4 GB. Take a smaller code."
            )
        starts = starts.astype(np.uint32)
        return Pattern(forms, starts, kernels.list_partners(forms, bits, starts))


@dataclass(frozen=True, eq=False)
class Block:
    """B = diag(left) · pattern · diag(decayed), scaled so that B[a, e]² is p(a, e | syndrome).

    Attributes:
        decay_probabilities: (classes, words of a class) p(e | syndrome).
        probability: that of the syndrome. If it is zero, so is B.
    """

    pattern: Pattern
    classes: int
    left: FloatArray
    decayed: FloatArray
    decay_probabilities: FloatArray
    probability: float

    def words_of(self, logical_class: int) -> slice:
        size = len(self.left) // self.classes
        return slice(logical_class * size, (logical_class + 1) * size)

    def unit(self, word: int) -> FloatArray:
        return np.eye(1, len(self.left), word).ravel()

    def rows(self, m: int, vector: FloatArray) -> FloatArray:
        """Return B_m x."""
        return self.left[self.words_of(m)] * self._gather(m, self.decayed * vector)

    def rows_transposed(self, m: int, vector: FloatArray) -> FloatArray:
        """Return B_mᵀ y."""
        return self.decayed * self._scatter(m, self.left[self.words_of(m)] * vector)

    def joint(self, m: int, vector: FloatArray) -> FloatArray:
        """Return B_mᵀ B_m x. These matrices are the blocks of ρ_RE."""
        return self.rows_transposed(m, self.rows(m, vector))

    def environment_in(self, logical_class: int, vector: FloatArray) -> FloatArray:
        """Return B^ℓᵀ B^ℓ x, for an x on the words of class ℓ. These are the blocks of ρ_E."""
        decayed = self.decayed[self.words_of(logical_class)]
        image = self._scatter(logical_class, decayed * vector)
        return decayed * self._gather(logical_class, self.left * self.left * image)

    def environment(self, vector: FloatArray) -> FloatArray:
        """Return ρ_E x."""
        parts = enumerate(vector.reshape(self.classes, -1))
        return np.concatenate([self.environment_in(*part) for part in parts])

    def _gather(self, logical_class: int, values: FloatArray) -> FloatArray:
        return kernels.gather(self._starts(logical_class), self.pattern.partners, values)

    def _scatter(self, logical_class: int, values: FloatArray) -> FloatArray:
        starts = self._starts(logical_class)
        return kernels.scatter(starts, self.pattern.partners, values, len(self.left))

    def _starts(self, logical_class: int) -> NDArray[np.uint32]:
        words = self.words_of(logical_class)
        return self.pattern.starts[words.start : words.stop + 1]


def pick(weights: FloatArray, uniform: float) -> int:
    """Return the flat index that a number in [0, 1) draws, in proportion to the weights."""
    cumulative = np.cumsum(weights)
    return int(np.searchsorted(cumulative, uniform * cumulative[-1], side="right"))
