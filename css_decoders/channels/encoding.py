"""A code as the engines see it: as its CSS twin, if it is CSS up to a gate on each qubit."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import FloatArray
from css_decoders.channels.basis import (
    CONTRADICTORY_SIGNS,
    CssBasis,
    SyndromeBasis,
    checked_isometry,
)
from css_decoders.channels.sectors import Amplitudes, adjoint
from css_decoders.channels.stabiliser_basis import StabiliserBasis
from css_decoders.errors import UnsupportedError
from css_decoders.noise.kraus import PAULIS, KrausNoise, Noise, kraus_operators
from lattices import CSSCode, StabilizerCode
from lattices.frames import into_frame, types_in_frame
from lattices.symplectic import halves, letters_of, stacked

Code: TypeAlias = StabilizerCode | ArrayLike

# The +1 eigenvectors of X, Z and Y. Whole numbers keep the zeros of a rotated operator exact.
_EIGENVECTORS = np.array([[0, 0], [1, 1], [1, 0], [1, 1j]])


@dataclass(frozen=True, eq=False)
class Twin:
    """A CSS code, and the (n, 2, 2) multiples of the unitaries U that take it to the code."""

    code: CSSCode
    gates: Amplitudes

    def rotated(self, channel: Amplitudes, qubit: int) -> Amplitudes:
        """Return the Kraus operators U† K U that the twin sees."""
        gate = self.gates[qubit]
        operators: Amplitudes = adjoint(gate) @ channel @ gate / np.vdot(gate[0], gate[0]).real
        return operators

    def to_code(self, states: Amplitudes) -> Amplitudes:
        """Apply the gates to the last axis."""
        result = states
        for qubit, gate in enumerate(self.gates):
            around_qubit = result.reshape(-1, 2, states.shape[-1] >> (qubit + 1))
            result = gate / np.linalg.norm(gate[0]) @ around_qubit
        return result.reshape(states.shape)


def css_twin(code: StabilizerCode) -> Twin | None:
    """Return the twin, unless there are gauge qubits or an operator is neither X nor Z."""
    types = types_in_frame(code.checks, code.frame)
    logical_types = "".join(types_in_frame(code.logicals, code.frame))
    if code.gauge_qubits or "Y" in types or logical_types != "X" * code.k + "Z" * code.k:
        return None
    x, z = halves(into_frame(code.checks, code.frame))
    lx, lz = halves(into_frame(code.logicals, code.frame))
    is_x = types == "X"
    twin = CSSCode(x[is_x], z[~is_x], lx=lx[: code.k], lz=lz[code.k :])
    negative = np.concatenate([code.signs[~is_x], code.signs[is_x]]) < 0
    try:
        (ex,), (ez,) = twin.pauli_with([negative], np.zeros((1, 2 * code.k)))
    except ValueError:
        raise ValueError(CONTRADICTORY_SIGNS) from None
    # U|0⟩ is the eigenvector of the Pauli that acts as Z, and U|1⟩ its image under the other.
    zero = _EIGENVECTORS[code.frame[:, 2], :, None]
    gates = np.concatenate([zero, PAULIS[code.frame[:, 1]] @ zero], axis=2)
    gates = gates @ PAULIS[ex] @ PAULIS[2 * ez]
    return Twin(twin, gates if gates.imag.any() else gates.real)


class Encoding:
    """A code in the form that the engines work with: its CSS twin if it has one.

    Attributes:
        code: a CSSCode, another StabilizerCode, or an isometry.
        qubits, dimension, gauge_dimension: n, and the numbers of logical and of gauge states.
        has_complex_states: a guess, for estimates of cost: whether some operator has a Y.
    """

    def __init__(self, code: Code) -> None:
        self.code: StabilizerCode | Amplitudes
        self._twin, self.gauge_dimension = None, 1
        if isinstance(code, StabilizerCode):
            self._twin = None if isinstance(code, CSSCode) else css_twin(code)
            self.code, self._frame = self._twin.code if self._twin else code, code.frame
            self.qubits, self.dimension = code.n, 2**code.k
            self.gauge_dimension = 2**code.gauge_qubits
            self.has_complex_states = 3 in letters_of(stacked(code.checks, code.logicals)).data
        else:
            self.code = checked_isometry(code)
            self.qubits, self.dimension = len(self.code).bit_length() - 1, self.code.shape[1]
            self.has_complex_states = np.iscomplexobj(self.code)

    @cached_property
    def basis(self) -> SyndromeBasis:
        if not isinstance(self.code, StabilizerCode):
            raise UnsupportedError("An isometry has no syndromes. Pass a code from lattices.")
        return CssBasis(self.code) if isinstance(self.code, CSSCode) else StabiliserBasis(self.code)

    def channels(self, noise: Noise) -> list[Amplitudes]:
        """Return the Kraus operators on each qubit of `code`."""
        channels = kraus_operators(noise, self.qubits)
        if self._twin:
            channels = [self._twin.rotated(each, qubit) for qubit, each in enumerate(channels)]
        return [_without_phases(channel) for channel in channels]

    def twirl(self, noise: Noise) -> FloatArray:
        """Return the (n, 4) rates of I, X, Z and Y on each qubit of `code`."""
        pauli = noise.twirled() if isinstance(noise, KrausNoise) else noise
        rates = pauli.probabilities(self.qubits)
        return np.take_along_axis(rates, self._frame, axis=1) if self._twin else rates

    def to_given(self, states: Amplitudes) -> Amplitudes:
        """Take states of `code`, along the last axis, to those of the code that was given."""
        return self._twin.to_code(states) if self._twin else states


def plain_css_code(code: StabilizerCode) -> CSSCode | None:
    """Return the code as a CSSCode, if it is one without any gate on its qubits."""
    if isinstance(code, CSSCode):
        return code
    twin = css_twin(code)
    return twin.code if twin and (twin.gates == np.eye(2)).all() else None


def _without_phases(channel: Amplitudes) -> Amplitudes:
    """Return the same channel with real operators if it has them, as Y is i times a real one."""
    entries = channel.reshape(-1, 4)
    largest = entries[np.arange(len(entries)), np.abs(entries).argmax(axis=1)]
    aligned: Amplitudes = channel * np.sign(largest).conj()[:, None, None]
    return aligned if aligned.imag.any() else aligned.real.copy()
