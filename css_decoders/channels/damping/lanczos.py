"""Functions of a large symmetric matrix A, applied to one vector v, from products with A alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from css_decoders.arrays import FloatArray
from css_decoders.channels.sectors import RESOLUTION, Amplitudes


class Quadrature(NamedTuple):
    """Approximate eigenvalues of A, with their eigenvectors in the rows of a basis."""

    nodes: FloatArray
    vectors: FloatArray
    basis: FloatArray
    norm: float

    def mean(self, values: FloatArray) -> float:
        """Return vᵀ f(A) v, from the values of f at the nodes."""
        return self.norm**2 * float(self.vectors[0] ** 2 @ values)

    def apply(self, values: Amplitudes) -> Amplitudes:
        """Return f(A) v, from the values of f at the nodes."""
        return np.asarray(self.norm * (self.vectors @ (values * self.vectors[0])) @ self.basis)

    @property
    def positive(self) -> FloatArray:
        """The nodes of an A that has no negative eigenvalue, with rounding error set to zero."""
        return np.where(self.nodes > RESOLUTION * self.nodes[-1], self.nodes, 0.0)


class Lanczos:
    """The Lanczos recurrence from v, which takes steps as they are asked for, up to `most_steps`.

    It orthogonalises in full. The spectra here span many orders of magnitude, and the plain
    recurrence spends half of its steps on finding the largest eigenvalues again.
    """

    def __init__(
        self, product: Callable[[FloatArray], FloatArray], start: FloatArray, most_steps: int
    ) -> None:
        self._product, self._norm = product, float(np.linalg.norm(start))
        # Rows that are never written take no memory.
        self._basis = np.empty((most_steps + 1, len(start)))
        self._basis[0] = start / (self._norm or 1)
        self._diagonal: list[float] = []
        self._beside: list[float] = []
        self._scale, self._exhausted = 0.0, False

    def gauss(self, steps: int) -> Quadrature:
        """Return the rule that is exact for polynomials of degree 2 · steps − 1."""
        self._advance(steps)
        return self._rule(self._diagonal[:steps])

    def radau(self, steps: int) -> Quadrature:
        """Return the rule with a node at 0, for an A that has no negative eigenvalue.

        Where the derivatives of f alternate in sign, as those of √x and x log x do, vᵀ f(A) v lies
        between this rule and Gauss's (Golub and Meurant).
        """
        self._advance(steps)
        if self._exhausted and steps >= len(self._diagonal):
            return self.gauss(steps)
        # The last diagonal entry is the one that makes the last pivot, and the determinant, zero.
        last = 0.0
        for diagonal, beside in zip(self._diagonal[:steps], self._beside, strict=False):
            last = beside**2 / max(diagonal - last, RESOLUTION * diagonal)
        return self._rule([*self._diagonal[:steps], last])

    def _rule(self, diagonal: list[float]) -> Quadrature:
        size = len(diagonal)
        nodes, vectors = eigh_tridiagonal(diagonal, self._beside[: size - 1], check_finite=False)
        return Quadrature(nodes, vectors, self._basis[:size], self._norm)

    def _advance(self, steps: int) -> None:
        while len(self._diagonal) < steps and not self._exhausted:
            known = self._basis[: len(self._diagonal) + 1]
            image = self._product(known[-1])
            self._diagonal.append(float(image @ known[-1]))
            image -= self._diagonal[-1] * known[-1]
            if self._beside:
                image -= self._beside[-1] * known[-2]
            image -= (known @ image) @ known
            self._beside.append(float(np.linalg.norm(image)))
            self._scale = max(self._scale, abs(self._diagonal[-1]), self._beside[-1])
            self._exhausted = self._beside[-1] <= RESOLUTION * self._scale
            if not self._exhausted:
                self._basis[len(known)] = image / self._beside[-1]
