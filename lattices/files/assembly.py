"""From the matrices of a file to a code: a CSSCode if they make one, or else a StabilizerCode."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from lattices import gf2
from lattices.arrays import SparseArray
from lattices.css_code import CSSCode
from lattices.files.contents import GROUPS, Contents
from lattices.stabilizer_code import StabilizerCode
from lattices.symplectic import stacked


def assemble(contents: Contents) -> StabilizerCode:
    """Return the code, after checking it against the n and k that the file states."""
    stated = contents.labels
    labels: dict[str, Any] = {
        "name": "".join(filter(str.isprintable, stated["name"])),
        "distance": stated.get("distance"),
        "coordinates": stated.get("coordinates"),
    }
    if _is_css(contents):
        code: StabilizerCode = _css_code(contents.matrices, labels)
    else:
        checks, gauge, logicals = (
            _symplectic(contents.matrices, letter) for letter in ("h", "g", "l")
        )
        code = StabilizerCode(
            checks, gauge=gauge, logicals=logicals, signs=stated.get("signs"), **labels
        )
    for key, found in (("n", code.n), ("k", code.k)):
        if stated.get(key, found) != found:
            raise ValueError(
                f"The file states {key} = {stated[key]}, but its checks give {key} = {found}. "
                "See that no check is missing or cut short. For a subsystem code, list its gauge "
                "generators under `gauge`, or its logical operators."
            )
    return code


def _is_css(contents: Contents) -> bool:
    """Whether there are only X and Z checks of sign +1, which leave no gauge qubit."""
    matrices = {role: matrix for role, matrix in contents.matrices.items() if matrix.shape[0]}
    if matrices.keys() - {"hx", "hz", "lx", "lz"} or -1 in contents.labels.get("signs", ()):
        return False
    if not {"lx", "lz"} <= matrices.keys() or matrices["lx"].shape != matrices["lz"].shape:
        return True
    k, n = matrices["lx"].shape
    return bool(k >= n - sum(gf2.rank(matrices[role]) for role in {"hx", "hz"} & matrices.keys()))


def _css_code(matrices: dict[str, SparseArray], labels: dict[str, Any]) -> CSSCode:
    hx, hz, lx, lz = (
        matrices.get("hx", []),
        matrices.get("hz", []),
        *map(matrices.get, ("lx", "lz")),
    )
    if lx is not None and lz is not None and lx.shape == lz.shape and not _are_paired(lx, lz):
        # They are checked here, since the code that is returned will not see them.
        CSSCode(hx, hz, lx=lx)
        warnings.warn(
            "The file's X and Z logicals are not paired row by row. The Z logicals are kept, and "
            "X logicals are found to match them.",
            stacklevel=4,
        )
        lx = None
    return CSSCode(hx, hz, lx=lx, lz=lz, **labels)


def _are_paired(lx: SparseArray, lz: SparseArray) -> bool:
    pairing = gf2.overlaps(lx, lz)
    return bool(pairing.nnz == lx.shape[0] and np.all(pairing.diagonal()))


def _symplectic(matrices: dict[str, SparseArray], letter: str) -> SparseArray | None:
    """Return one group of operators as [X|Z]. As in a CSSCode, Z checks come before X checks."""
    blocks = [matrices[GROUPS[letter]]] if GROUPS[letter] in matrices else []
    for side in "xz" if letter == "l" else "zx":
        if (rows := matrices.get(letter + side)) is not None and rows.shape[0]:
            nothing = sparse.csr_array(rows.shape, dtype=np.uint8)
            blocks.append(sparse.hstack([rows, nothing] if side == "x" else [nothing, rows]))
    if len(widths := {block.shape[1] // 2 for block in blocks}) > 1:
        raise ValueError(
            f"The {GROUPS[letter]} act on different numbers of qubits: {sorted(widths)}. Give "
            "each matrix one row for an operator and one column for a qubit."
        )
    return stacked(*blocks) if blocks else None
