"""Cut a rotated code into parts that share no check and no observable."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.errors import UnsupportedError
from css_decoders.noise.pauli import BitFlip
from css_decoders.noise.rotation import Rotation, per_qubit
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from lattices import CSSCode, StabilizerCode
from lattices.bit_vectors import supports


@dataclass(frozen=True, eq=False)
class RotatedPart:
    """Qubits with distinct effects, each flipped at a rate and then rotated by an angle.

    Attributes:
        flips: the flips as single faults. Their probabilities may be zero.
        checks, observables: their places among those of the code's `DecodingProblem`.
    """

    flips: DecodingProblem
    angles: FloatArray
    checks: IntArray
    observables: IntArray


def flips_about(code: StabilizerCode, axis: str) -> DecodingProblem:
    """Return a code's problem with one fault for each qubit, X or Z, and no rates yet."""
    if isinstance(code, StabilizerCode) and not isinstance(code, CSSCode):
        raise UnsupportedError(
            f"{code!r} is not a CSS code with signs +1 and no gauge qubits, and only those have "
            "their rotations measured. Use the undone and twirled variants."
        )
    both = DecodingProblem.from_code(code, BitFlip(0))
    own = slice("XZ".index(axis), None, 2)
    return DecodingProblem(both.checks[:, own], both.observables[:, own], np.zeros(code.n))


def rotated_parts(qubits: DecodingProblem, noise: Rotation) -> list[RotatedPart]:
    """Return the parts of a problem from `flips_about`."""
    effects = reduced_mod_2(scipy.sparse.vstack([qubits.checks, qubits.observables]))
    angles, rates = per_qubit(noise, qubits.num_faults)
    kept, angles, rates = _merge_parallel(supports(effects.T), angles, rates)
    effects = effects[:, kept].tocsr()
    links = scipy.sparse.block_array([[None, effects.T], [effects, None]])
    of_qubit, of_row = np.split(connected_components(links, directed=False)[1], [len(kept)])
    parts = []
    for label in np.unique(of_qubit):
        own, rows = np.flatnonzero(of_qubit == label), np.flatnonzero(of_row == label)
        checks, observables = rows[rows < qubits.num_checks], rows[rows >= qubits.num_checks]
        matrices = (reduced_mod_2(effects[which][:, own]) for which in (checks, observables))
        flips = DecodingProblem(next(matrices), next(matrices), rates[own])
        parts.append(RotatedPart(flips, angles[own], checks, observables - qubits.num_checks))
    return parts


def _merge_parallel(
    effects: list[list[int]], angles: FloatArray, rates: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Keep one qubit for each effect. Those that differ by a stabiliser add their angles."""
    merged: dict[tuple[int, ...], tuple[int, float, float]] = {}
    for qubit, (effect, angle, p) in enumerate(zip(effects, angles, rates, strict=True)):
        if effect and (angle or p):
            first, total, q = merged.get(tuple(effect), (qubit, 0.0, 0.0))
            merged[tuple(effect)] = first, total + angle, p + q - 2 * p * q
    kept, angles, rates = np.reshape(list(merged.values()), (-1, 3)).T
    return kept.astype(np.int64), angles, rates
