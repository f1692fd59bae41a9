"""The decoding problem: which checks and observables each fault flips, and how likely it is."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import scipy.sparse

from css_decoders.arrays import FloatArray, SparseArray
from css_decoders.noise.pauli import PauliNoise
from lattices import CSSCode
from lattices.arrays import modulo_two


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
    """

    checks: SparseArray
    observables: SparseArray
    probabilities: FloatArray
    pair_probabilities: FloatArray = field(default_factory=lambda: np.empty((0, 4)))
    stabilisers: SparseArray | None = None
    coordinates: FloatArray | None = None

    @classmethod
    def from_code(cls, code: CSSCode, noise: PauliNoise) -> Self:
        """Return the problem whose faults 2q and 2q + 1 are X and Z on qubit q."""
        if not isinstance(code, CSSCode):
            raise TypeError(
                f"The code is a {type(code).__name__}. Wrap check matrices in lattices.CSSCode."
            )
        if not isinstance(noise, PauliNoise):
            raise TypeError(
                f"The noise is of type {type(noise).__name__}, not Pauli noise. Pass, say, "
                "BitFlip(0.1), a channel's twirled(), or a rotation's undone()."
            )
        return cls(
            checks=_by_qubit(code.hz_sparse, code.hx_sparse).tocsc(),
            observables=_by_qubit(code.lz, code.lx).tocsc(),
            probabilities=np.empty(0),
            pair_probabilities=noise.probabilities(code.n),
            stabilisers=_by_qubit(code.hx_sparse, code.hz_sparse).tocsr(),
            coordinates=None if code.coordinates is None else code.coordinates.repeat(2, axis=0),
        )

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


def _by_qubit(on_x: SparseArray, on_z: SparseArray) -> SparseArray:
    """Stack rows on the X faults over rows on the Z faults, and interleave the columns."""
    blocks = [
        scipy.sparse.kron(scipy.sparse.coo_array(rows), selector, format="coo")
        for rows, selector in ((on_x, [[1, 0]]), (on_z, [[0, 1]]))
    ]
    return scipy.sparse.vstack(blocks, dtype=np.uint8)


def reduced_mod_2(matrix: SparseArray) -> SparseArray:
    """Return a sparse integer matrix modulo 2, as a sorted CSC array of uint8 without zeros."""
    return modulo_two(matrix).tocsc()
