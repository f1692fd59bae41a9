"""Finding the logical operators of a code, and checking given ones."""

import numpy as np

from lattices import gf2
from lattices.arrays import BitArray, IntArray, SparseArray
from lattices.symplectic import anticommuting, conjugate_pairs, swapped

_MAX_LOGICAL_BYTES = 2**29


def paired_logicals(
    hx: SparseArray, hz: SparseArray, lx: SparseArray | None, lz: SparseArray | None
) -> tuple[BitArray, BitArray]:
    """Return dense (k, n) lx and lz with lx·lzᵀ = I, keeping whichever are given."""
    found_x, found_z = _find(hx, hz)
    if lx is not None:
        _check(lx, "lx", checks=hz, check_type="Z", partners=found_z)
    if lz is not None:
        _check(lz, "lz", checks=hx, check_type="X", partners=found_x)
    if lx is not None and lz is not None:
        _check_pairing(lx, lz)
        return lx.toarray(), lz.toarray()
    if lx is not None:
        return lx.toarray(), _dual_basis(lx, found_z)
    if lz is not None:
        return _dual_basis(lz, found_x), lz.toarray()
    return found_x, found_z


def _find(hx: SparseArray, hz: SparseArray) -> tuple[BitArray, BitArray]:
    """Split the qubits into a column basis of hz, a column basis of hx, and k left over.

    Each leftover qubit extends to an X logical within the first basis and to a Z logical within
    the second, so these meet only there. On a surface this is the tree-cotree decomposition.
    """
    z_solver = gf2.Solver(hz)
    free = z_solver.free_columns
    x_solver = gf2.Solver(hx[:, free])
    leftover = free[x_solver.free_columns]
    k, n = len(leftover), hx.shape[1]
    _refuse_many(k, n, size=2 * k * n)
    lx = _cancelling(z_solver, hz, leftover)
    lz = np.zeros_like(lx)
    lz[:, free] = _cancelling(x_solver, hx, leftover)
    lx[np.arange(k), leftover] = lz[np.arange(k), leftover] = 1
    return lx, lz


def symplectic_logicals(checks: SparseArray, group: SparseArray) -> BitArray:
    """Return the (2k, 2n) X₁…X_k, Z₁…Z_k that commute with a group whose centre is the checks."""
    commutators, n = swapped(group), checks.shape[1] // 2
    count = 2 * n - gf2.rank(commutators) - gf2.rank(checks)
    _refuse_many(count // 2, n, size=2 * n * count)
    logicals = conjugate_pairs(gf2.homology(commutators, checks))
    if logicals is None:
        raise ValueError(
            "Some products of the gauge generators commute with all of them, but are not products "
            "of the stabilisers. List those too, or leave out the stabilisers to have them found."
        )
    return logicals


def checked_logicals(given: SparseArray, checks: SparseArray, gauge: SparseArray) -> BitArray:
    """Return a user's logical operators as (2k, 2n) X₁…X_k, Z₁…Z_k."""
    remedy = "Correct it, or leave out the logicals to have them found."
    for kind, generators in (("stabiliser", checks), ("gauge generator", gauge)):
        for row, other in zip(*anticommuting(given, generators).nonzero(), strict=True):
            raise ValueError(
                f"Logical operator {row} anticommutes with {kind} {other}, counting from 0. "
                + remedy
            )
    logicals = conjugate_pairs(given.toarray())
    if logicals is None:
        raise ValueError(
            "The logical operators do not form anticommuting pairs: one of them, or a product, "
            "commutes with all the rest. Give an X and a Z for each logical qubit, or leave them "
            "out to have them found."
        )
    return logicals


def _refuse_many(k: int, n: int, *, size: int) -> None:
    if size > _MAX_LOGICAL_BYTES:
        raise ValueError(
            f"The checks leave {k:,} logical qubits among {n:,}, whose operators need "
            f"{size / 1e9:,.1f} GB. See that no checks are missing, or use a smaller code."
        )


def _cancelling(solver: gf2.Solver, checks: SparseArray, qubits: IntArray) -> BitArray:
    """Return, for each qubit, the pivot columns that together have the same syndrome."""
    return solver.solve(checks[:, qubits].T.toarray())[0]


def _check(
    logicals: SparseArray, name: str, *, checks: SparseArray, check_type: str, partners: BitArray
) -> None:
    remedy = f"Correct it, or leave out {name} to have it found."
    for row, check in zip(*gf2.overlaps(logicals, checks).nonzero(), strict=True):
        raise ValueError(
            f"Row {row} of {name} overlaps {check_type} check {check} on an odd number of qubits, "
            f"so it is not a logical operator. {remedy}"
        )
    if logicals.shape[0] != len(partners):
        raise ValueError(
            f"{name} has {logicals.shape[0]} rows, but the checks leave k = {len(partners)} "
            f"logical qubits. {remedy} If the rest are gauge qubits, give both the X and the Z "
            "logicals, in a file or to StabilizerCode."
        )
    if gf2.rank(gf2.overlaps(logicals, partners)) < len(partners):
        raise ValueError(
            f"A row of {name}, or a product of its rows, is a stabiliser, so they are not "
            f"independent logical operators. {remedy}"
        )


def _check_pairing(lx: SparseArray, lz: SparseArray) -> None:
    for x, z in np.argwhere(gf2.overlaps(lx, lz).toarray() != np.eye(lx.shape[0], dtype=bool)):
        raise ValueError(
            f"Row {x} of lx and row {z} of lz {'commute' if x == z else 'anticommute'}, but each "
            "X logical must anticommute with the Z logical of the same row alone. Give only one "
            "of lx and lz, and the other is found to match."
        )


def _dual_basis(given: SparseArray, partners: BitArray) -> BitArray:
    """Recombine the partners so that each anticommutes with one given operator alone."""
    identity = np.eye(len(partners), dtype=np.uint8)
    combinations, _ = gf2.Solver(gf2.overlaps(given, partners)).solve(identity)
    dual: BitArray = gf2.overlaps(combinations, partners.T).toarray()
    return dual
