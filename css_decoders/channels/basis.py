"""The code space as an isometry, and the basis in which a code's syndromes are labels."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import IntArray
from css_decoders.channels.sectors import Amplitudes, gram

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
