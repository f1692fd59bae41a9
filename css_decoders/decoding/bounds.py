"""The paper's bounds on what any recovery can achieve.

The paper states them for the root fidelity F. Here every argument and result is a failure rate
1 - F², like the package's other figures, so that 1e-30 survives; `root_fidelity` converts back.
Each function takes numbers or arrays. A code with k logical qubits has dimension D = 2**k.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import FloatArray

# A figure computed in floating point may leave its range by this much.
_ROUNDING = 1e-9
_LARGEST_EXPONENT = 1023


class Bounds(NamedTuple):
    """The least and the greatest value that a failure rate 1 - F² can have."""

    lower: FloatArray
    upper: FloatArray


def root_fidelity(failure_rate: ArrayLike) -> FloatArray:
    """Return the paper's F for a failure rate 1 - F²."""
    return np.sqrt(1 - _checked(failure_rate, "failure rate"))


def trace_distance_bounds(mutual_trace_distance: ArrayLike) -> Bounds:
    """Bound the failure rates of SW and of the optimal recovery by the mutual trace distance.

    1 - T′ ≤ F_SW ≤ F_opt ≤ √(1 - T′²/4).

    >>> [float(bound) for bound in trace_distance_bounds(0.5)]
    [0.0625, 0.75]
    """
    distance = _checked(mutual_trace_distance, "mutual trace distance")
    return Bounds(distance**2 / 4, _failure_at_deficit(distance))


def information_bounds(mutual_information_bits: ArrayLike, *, logical_qubits: float) -> Bounds:
    """Bound the failure rates of SW and of the optimal recovery by the mutual information.

    1 - √(I′/2) ≤ F_SW ≤ F_opt ≤ √(1 - I′³ / 4(2 ln 2D + 3/e)³), with I′ in nats on both sides.
    """
    bits = _checked(mutual_information_bits, "mutual information", largest=2 * logical_qubits)
    nats = bits * math.log(2)
    scale = 2 * (logical_qubits + 1) * math.log(2) + 3 / math.e
    return Bounds((nats / scale) ** 3 / 4, _failure_at_deficit(np.sqrt(nats / 2)))


def petz_bounds(petz_failure_rate: ArrayLike) -> Bounds:
    """Bound the failure rate of the optimal recovery by that of Petz: F_opt² ≤ F_Petz ≤ F_opt."""
    failure = _checked(petz_failure_rate, "failure rate")
    return Bounds(failure / (1 + np.sqrt(1 - failure)), failure)


def average_failure_rate(failure_rate: ArrayLike, *, logical_qubits: float) -> FloatArray:
    """Return 1 - F² averaged over Haar-random code states: (1 - F_e²) D / (D + 1)."""
    return _checked(failure_rate, "failure rate") / (1 + math.exp2(-logical_qubits))


def worst_case_bounds(failure_rate: ArrayLike, *, logical_qubits: float) -> Bounds:
    """Bound 1 - F² of the worst code state: 1 - D √(1 - F_e²) ≤ F_worst ≤ F_Haar."""
    dimension = 2.0 ** min(logical_qubits, _LARGEST_EXPONENT)
    deficit = dimension * np.sqrt(_checked(failure_rate, "failure rate"))
    average = average_failure_rate(failure_rate, logical_qubits=logical_qubits)
    return Bounds(average, _failure_at_deficit(deficit))


def _failure_at_deficit(deficit: FloatArray) -> FloatArray:
    """Return 1 - F² at F = 1 - deficit, or 1 where that bound on F is vacuous."""
    deficit = np.minimum(deficit, 1)
    return deficit * (2 - deficit)


def _checked(value: ArrayLike, name: str, *, largest: float = 1) -> FloatArray:
    array = np.asarray(value, dtype=float)
    wrong = ~((array >= -_ROUNDING) & (array <= largest + _ROUNDING))
    if wrong.any():
        raise ValueError(f"The {name} is {array[wrong][0]}, but it lies between 0 and {largest}.")
    clipped: FloatArray = np.clip(array, 0, largest)
    return clipped
