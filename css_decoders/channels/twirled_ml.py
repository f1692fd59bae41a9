"""The maximum-likelihood decoder for Pauli noise, written as a recovery channel."""

import numpy as np
from scipy.linalg import hadamard

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.channels.basis import SyndromeBasis
from css_decoders.channels.recovery import SectorRecovery, everywhere
from css_decoders.decoding.rules import TIE_TOLERANCE
from css_decoders.noise.pauli import PauliNoise


def class_probabilities(basis: SyndromeBasis, noise: PauliNoise) -> FloatArray:
    """Return the probabilities of (Z syndrome, logical X, logical Z, X syndrome)."""
    _, dimension, size = basis.shape
    coset_of = np.argsort(basis.states, axis=None) // size
    table = np.zeros((basis.states.size // size, dimension * size))
    table[0, 0] = 1
    rows, columns = (np.arange(length) for length in table.shape)
    generators = 1 << np.arange(table.shape[1].bit_length() - 1)
    for qubit, (identity, px, pz, py) in enumerate(noise.probabilities(basis.qubits)):
        x_shift = coset_of[1 << (basis.qubits - 1 - qubit)]
        z_shift = basis.bits(basis.states[0].ravel()[generators], qubit) @ generators
        after_z = table[:, columns ^ z_shift]
        table = identity * table + pz * after_z + (px * table + py * after_z)[rows ^ x_shift]
    return table.reshape(-1, dimension, dimension, size)


def maximum_likelihood(
    probabilities: FloatArray, basis: SyndromeBasis, positions: IntArray
) -> SectorRecovery:
    """Return the likeliest Pauli correction for sectors that each hold one whole syndrome.

    Tied classes share the decision evenly.
    """
    sectors, classes, size = positions.shape
    dimension = basis.shape[1]
    z, _, x = np.unravel_index(positions[:, 0, 0], basis.shape)
    joint = probabilities[z, :, :, x]
    best = joint >= (1 - TIE_TOLERANCE) * joint.max(axis=(1, 2), keepdims=True)
    amplitudes = np.sqrt(best / best.sum(axis=(1, 2), keepdims=True))
    operators = amplitudes[..., None, None] * hadamard(dimension)[:, :, None]
    if classes == 1:
        labels = np.arange(dimension)
        operators = operators * np.eye(dimension)[labels[:, None, None] ^ labels]
    return everywhere(operators.reshape(sectors, classes, -1, dimension, size))
