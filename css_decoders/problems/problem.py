"""The decoding problem: which checks and observables each fault flips, and how likely it is."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import scipy.sparse

from css_decoders.arrays import FloatArray, IntArray, SparseArray
from css_decoders.noise.pauli import PauliNoise
from lattices import StabilizerCode
from lattices.arrays import modulo_two, ones_at
from lattices.frames import into_frame
from lattices.symplectic import halves, stacked, swapped


@dataclass(frozen=True, eq=False)
class DecodingProblem:
    """Faults as the columns of two binary matrices, with their probabilities.

    The first columns are single faults, which occur independently. The rest come in pairs, such as
    the X and Z of one qubit, each with a joint distribution of its own.

    Attributes:
        checks: (checks, faults) CSC array of uint8.
        observables: (observables, faults) CSC array of uint8.
        probabilities: (singles,) probability of each single fault.
        pair_probabilities: (pairs, 4) probability of neither, the first, the second and both of the
            faults singles + 2i and singles + 2i + 1.
        stabilisers: (any, faults) CSR array of small sets of faults that together flip nothing,
            where some are known. They need not generate all such sets.
        coordinates: (faults, 2) position of each fault in the plane, where known.
        frame: for a code, the (qubits, 4) Pauli, numbered x + 2z, that each outcome of a qubit's
            pair stands for. None if the pair is X and Z on every qubit.
        heralds: the checks that herald an erasure. The single faults that flip one of them exclude
            each other.
    """

    checks: SparseArray
    observables: SparseArray
    probabilities: FloatArray
    pair_probabilities: FloatArray = field(default_factory=lambda: np.empty((0, 4)))
    stabilisers: SparseArray | None = None
    coordinates: FloatArray | None = None
    frame: IntArray | None = None
    heralds: IntArray = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def from_code(cls, code: StabilizerCode, noise: PauliNoise) -> Self:
        """Return the problem whose faults 2q and 2q + 1 are two Paulis on qubit q.

        They are X and Z in the code's frame, so a code that is CSS up to a Clifford gate on each
        qubit has the matrices of its CSS twin.
        """
        if not isinstance(code, StabilizerCode):
            raise TypeError(
                f"The code is a {type(code).__name__}. Wrap check matrices in lattices.CSSCode, "
                "and Pauli strings in lattices.StabilizerCode."
            )
        frame = None if (code.frame == np.arange(4)).all() else code.frame
        # A logical X was applied if the error anticommutes with its Z, and the other way round.
        operators = code.checks, stacked(np.roll(code.logicals, code.k, axis=0)), code.gauge
        checks, partners, gauge = (
            rows if frame is None else into_frame(rows, frame) for rows in operators
        )
        return cls(
            checks=_by_qubit(swapped(checks)).tocsc(),
            observables=_by_qubit(swapped(partners)).tocsc(),
            probabilities=np.empty(0),
            stabilisers=_by_qubit(_x_type_first(stacked(gauge, checks))),
            coordinates=None if code.coordinates is None else code.coordinates.repeat(2, axis=0),
            frame=frame,
        ).with_noise(noise)

    def with_noise(self, noise: PauliNoise) -> Self:
        """Return a code's problem under other noise."""
        if not isinstance(noise, PauliNoise):
            raise TypeError(
                f"The noise is of type {type(noise).__name__}, not Pauli noise. Pass, say, "
                "BitFlip(0.1), a channel's twirled(), or a rotation's undone()."
            )
        table = noise.probabilities((self.num_faults - self.num_singles) // 2)
        return replace(self, pair_probabilities=self.in_frame(table))

    def with_observables_as_checks(self) -> Self:
        """Return the problem in which the class is known, as the last bits of the syndrome."""
        both = scipy.sparse.vstack([self.checks, self.observables], format="csc")
        return replace(self, checks=both, observables=self.observables[:0])

    def in_frame(self, table: FloatArray) -> FloatArray:
        """Return (..., qubits, 4) rates of I, X, Z and Y as those of each pair's outcomes."""
        if self.frame is None:
            return table
        return np.ascontiguousarray(table[..., np.arange(len(self.frame))[:, None], self.frame])

    @property
    def num_checks(self) -> int:
        return int(self.checks.shape[0])

    @property
    def num_observables(self) -> int:
        return int(self.observables.shape[0])

    @property
    def num_faults(self) -> int:
        return int(self.checks.shape[1])

    @property
    def num_singles(self) -> int:
        return len(self.probabilities)

    @property
    def num_pairs(self) -> int:
        return len(self.pair_probabilities)

    @property
    def marginals(self) -> FloatArray:
        """The (faults,) probability of each fault, whatever its partner does."""
        paired = self.pair_probabilities[:, 1:3] + self.pair_probabilities[:, 3:]
        return np.concatenate([self.probabilities, np.minimum(paired.ravel(), 1)])


def _by_qubit(rows: SparseArray) -> SparseArray:
    """Interleave the two halves of the columns."""
    entries, qubits = rows.tocoo(), rows.shape[1] // 2
    return ones_at(entries.row, 2 * (entries.col % qubits) + entries.col // qubits, rows.shape)


def _x_type_first(rows: SparseArray) -> SparseArray:
    return rows[np.argsort(np.diff(halves(rows)[1].indptr) > 0, kind="stable")]


def reduced_mod_2(matrix: SparseArray) -> SparseArray:
    """Return a sparse integer matrix modulo 2, as a sorted CSC array of uint8 without zeros."""
    return modulo_two(matrix).tocsc()
