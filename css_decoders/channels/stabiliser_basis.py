"""The syndrome basis of any stabiliser or subsystem code, as a dense unitary."""

from functools import cached_property

import numpy as np

from css_decoders.arrays import BitArray, IntArray
from css_decoders.channels.basis import CONTRADICTORY_SIGNS, SyndromeBasis
from css_decoders.channels.sectors import Amplitudes
from lattices import StabilizerCode, gf2
from lattices.frames import types_in_frame
from lattices.logicals import symplectic_logicals
from lattices.symplectic import stacked, swapped


class StabiliserBasis(SyndromeBasis):
    """The states |s, j, g⟩ = D^s X̄^j G^g |0⟩, numbered in that order.

    Each destabiliser D flips one bit of the syndrome s, each logical X̄ one bit of j, and each
    gauge operator G one bit of g. The first operator goes with the highest bit.
    """

    def __init__(self, code: StabilizerCode) -> None:
        self._code, self.qubits, self.gauge_dimension = code, code.n, 2**code.gauge_qubits
        independent = gf2.independent_rows(code.checks)
        checks, self._signs = code.checks[independent], code.signs[independent]
        self._types = types_in_frame(checks, code.frame)
        self.shape = (2 ** len(independent), 2**code.k, self.gauge_dimension)
        logical_x, logical_z = np.split(code.logicals, 2)
        gauge_x, gauge_z = np.split(symplectic_logicals(checks, stacked(checks, code.logicals)), 2)
        self._measured = stacked(checks, logical_z, gauge_z).toarray()
        solver = gf2.Solver(swapped(stacked(self._measured, logical_x, gauge_x)))
        destabilisers, _ = solver.solve(np.eye(len(independent), solver.shape[0]))
        self._flipping = np.vstack([destabilisers, logical_x, gauge_x])
        self._labels = stacked(checks, logical_z, logical_x)

    def syndromes(self, positions: IntArray, checks: str) -> IntArray:
        syndrome, _, gauge = np.unravel_index(positions, self.shape)
        chosen = np.isin(self._types, [*checks]) | ("XZ" in checks)
        mask = chosen @ (1 << np.arange(len(chosen))[::-1])
        return np.asarray((syndrome & mask) * self.shape[2] + gauge * ("G" in checks), np.int64)

    def pauli_shifts(self) -> IntArray:
        powers = self.gauge_dimension << np.arange(self._labels.shape[0])[::-1]
        shifts: IntArray = (powers @ swapped(self._labels)).reshape(2, -1).T
        return shifts

    def from_physical(self, vectors: Amplitudes) -> Amplitudes:
        amplitudes: Amplitudes = (vectors.conj() @ self._states.T).conj()
        return amplitudes

    def to_physical(self, vectors: Amplitudes) -> Amplitudes:
        amplitudes: Amplitudes = vectors @ self._states
        return amplitudes

    def codewords(self) -> Amplitudes:
        inside = self._flipping[len(self._signs) :]
        states = _orbit(self._ground()[None], inside, hermitian=True)
        return states.reshape(*self.shape[1:], -1).swapaxes(0, 1)

    @cached_property
    def _states(self) -> Amplitudes:
        codewords = self.codewords().swapaxes(0, 1).reshape(-1, 2**self.qubits)
        # The phase of a destabiliser is free, and real amplitudes are faster.
        return _orbit(codewords, self._flipping[: len(self._signs)], hermitian=False)

    def _ground(self) -> Amplitudes:
        """Project on each +1 eigenspace in turn, or flip into it. Amplitudes stay whole numbers."""
        state = np.eye(1, 2**self.qubits)[0]
        signs = np.pad(self._signs, (0, self.qubits - len(self._signs)), constant_values=1)
        for sign, measured, flipping in zip(signs, self._measured, self._flipping, strict=True):
            projected = state + sign * _applied(measured, state)
            state = projected if projected.any() else _applied(flipping, state, hermitian=False)
        for sign, check in zip(self._code.signs, self._code.checks.toarray(), strict=True):
            if (sign * _applied(check, state) != state).any():
                raise ValueError(CONTRADICTORY_SIGNS)
        return np.asarray(state / np.linalg.norm(state))


def _orbit(states: Amplitudes, paulis: BitArray, *, hermitian: bool) -> Amplitudes:
    """Return the rows of states after each product of the Paulis."""
    for pauli in paulis[::-1]:
        states = np.vstack([states, _applied(pauli, states, hermitian=hermitian)])
    return states


def _applied(pauli: BitArray, states: Amplitudes, *, hermitian: bool = True) -> Amplitudes:
    """Apply X^x Z^z to the last axis. The Hermitian one has Y = iXZ where x = z = 1."""
    x, z = pauli.reshape(2, -1) @ (1 << np.arange(len(pauli) // 2)[::-1])
    sources = np.arange(states.shape[-1]) ^ x
    phase = (1, 1j, -1, -1j)[np.bitwise_count(x & z) % 4] if hermitian else 1
    result: Amplitudes = phase * (-1.0) ** np.bitwise_count(sources & z) * states[..., sources]
    return result
