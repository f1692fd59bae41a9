"""Noise given by Kraus operators on each qubit, and its Pauli twirl."""

from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import ComplexArray
from css_decoders.noise.files import read_numbers
from css_decoders.noise.heralded import HeraldedNoise
from css_decoders.noise.pauli import PauliNoise, checked_rates

# In the order of PauliNoise.probabilities: I, X, Z, Y.
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])

# Operators printed to eight digits pass, and are then normalised exactly.
_TRACE_TOLERANCE = 1e-7


class KrausNoise:
    """The channel ρ → Σ K ρ K† on each qubit.

    `operators` has shape (operators, 2, 2), or (qubits, operators, 2, 2) for a channel that
    differs from qubit to qubit. Σ K†K must be the identity to 1e-7.
    """

    def __init__(self, operators: ArrayLike) -> None:
        self.operators = _normalised(_checked_operators(operators))
        self.operators.flags.writeable = False

    @staticmethod
    def load(path: str | Path) -> "KrausNoise":
        """Read a .npy array, or text with two lines of two complex numbers for each operator."""
        numbers = read_numbers(path)
        if numbers.ndim == 2 and numbers.shape[1] == 2 and len(numbers) % 2 == 0:
            numbers = numbers.reshape(-1, 2, 2)
        return KrausNoise(numbers)

    def twirled(self) -> PauliNoise:
        """Return the Pauli twirl, in which P has probability Σ |tr(P K)|² / 4."""
        amplitudes = np.einsum("pab,...kba->p...k", PAULIS, self.operators) / 2
        weights = np.sum(np.abs(amplitudes) ** 2, axis=-1)
        _, px, pz, py = weights / weights.sum(axis=0)
        return PauliNoise(px, py, pz)

    def __repr__(self) -> str:
        return f"KrausNoise({np.real_if_close(self.operators).tolist()})"


Noise: TypeAlias = PauliNoise | KrausNoise


class AmplitudeDamping(KrausNoise):
    """Decay from |1⟩ to |0⟩ with probability gamma, a number or one for each qubit.

    With `excited_population` above 0 this is generalised damping: the qubit relaxes towards the
    thermal state in which |1⟩ has that probability.

    >>> AmplitudeDamping(0.36).twirled().probabilities(1).round(4)
    array([[0.81, 0.09, 0.01, 0.09]])
    """

    def __init__(self, gamma: ArrayLike, *, excited_population: ArrayLike = 0.0) -> None:
        rate, excited = checked_rates(gamma=gamma, excited_population=excited_population)
        decay = np.zeros((*rate.shape, 2, 2, 2))
        decay[..., 0, 0, 0] = 1
        decay[..., 0, 1, 1] = np.sqrt(1 - rate)
        decay[..., 1, 0, 1] = np.sqrt(rate)
        weight = excited[..., None, None, None]
        branches = [np.sqrt(1 - weight) * decay, np.sqrt(weight) * decay[..., ::-1, ::-1]]
        super().__init__(np.concatenate(branches if excited.any() else branches[:1], axis=-3))
        self._made_from = (gamma, {"excited_population": excited} if excited.any() else {})


def kraus_operators(noise: Noise, qubits: int) -> list[ComplexArray]:
    """Return for each qubit the (operators, 2, 2) array of its nonzero Kraus operators."""
    if isinstance(noise, PauliNoise):
        operators = np.sqrt(noise.probabilities(qubits))[:, :, None, None] * PAULIS
    elif isinstance(noise, HeraldedNoise):
        raise ValueError(
            f"{type(noise).__name__} noise comes with a readout, so it is no channel on qubits "
            "alone. Use compare, whose rules are the same recoveries for this noise."
        )
    elif not isinstance(noise, KrausNoise):
        raise ValueError(
            f"The noise is a {type(noise).__name__}, not a noise model. Pass one such as "
            "AmplitudeDamping(0.1), or wrap Kraus operators as KrausNoise(operators)."
        )
    elif noise.operators.ndim == 4 and len(noise.operators) != qubits:
        raise ValueError(
            f"The noise has channels for {len(noise.operators)} qubits, but the code has {qubits}. "
            "Give one channel for each qubit, or a single one for all."
        )
    else:
        operators = np.broadcast_to(noise.operators, (qubits, *noise.operators.shape[-3:]))
    return [channel[channel.any(axis=(1, 2))] for channel in operators]


def _checked_operators(operators: ArrayLike) -> ComplexArray:
    try:
        array = np.array(operators, dtype=np.complex128)
    except (TypeError, ValueError):
        raise ValueError(
            "The Kraus operators are not an array of numbers. Give a list of 2 × 2 matrices, or "
            "one such list for each qubit, padded with zero matrices to the same length."
        ) from None
    if array.ndim not in (3, 4) or array.shape[-2:] != (2, 2) or array.size == 0:
        raise ValueError(
            f"The Kraus operators have shape {array.shape}, but a channel on one qubit has shape "
            "(operators, 2, 2). Give a list of 2 × 2 matrices, or one such list for each qubit."
        )
    if not np.isfinite(array).all():
        raise ValueError("A Kraus operator holds NaN or infinity. Give finite numbers.")
    return array


def _normalised(operators: ComplexArray) -> ComplexArray:
    """Refuse operators that are not a channel, and remove what rounding left of Σ K†K − I."""
    excess = np.einsum("...kab,...kac->...bc", operators.conj(), operators) - np.eye(2)
    worst = np.abs(excess).max()
    if worst > _TRACE_TOLERANCE:
        raise ValueError(
            f"The Kraus operators are not a channel: Σ K†K differs from the identity by "
            f"{worst:.3g}, so they do not preserve the trace. Check for a missing operator or "
            "square root, and give at least eight digits."
        )
    if worst < 1e-14:
        return operators
    corrected: ComplexArray = operators @ (np.eye(2) - excess / 2)[..., None, :, :]
    return corrected
