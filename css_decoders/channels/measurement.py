"""Syndrome measurement: the best Pauli correction after it, and how it changes another recovery."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.channels.basis import SyndromeBasis
from css_decoders.channels.sector_recovery import (
    SectorRecovery,
    everywhere,
    failure_rates,
    with_completion,
)
from css_decoders.channels.sectors import (
    RESOLUTION,
    Amplitudes,
    Sectors,
    adjoint,
    by_operator,
    by_output,
    fewer_rows,
    gram,
    lift,
    shortened,
    squared_norm,
)
from css_decoders.decoding.rules import TIE_TOLERANCE


class MeasurementEffect(NamedTuple):
    """What measuring one type of syndrome first does to a recovery R.

    Attributes:
        failure_rate: 1 − F_e² of R after the measurement.
        change: the trace distance between the outputs of R with and without the measurement, when
            the input is half of a purification of the noisy code state. It is 0 if and only if the
            two channels agree on every state that the noise can produce.
    """

    failure_rate: float
    change: float


def measured(sectors: Sectors, basis: SyndromeBasis, checks: str) -> Sectors:
    """Return the noise followed by a measurement, with one sector for each outcome."""
    outcomes = _outcomes(sectors, basis, checks)
    operators = _split(sectors.operators, outcomes)
    # An impossible outcome must stay so, or a recovery would be fitted to rounding errors.
    whole = np.repeat(squared_norm(sectors.operators), len(outcomes))
    operators[squared_norm(operators) < RESOLUTION**2 * whole] = 0
    return Sectors(shortened(operators), _split(sectors.positions, outcomes))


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


def measurement_effect(
    recovery: SectorRecovery, sectors: Sectors, basis: SyndromeBasis, checks: str
) -> MeasurementEffect:
    """Return these sectors' share of the effect of measuring the "X" or the "Z" checks first."""
    operators = with_completion(recovery)
    outcomes = _outcomes(sectors, basis, checks)
    noise = measured(sectors, basis, checks).operators
    after = everywhere(shortened(_split(operators, outcomes)))
    return MeasurementEffect(
        float(failure_rates(after, noise).sum()),
        _change(operators, sectors.operators, basis.syndromes(sectors.positions[0, 0], checks)),
    )


def _outcomes(sectors: Sectors, basis: SyndromeBasis, checks: str) -> IntArray:
    """Return the states of a coset, in one row for each outcome."""
    syndromes = basis.syndromes(sectors.positions[0, 0], checks)
    return np.argsort(syndromes, kind="stable").reshape(len(np.unique(syndromes)), -1)


def _split(array: Amplitudes, outcomes: IntArray) -> Amplitudes:
    parts = np.moveaxis(array[..., outcomes], -2, 1)
    return parts.reshape(-1, *parts.shape[2:])


def _change(recovery: Amplitudes, noise: Amplitudes, syndromes: IntArray) -> float:
    dimension = noise.shape[3]
    labels = np.tile(syndromes, dimension)
    lost = gram(by_operator(recovery)) * (labels[:, None] != labels)
    root = fewer_rows(by_output(noise))
    missing_rows = [(0, 0), (0, 0), (0, len(syndromes) - root.shape[2]), (0, 0)]
    root = lift(np.pad(root, missing_rows), dimension)
    return float(np.abs(np.linalg.eigvalsh(root @ lost @ adjoint(root))).sum() / (2 * dimension))
