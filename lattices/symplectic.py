"""Pauli operators as rows of bits [x|z], which stand for X^x Z^z on each qubit."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from lattices import gf2
from lattices.arrays import BitArray, IntArray, SparseArray, sparse_bits

# Pauli strings, as text or from Stim, or a (rows, 2n) binary matrix [X|Z].
PaulisLike: TypeAlias = Any

# A single-qubit Pauli is numbered x + 2z.
LETTERS = "IXZY"

_STRING = re.compile(r"[+-]?[IXYZ_]+")


def symplectic_rows(paulis: PaulisLike, name: str) -> tuple[SparseArray, IntArray]:
    """Return a user's operators as a (rows, 2n) `csr_array`, and the sign ±1 of each."""
    if isinstance(paulis, str):
        paulis = paulis.replace(",", " ").split()
    if not sparse.issparse(paulis) and np.iterable(paulis) and any(map(_is_string, paulis)):
        return _from_strings([str(pauli) for pauli in paulis])
    rows = sparse_bits(paulis, name)
    if rows.shape[1] % 2:
        raise ValueError(
            f"{name} has {rows.shape[1]} columns, but a symplectic matrix [X|Z] has two for each "
            "qubit. Give that, or Pauli strings such as XZZXI."
        )
    return rows, np.ones(rows.shape[0], np.int64)


def _is_string(pauli: object) -> bool:
    return isinstance(pauli, str) or type(pauli).__name__ == "PauliString"


def _from_strings(strings: Sequence[str]) -> tuple[SparseArray, IntArray]:
    words = [string.lstrip("+-").upper() for string in strings]
    for string, word in zip(strings, words, strict=True):
        # A lower-case i after a sign is Stim's imaginary unit.
        if not _STRING.fullmatch(string.upper()) or re.match(r"[+-]i[IXYZ_]", string):
            raise ValueError(
                f"{string!r} is not a Pauli string. Use the letters I, X, Y and Z, after + or - "
                "if you like."
            )
        if len(word) != len(words[0]):
            raise ValueError(
                f"{string} acts on {len(word)} qubits, but {strings[0]} on {len(words[0])}. "
                "Give a letter for every qubit."
            )
    letters = np.frombuffer("".join(words).encode(), "S1").reshape(len(words), -1)
    bits = np.hstack([(letters == b"X") | (letters == b"Y"), (letters == b"Z") | (letters == b"Y")])
    return sparse_bits(bits), np.array([-1 if "-" in string else 1 for string in strings])


def halves(rows: SparseArray) -> tuple[SparseArray, SparseArray]:
    """Return the (rows, n) X part and Z part."""
    n = rows.shape[1] // 2
    return rows[:, :n], rows[:, n:]


def letters_of(rows: SparseArray) -> SparseArray:
    """Return the (rows, n) `coo_array` of the Pauli x + 2z on each qubit."""
    x, z = halves(rows)
    return sparse.coo_array(x + 2 * z)


def swapped(rows: SparseArray) -> SparseArray:
    """Return [z|x], whose product with an error says which rows anticommute with it."""
    return sparse.hstack(halves(sparse.csr_array(rows))[::-1], format="csr", dtype=np.uint8)


def anticommuting(first: SparseArray, second: SparseArray) -> SparseArray:
    """Return the `csr_array` that is 1 for each pair of rows that anticommute."""
    return gf2.overlaps(first, swapped(second))


def stacked(*blocks: SparseArray | BitArray) -> SparseArray:
    """Return the rows of all the blocks as one `csr_array`."""
    return sparse.vstack([*map(sparse.csr_array, blocks)], format="csr", dtype=np.uint8)


def centre(group: SparseArray) -> SparseArray:
    """Return independent generators of the elements that commute with the whole group."""
    products = gf2.overlaps(gf2.null_space(anticommuting(group, group)), group.T)
    return products[gf2.independent_rows(products)]


def conjugate_pairs(operators: BitArray) -> BitArray | None:
    """Recombine 2k operators into X₁…X_k, Z₁…Z_k by symplectic Gram-Schmidt, or return None.

    Each X is the first operator left, and its Z the first that anticommutes with it, so operators
    that are paired already come back unchanged.
    """
    rows = operators.copy()
    form = anticommuting(sparse.csr_array(rows), rows).toarray().astype(bool)
    left = np.ones(len(rows), bool)
    pairs = []
    while left.any():
        x = int(left.argmax())
        partners = np.flatnonzero(form[x] & left)
        if not len(partners):
            return None
        z = int(partners[0])
        left[[x, z]] = False
        for added, spoiled in ((x, form[z] & left), (z, form[x] & left)):
            rows[spoiled] ^= rows[added]
            form[spoiled] ^= form[added]
            form[:, spoiled] ^= form[:, [added]]
        pairs.append((x, z))
    return rows[np.array(pairs, np.int64).T.ravel()]
