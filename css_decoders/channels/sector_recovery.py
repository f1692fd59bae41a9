"""A recovery on a batch of sectors: its support, its completion and its failure rate."""

from typing import NamedTuple

import numpy as np

from css_decoders.arrays import FloatArray
from css_decoders.channels.sectors import (
    Amplitudes,
    adjoint,
    by_operator,
    by_output,
    cosets,
    fewer_rows,
    from_outputs,
    gram,
    lift,
    regroup,
    resolved_svd,
    squared_norm,
    svd,
)


class SectorRecovery(NamedTuple):
    """A recovery on the support of E(Π), which outputs the maximally mixed state elsewhere.

    `support` is (sectors, classes, rows, size): orthonormal rows that span the support within each
    coset, and rows of zeros. `gap` bounds how far an optimised recovery is from the best.
    """

    operators: Amplitudes
    support: Amplitudes
    gap: float | None = None

    def unreached(self) -> Amplitudes:
        """Return the projector of each coset onto the states outside the support."""
        return np.eye(self.support.shape[-1]) - gram(self.support)


class OnSupport(NamedTuple):
    """The noise in the eigenbasis of E(Π), whose eigenvalues are values² and vectors `support`.

    Only here is the rank of E(Π) decided. SW and the optimum go on to square the amplitudes, so a
    cut in their own matrices would give up on states far more likely than rounding error.
    """

    operators: Amplitudes
    values: FloatArray
    support: Amplitudes

    @staticmethod
    def of(noise: Amplitudes) -> "OnSupport":
        left, values, right = resolved_svd(by_output(noise))
        operators = from_outputs(left * values[:, :, None, :], noise.shape[3])
        return OnSupport(operators, values, right * (values > 0)[..., None])

    def scaled(self, exponent: complex) -> Amplitudes:
        """Return E(Π)^exponent A."""
        factors = np.where(self.values > 0, self.values, 1) ** (2 * exponent)
        _, classes, _, dimension, _ = self.operators.shape
        scaled: Amplitudes = self.operators * factors[:, cosets(classes, dimension)][:, :, None]
        return scaled

    def recovery(self, operators: Amplitudes) -> SectorRecovery:
        """Return the recovery that has these operators in the eigenbasis."""
        restored = from_outputs(by_output(operators) @ self.support, operators.shape[3])
        return SectorRecovery(restored, self.support)


def polar_part(operators: Amplitudes) -> Amplitudes:
    """Return (Σ B B†)^(−1/2) B, which preserves the trace however small some of the B are."""
    left, _, right = svd(by_output(operators))
    return from_outputs(left @ right, operators.shape[3])


def everywhere(operators: Amplitudes) -> SectorRecovery:
    """Return the recovery whose operators already preserve the trace of every state."""
    sectors, classes, _, _, size = operators.shape
    return SectorRecovery(operators, np.broadcast_to(np.eye(size), (sectors, classes, size, size)))


def with_completion(recovery: SectorRecovery) -> Amplitudes:
    """Return Kraus operators of the whole channel, in and outside the support."""
    operators = recovery.operators
    dimension = operators.shape[3]
    guesses = lift(recovery.unreached(), dimension) / np.sqrt(dimension)
    rows = fewer_rows(np.concatenate([by_operator(operators), guesses], axis=2))
    return rows.reshape(*rows.shape[:3], *operators.shape[3:])


def unreached_probability(recovery: SectorRecovery, noise: Amplitudes) -> FloatArray:
    """Return for each sector the probability of a state outside the recovery's support."""
    return squared_norm(by_output(noise) @ recovery.unreached()) / int(noise.shape[3])


def failure_rates(recovery: SectorRecovery, noise: Amplitudes) -> FloatArray:
    """Return each sector's share of 1 − F_e².

    That is Σ ‖R A − tr(R A) I / d‖² / d over both sets of Kraus operators. No term is negative,
    so a small failure rate keeps its digits.
    """
    dimension: int = noise.shape[3]
    wrong = _off_diagonal(recovery.operators, noise) + _uneven_diagonal(recovery.operators, noise)
    return wrong / dimension + (1 - dimension**-2) * unreached_probability(recovery, noise)


def _off_diagonal(recovery: Amplitudes, noise: Amplitudes) -> FloatArray:
    """Return Σ |⟨k| R A |k′⟩|² over k ≠ k′."""
    outputs, inputs = (fewer_rows(regroup(each).swapaxes(2, 3)) for each in (recovery, noise))
    total = np.zeros(len(noise))
    for k in range(noise.shape[3]):
        others = np.delete(inputs, k, axis=2).reshape(*inputs.shape[:2], -1, inputs.shape[-1])
        total += squared_norm(others @ adjoint(outputs[:, :, k]))
    return total


def _uneven_diagonal(recovery: Amplitudes, noise: Amplitudes) -> FloatArray:
    """Return Σ |⟨k| R A |k⟩ − tr(R A) / d|²."""
    dimension = noise.shape[3]
    mean = by_operator(noise) @ adjoint(by_operator(recovery)) / dimension
    total = np.zeros(len(noise))
    for k in range(dimension):
        total += squared_norm(noise[:, :, :, k] @ adjoint(recovery[:, :, :, k]) - mean)
    return total
