"""A code as the engines see it, and the way back to the qubits of the code that was given."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import FloatArray
from css_decoders.channels.basis import SyndromeBasis, checked_isometry
from css_decoders.channels.css_basis import CssBasis
from css_decoders.channels.sectors import Amplitudes
from css_decoders.channels.stabiliser_basis import StabiliserBasis
from css_decoders.channels.twins import css_twin
from css_decoders.errors import UnsupportedError
from css_decoders.noise.kraus import KrausNoise, Noise, kraus_operators
from lattices import CSSCode, StabilizerCode
from lattices.symplectic import letters_of, stacked

Code: TypeAlias = StabilizerCode | ArrayLike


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


def _without_phases(channel: Amplitudes) -> Amplitudes:
    """Return the same channel with real operators if it has them, as Y is i times a real one."""
    entries = channel.reshape(-1, 4)
    largest = entries[np.arange(len(entries)), np.abs(entries).argmax(axis=1)]
    aligned: Amplitudes = channel * np.sign(largest).conj()[:, None, None]
    return aligned if aligned.imag.any() else aligned.real.copy()
