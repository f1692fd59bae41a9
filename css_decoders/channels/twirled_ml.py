"""The maximum-likelihood decoder for Pauli noise, written as a recovery channel."""

import numpy as np
from scipy.linalg import hadamard

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.channels.basis import SyndromeBasis
from css_decoders.channels.sector_recovery import SectorRecovery, everywhere
from css_decoders.decoding.rules import TIE_TOLERANCE


def class_probabilities(basis: SyndromeBasis, rates: FloatArray) -> FloatArray:
    """Return the probabilities of (a, logical X, logical Z, b), from each qubit's I, X, Z and Y."""
    first, dimension, last = basis.shape
    table = np.zeros(first * dimension**2 * last)
    table[: basis.gauge_dimension] = 1 / basis.gauge_dimension
    places = np.arange(len(table))
    for (identity, px, pz, py), (x_shift, z_shift) in zip(rates, basis.pauli_shifts(), strict=True):
        after_z = table[places ^ z_shift]
        table = identity * table + pz * after_z + (px * table + py * after_z)[places ^ x_shift]
    return table.reshape(first, dimension, dimension, last)


def maximum_likelihood(
    probabilities: FloatArray, basis: SyndromeBasis, positions: IntArray
) -> SectorRecovery:
    """Return the likeliest Pauli correction for sectors that each hold one whole syndrome.

    Tied classes share the decision evenly.
    """
    sectors, classes, size = positions.shape
    dimension = basis.shape[1]
    a, _, b = np.unravel_index(positions[:, 0, 0], basis.shape)
    joint = probabilities[a, :, :, b]
    best = joint >= (1 - TIE_TOLERANCE) * joint.max(axis=(1, 2), keepdims=True)
    amplitudes = np.sqrt(best / best.sum(axis=(1, 2), keepdims=True))
    operators = amplitudes[..., None, None] * hadamard(dimension)[:, :, None]
    if classes == 1:
        labels = np.arange(dimension)
        operators = operators * np.eye(dimension)[labels[:, None, None] ^ labels]
    return everywhere(operators.reshape(sectors, classes, -1, dimension, size))
