"""The code space as an isometry, and the basis in which a code's syndromes are labels."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import hadamard

from css_decoders.arrays import BitArray, IntArray
from css_decoders.channels.sectors import Amplitudes, gram
from lattices import CSSCode, gf2

CONTRADICTORY_SIGNS = (
    "A product of the stabilisers is −1, so no state satisfies them all. Correct their signs, or "
    "leave out the redundant ones."
)

_ISOMETRY_TOLERANCE = 1e-8


class SyndromeBasis(ABC):
    """States |a, j, b⟩, with j the logical state, and a and b the syndrome and any gauge state.

    In a computational basis state, qubit 0 is the most significant bit, as in np.kron.

    Attributes:
        shape: the number of values of a, j and b.
        gauge_dimension: the number of gauge states. If there are several, they are b.
    """

    qubits: int
    shape: tuple[int, int, int]
    gauge_dimension: int = 1

    @abstractmethod
    def syndromes(self, positions: IntArray, checks: str) -> IntArray:
        """Number each basis state's outcome for "X", "Z" or "XZ" checks; "G" adds the gauge."""

    @abstractmethod
    def pauli_shifts(self) -> IntArray:
        """Return what X and Z on each qubit add to the bits of (a, logical X, logical Z, b)."""

    @abstractmethod
    def from_physical(self, vectors: Amplitudes) -> Amplitudes:
        """Change the last axis from the computational basis to this one."""

    @abstractmethod
    def to_physical(self, vectors: Amplitudes) -> Amplitudes:
        """Invert from_physical."""

    @abstractmethod
    def codewords(self) -> Amplitudes:
        """Return the (gauge states, logical states, 2^n) amplitudes of the code's states."""


def checked_isometry(code: ArrayLike) -> Amplitudes:
    """Return a user's (2^n, d) encoding with exactly orthonormal columns, real if it can be."""
    try:
        matrix = np.array(code, dtype=np.complex128)
    except (TypeError, ValueError):
        raise ValueError(
            f"The code is a {type(code).__name__}. Pass a code from lattices, or a (2^n, d) array "
            "whose columns are the logical states."
        ) from None
    if matrix.ndim != 2 or len(matrix).bit_count() != 1 or not 2 <= matrix.shape[1] <= len(matrix):
        raise ValueError(
            f"The code has shape {matrix.shape}, but an encoding into n qubits has shape (2^n, d), "
            "with d from 2 to 2^n. Put one logical state in each column."
        )
    excess = gram(matrix) - np.eye(matrix.shape[1])
    if not np.abs(excess).max() <= _ISOMETRY_TOLERANCE:
        raise ValueError(
            f"The code is not an isometry: V†V differs from the identity by "
            f"{np.abs(excess).max():.3g}. Make its columns orthonormal."
        )
    matrix -= matrix @ excess / 2
    return matrix if matrix.imag.any() else matrix.real.copy()


class CssBasis(SyndromeBasis):
    """The states |z, j, x⟩ ∝ Σ_g (−1)^(g·x) |states[z, j, g]⟩, numbered in that order.

    z stands for the Z syndrome, x for the X syndrome and j for the logical state. `states` is
    linear over GF(2): z picks an X error, j a logical X and g an X stabiliser.
    """

    def __init__(self, code: CSSCode) -> None:
        stabilisers = code.hx[gf2.independent_rows(code.hx)]
        inside = np.vstack([code.lx, stabilisers])
        errors = np.eye(code.n, dtype=np.uint8)[gf2.Solver(inside).free_columns]
        self.qubits = code.n
        self.shape = (2 ** len(errors), 2**code.k, 2 ** len(stabilisers))
        self.states = _span(np.vstack([errors, inside])).reshape(self.shape)

    @cached_property
    def fourier(self) -> Amplitudes:
        """The orthogonal matrix from stabilisers g to X syndromes x."""
        matrix: Amplitudes = hadamard(self.shape[2], dtype=np.float64) / np.sqrt(self.shape[2])
        return matrix

    def bits(self, states: IntArray, qubit: int) -> IntArray:
        return states >> (self.qubits - 1 - qubit) & 1

    def syndromes(self, positions: IntArray, checks: str) -> IntArray:
        z, _, x = np.unravel_index(positions, self.shape)
        return np.asarray(z * self.shape[2] * ("Z" in checks) + x * ("X" in checks), np.int64)

    def pauli_shifts(self) -> IntArray:
        _, dimension, size = self.shape
        coset_of = np.argsort(self.states, axis=None) // size
        powers = 1 << np.arange((dimension * size).bit_length() - 1)
        generators = self.states[0].ravel()[powers]
        x_shifts = coset_of[1 << np.arange(self.qubits)[::-1]] * dimension * size
        z_shifts = [self.bits(generators, qubit) @ powers for qubit in range(self.qubits)]
        return np.column_stack([x_shifts, z_shifts])

    def from_physical(self, vectors: Amplitudes) -> Amplitudes:
        rows: Amplitudes = vectors[..., self.states].reshape(-1, self.shape[2]) @ self.fourier
        return rows.reshape(vectors.shape)

    def to_physical(self, vectors: Amplitudes) -> Amplitudes:
        rows: Amplitudes = vectors.reshape(-1, self.shape[2]) @ self.fourier
        return rows.reshape(vectors.shape)[..., np.argsort(self.states, axis=None)]

    def codewords(self) -> Amplitudes:
        _, dimension, size = self.shape
        rows = np.zeros((1, dimension, 2**self.qubits))
        rows[0, np.arange(dimension)[:, None], self.states[0]] = size**-0.5
        return rows


def _span(rows: BitArray) -> IntArray:
    """Return every sum of the rows as an integer. The first row goes with the highest index bit."""
    sums = np.zeros(1, dtype=np.int64)
    for row in rows[::-1] @ (1 << np.arange(rows.shape[1])[::-1]):
        sums = np.concatenate([sums, sums ^ row])
    return sums
