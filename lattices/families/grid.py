"""What families share: checks drawn as stencils on an integer grid, and limits on size."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from lattices.arrays import IntArray, SparseArray, ones_at

MAX_QUBITS = 2_100_000
# Surface codes need only a spanning tree. All others need Gaussian elimination.
MAX_QUBITS_WITH_ELIMINATION = 32_000

Stencil = Sequence[Sequence[int] | IntArray]


def checked_size(family: str, size: object, *, least: int = 1, odd: bool = False) -> int:
    """Return a family's distance as an int, or say which distances the family has."""
    if not isinstance(size, Integral) or int(size) < least or (odd and int(size) % 2 == 0):
        kind = "an odd" if odd else "a whole"
        raise ValueError(
            f"There is no {family} code of distance {size!r}. Give {kind} number from {least}."
        )
    return int(size)


def checked_sides(
    family: str, first: int, second: int | None, *, least: int = 1
) -> tuple[int, int]:
    """Return the two sides of a rectangle, which is a square unless the second is given."""
    return (
        checked_size(family, first, least=least),
        checked_size(family, first if second is None else second, least=least),
    )


def rectangle_name(family: str, width: int, height: int) -> str:
    """Return a name such as "planar-5x7", or the family's own for a square."""
    return family if width == height else f"{family}-{width}x{height}"


def refuse_huge(family: str, qubits: int, *, limit: int = MAX_QUBITS) -> None:
    """Refuse a code before any memory is spent on it."""
    if qubits > limit:
        raise ValueError(
            f"This {family} code would have {qubits:,} qubits, and the limit is {limit:,}. "
            "Choose a smaller size."
        )


def points(*axes: range) -> IntArray:
    """Return the (points, len(axes)) product of the ranges, with the last varying fastest."""
    grids = np.meshgrid(*(np.array(axis, np.int64) for axis in axes), indexing="ij")
    return np.stack([grid.ravel() for grid in grids], axis=1)


def checks_around(
    centres: IntArray, stencil: Stencil, qubits: IntArray, *, period: Sequence[int] | None = None
) -> SparseArray:
    """Return one check for each centre, on whichever qubits lie at the stencil's offsets from it.

    Coordinates of qubits are not negative. With a period, they wrap around.
    """
    extent = np.array(period) if period else qubits.max(axis=0) + 1
    qubit_at = np.full(extent, -1)
    qubit_at[tuple(qubits.T)] = np.arange(len(qubits))
    rows, columns = [], []
    for offset in stencil:
        sites = (centres + offset) % extent if period else centres + offset
        inside = np.flatnonzero(((sites >= 0) & (sites < extent)).all(axis=1))
        found = qubit_at[tuple(sites[inside].T)]
        rows.append(inside[found >= 0])
        columns.append(found[found >= 0])
    return ones_at(np.concatenate(rows), np.concatenate(columns), (len(centres), len(qubits)))
