"""Array type names, and the check that turns a user's matrix into sparse bits."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

BitArray: TypeAlias = NDArray[np.uint8]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.int64]
FloatArray: TypeAlias = NDArray[np.float64]
# SciPy ships no type information.
SparseArray: TypeAlias = Any
# Nested lists, a NumPy array, or a SciPy sparse array or matrix.
MatrixLike: TypeAlias = Any

_Array = TypeVar("_Array", bound=NDArray[Any])


def sparse_bits(matrix: MatrixLike, name: str = "The matrix") -> SparseArray:
    """Return a new uint8 `csr_array` with sorted indices and no stored zeros.

    A flat list is one row, and an empty list has shape (0, 0).
    """
    if not sparse.issparse(matrix):
        matrix = _rectangular(matrix, name)
    if matrix.dtype.kind not in "buif":
        raise ValueError(f"{name} has type {matrix.dtype}. Give numbers, each 0 or 1.")
    if matrix.ndim == 1:
        matrix = matrix.reshape((min(matrix.shape[0], 1), matrix.shape[0]))
    if matrix.ndim != 2:
        raise ValueError(f"{name} has shape {matrix.shape}. Give a two-dimensional matrix.")
    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    for at in np.flatnonzero(entries.data != 1)[:1]:
        raise ValueError(
            f"{name} has the value {entries.data[at]} in row {entries.row[at]}, column "
            f"{entries.col[at]}, but it must be binary. If it is over GF(2), reduce it modulo 2."
        )
    return sparse.csr_array(entries, dtype=np.uint8)


def _rectangular(matrix: MatrixLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise ValueError(f"The rows of {name} differ in length. Give each in full.") from None
    # SciPy holds neither half precision nor a foreign byte order.
    return array.astype(float) if array.dtype == "e" or not array.dtype.isnative else array


def ones_at(rows: MatrixLike, columns: MatrixLike, shape: tuple[int, int]) -> SparseArray:
    """Return the sparse matrix that is 1 at each (row, column); repeats cancel in pairs."""
    where = (np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64))
    return modulo_two(sparse.csr_array((np.ones(len(rows), np.uint8), where), shape=shape))


def modulo_two(matrix: SparseArray) -> SparseArray:
    """Return the parities of a sparse integer matrix. Overflow of uint8 sums keeps them."""
    parities = sparse.csr_array(matrix, dtype=np.uint8, copy=True)
    parities.sum_duplicates()
    parities.data &= 1
    parities.eliminate_zeros()
    return parities


def read_only(array: _Array) -> _Array:
    """Lock an array against writing, and return it."""
    array.flags.writeable = False
    return array
