"""A CSS code: its checks and its logical operators."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lattices import gf2
from lattices.arrays import (
    BitArray,
    BoolArray,
    IntArray,
    MatrixLike,
    SparseArray,
    read_only,
    sparse_bits,
)
from lattices.frames import plain_frame
from lattices.logicals import paired_logicals
from lattices.stabilizer_code import StabilizerCode


class CSSCode(StabilizerCode):
    """The code stabilised by X on each row of hx and by Z on each row of hz.

    Matrices are binary with one column for each qubit, dense or sparse. Checks may be redundant,
    and either matrix may be empty. Logical operators that are left out are found, so that
    lx·lzᵀ = I. `distance` is a label, which is neither computed nor verified, and `coordinates`
    places each qubit in the plane. The syndrome of X^ex Z^ez is [hz·ex, hx·ez], and its observables
    are [lz·ex, lx·ez].

    >>> code = CSSCode([[1, 1, 1, 1]], [[1, 1, 1, 1]])
    >>> code.n, code.k
    (4, 2)

    Attributes:
        n, k: the numbers of physical and of logical qubits.
        hx, hz: read-only dense (checks, n) uint8 arrays, made on first use.
        hx_sparse, hz_sparse: the same as `scipy.sparse.csr_array`; use these for large codes.
        lx, lz: read-only dense (k, n) uint8 arrays.
        name, distance: as given, or None.
        coordinates: a read-only (n, 2) float64 array, or None.
    """

    _CACHES = ("hx", "hz", "checks", "_solvers")
    _CHECK_ORDER = "Give the Z checks first, and then the X checks."

    def __init__(
        self,
        hx: MatrixLike,
        hz: MatrixLike,
        *,
        lx: MatrixLike | None = None,
        lz: MatrixLike | None = None,
        name: str | None = None,
        distance: int | None = None,
        coordinates: ArrayLike | None = None,
    ) -> None:
        logicals = {key: rows for key, rows in (("lx", lx), ("lz", lz)) if rows is not None}
        matrices = _on_same_qubits({"hx": hx, "hz": hz, **logicals})
        self.hx_sparse: SparseArray = matrices["hx"]
        self.hz_sparse: SparseArray = matrices["hz"]
        self._label(int(self.hx_sparse.shape[1]), name, distance, coordinates)
        _check_commutation(self.hx_sparse, self.hz_sparse)
        self._lx, self._lz = paired_logicals(
            self.hx_sparse, self.hz_sparse, matrices.get("lx"), matrices.get("lz")
        )
        self.k, self.gauge_qubits = len(self._lx), 0
        self.gauge = sparse.csr_array((0, 2 * self.n), dtype=np.uint8)
        self.signs = np.ones(self.hx_sparse.shape[0] + self.hz_sparse.shape[0], np.int8)

    @property
    def frame(self) -> IntArray:
        """The (n, 4) frame, in which every Pauli of a CSS code is itself."""
        return plain_frame(self.n)

    @cached_property
    def hx(self) -> BitArray:
        return read_only(np.asarray(self.hx_sparse.toarray()))

    @cached_property
    def hz(self) -> BitArray:
        return read_only(np.asarray(self.hz_sparse.toarray()))

    @property
    def lx(self) -> BitArray:
        return read_only(self._lx)

    @property
    def lz(self) -> BitArray:
        return read_only(self._lz)

    @cached_property
    def checks(self) -> SparseArray:
        """The (checks, 2n) sparse [X|Z] of the Z checks and then the X checks."""
        return sparse.block_array([[None, self.hz_sparse], [self.hx_sparse, None]], format="csr")

    @property
    def logicals(self) -> BitArray:
        """The (2k, 2n) [X|Z] of lx and then lz."""
        nothing = np.zeros_like(self._lx)
        return read_only(np.block([[self._lx, nothing], [nothing, self._lz]]))

    def _matching(self, syndromes: BitArray) -> tuple[BitArray, BoolArray]:
        for_x, for_z = self._solvers
        ex, x_exists = for_x.solve(syndromes[:, : for_x.shape[0]])
        ez, z_exists = for_z.solve(syndromes[:, for_x.shape[0] :])
        return np.hstack([ex, ez]), x_exists & z_exists

    @cached_property
    def _solvers(self) -> tuple[gf2.Solver, gf2.Solver]:
        return gf2.Solver(self.hz_sparse), gf2.Solver(self.hx_sparse)


def _on_same_qubits(given: dict[str, MatrixLike]) -> dict[str, SparseArray]:
    """Return the matrices as sparse bits, with empty ones widened to fit the rest."""
    matrices = {name: sparse_bits(matrix, name) for name, matrix in given.items()}
    widths = {name: matrix.shape[1] for name, matrix in matrices.items() if matrix.shape[1]}
    if not widths:
        raise ValueError("hx and hz are both empty, so there are no qubits. Give some checks.")
    if len(set(widths.values())) > 1:
        counts = ", ".join(f"{name} has {width}" for name, width in widths.items())
        raise ValueError(
            f"The matrices differ in their number of columns: {counts}. "
            "Give each with one row for an operator and one column for a qubit."
        )
    empty = sparse.csr_array((0, max(widths.values())), dtype=np.uint8)
    return {name: matrix if name in widths else empty for name, matrix in matrices.items()}


def _check_commutation(hx: SparseArray, hz: SparseArray) -> None:
    for x_check, z_check in zip(*gf2.overlaps(hx, hz).nonzero(), strict=True):
        raise ValueError(
            f"X check {x_check} and Z check {z_check} overlap on an odd number of qubits, so they "
            "do not commute and this is not a CSS code. If these generate the gauge group of a "
            "subsystem code, list them under `gauge`, in a file or to StabilizerCode."
        )
