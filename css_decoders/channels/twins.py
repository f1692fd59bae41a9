"""A code that is CSS up to a gate on each qubit, as its CSS twin under the rotated noise."""

from dataclasses import dataclass

import numpy as np

from css_decoders.channels.basis import CONTRADICTORY_SIGNS
from css_decoders.channels.sectors import Amplitudes, adjoint
from css_decoders.noise.kraus import PAULIS
from lattices import CSSCode, StabilizerCode
from lattices.frames import into_frame, types_in_frame
from lattices.symplectic import halves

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
