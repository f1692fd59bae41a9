"""What a code file can hold, whatever its format."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from scipy import sparse

from lattices.arrays import MatrixLike, SparseArray, sparse_bits
from lattices.families.grid import MAX_QUBITS
from lattices.symplectic import halves, symplectic_rows

UNNAMED = "the matrix"

# A role is one of these, for rows [X|Z], or its letter and then x or z, for rows of that type.
GROUPS = {"h": "stabilizers", "g": "gauge", "l": "logicals"}

_WORDS = {
    "h": r"h|checks?|stabili[sz]ers?( generators?)?",
    "g": r"g|gauges?( generators?| operators?)?",
    "l": r"l|logicals?( operators?)?",
}
# Beyond this many rows or columns, a matrix must have entries to show for them.
_FREE_SIZE = 200_000


@dataclass(frozen=True)
class Contents:
    """The matrices of a file, by role: such as "hx", "lz" or "gauge", or else UNNAMED.

    Attributes:
        labels: whichever of name, n, k, distance, coordinates and signs the file states.
        transposable: whether the format leaves it open which side of the matrix is the qubits.
    """

    matrices: dict[str, SparseArray]
    labels: dict[str, Any] = field(default_factory=dict)
    transposable: bool = False


def role_named(name: str) -> str | None:
    """Return the role, such as "hx" or "gz", of a key or heading such as "H_X" or "z_gauge"."""
    for letter, words in _WORDS.items():
        if match := re.fullmatch(
            f"({words}) ?(?P<last>[xz])|(?P<first>[xz]) ?({words})", _plain(name)
        ):
            return letter + (match["first"] or match["last"])
    return None


def group_named(name: str) -> str | None:
    """Return the role of rows [X|Z] under a name such as "stabilizer_matrix" or "gauge".

    "H" and "checks" are not such names, since they also stand for a classical code.
    """
    plain = _plain(name)
    named = (letter for letter, words in _WORDS.items() if re.fullmatch(words, plain))
    return None if len(plain) < 2 or "check" in plain else GROUPS.get(next(named, ""))


def refuse_unread_gauge(names: Iterable[str]) -> None:
    """Skipping a gauge group would count its qubits as logical, without a word."""
    for name in names:
        if "gauge" in name.lower() and not (role_named(name) or group_named(name)):
            raise ValueError(
                f"Cannot tell what {name!r} holds. Name gauge generators gauge_x and gauge_z, or "
                "gauge if they are Pauli strings or rows [X|Z]."
            )


def _plain(name: str) -> str:
    return re.sub(r" (matrix|basis)$", "", re.sub(r"[_ -]+", " ", name.strip().lower()))


def check_claimed_shape(shape: tuple[int, ...], entries: int) -> None:
    """Refuse a shape that a header claims, before memory is spent on it."""
    if max(shape, default=0) > min(_FREE_SIZE + 4 * entries, MAX_QUBITS):
        raise ValueError(
            f"The file claims a {' x '.join(f'{size:,}' for size in shape)} matrix with "
            f"{entries:,} entries, which is too large. Check its header."
        )


def checks_from_symplectic(x_part: MatrixLike, z_part: MatrixLike) -> dict[str, SparseArray]:
    """Return the stabilisers X^x Z^z, one in each row, by role."""
    x, z = sparse_bits(x_part, "The X part"), sparse_bits(z_part, "The Z part")
    return by_type(sparse.hstack([x, z], format="csr"), "stabilizers")


def by_role(found: dict[str, SparseArray]) -> dict[str, SparseArray]:
    """Sort each group of rows [X|Z] by type, unless the file also gives it type by type."""
    matrices = {role: rows for role, rows in found.items() if role not in GROUPS.values()}
    for letter, group in GROUPS.items():
        if group in found and not {f"{letter}x", f"{letter}z"} & found.keys():
            matrices |= by_type(symplectic_rows(found[group], group)[0], group)
    return matrices


def by_type(rows: SparseArray, group: str) -> dict[str, SparseArray]:
    """Sort rows [X|Z] into X and Z operators, such as hx and hz, unless one of them has both."""
    x, z = halves(rows)
    has_x, has_z = x.sum(axis=1) > 0, z.sum(axis=1) > 0
    if (has_x & has_z).any():
        return {group: rows}
    letter = next(letter for letter, name in GROUPS.items() if name == group)
    sides = {f"{letter}x": x[has_x], f"{letter}z": z[has_z]}
    return {role: side for role, side in sides.items() if letter == "h" or side.shape[0]}
