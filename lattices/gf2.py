"""Linear algebra over GF(2). Every matrix argument may be dense or sparse."""

import numpy as np

from lattices.arrays import (
    BitArray,
    BoolArray,
    IntArray,
    MatrixLike,
    SparseArray,
    modulo_two,
    sparse_bits,
)
from lattices.elimination import eliminate

_WORD_BYTES = 8


class Solver:
    """Solves matrix·x = b for batches of b, reducing the matrix only once.

    `pivot_columns` is a basis of the columns, and every solution is zero outside it.

    >>> solutions, solvable = Solver([[1, 1], [1, 1]]).solve([[1, 1], [1, 0]])
    >>> solutions[0].tolist(), solvable.tolist()
    ([1, 0], [True, False])
    """

    def __init__(self, matrix: MatrixLike) -> None:
        bits = sparse_bits(matrix)
        self.shape: tuple[int, int] = bits.shape
        self._elimination = eliminate(bits)
        self.pivot_columns: IntArray = np.sort(self._elimination.pivot_columns)
        self.free_columns: IntArray = np.delete(np.arange(self.shape[1]), self.pivot_columns)
        self.rank = len(self.pivot_columns)

    def solve(self, right_sides: MatrixLike) -> tuple[BitArray, BoolArray]:
        """For (shots, rows) bits, return (shots, columns) uint8 solutions and a (shots,) mask.

        Where the mask is False there is no solution, and that row of the result means nothing.
        """
        bits = np.asarray(right_sides, dtype=np.uint8)
        if bits.ndim != 2 or bits.shape[1] != self.shape[0]:
            raise ValueError(
                f"The right-hand sides have shape {bits.shape}, not (shots, {self.shape[0]})."
            )
        reduced = self._reduce(bits)
        rows, columns = self._elimination.pivot_rows, self._elimination.pivot_columns
        solutions = np.zeros((len(bits), self.shape[1]), np.uint8)
        solutions[:, columns] = reduced[rows].T
        return solutions, np.logical_not(np.delete(reduced, rows, axis=0).any(axis=0))

    def _reduce(self, bits: BitArray) -> BitArray:
        """Replay the elimination on all shots at once, and return (rows, shots) bits."""
        rows, steps = _to_integers(bits.T), self._elimination
        for target, source in zip(steps.targets.data, steps.sources.data, strict=True):
            rows[target] ^= rows[source]
        return _to_bits(rows, len(bits))


def independent_rows(matrix: MatrixLike) -> IntArray:
    """Return the increasing indices of the rows that are not sums of earlier rows."""
    return eliminate(sparse_bits(matrix)).pivot_rows


def rank(matrix: MatrixLike) -> int:
    """Return the number of independent rows."""
    return len(independent_rows(matrix))


def null_space(matrix: MatrixLike) -> BitArray:
    """Return a dense (columns - rank, columns) uint8 basis of the v with matrix·v = 0."""
    bits = sparse_bits(matrix)
    solver = Solver(bits)
    basis, _ = solver.solve(bits[:, solver.free_columns].T.toarray())
    basis[np.arange(len(basis)), solver.free_columns] = 1
    return basis


def homology(checks: SparseArray, boundaries: SparseArray) -> BitArray:
    """Return a dense basis of the v with checks·v = 0, modulo the rows of `boundaries`.

    Such a v is fixed by its bits outside a column basis of the checks. Among those bits, each one
    outside a column basis of the boundaries extends to a vector of the result.
    """
    solver = Solver(checks)
    leftover = solver.free_columns[Solver(boundaries[:, solver.free_columns]).free_columns]
    basis, _ = solver.solve(checks[:, leftover].T.toarray())
    basis[np.arange(len(basis)), leftover] = 1
    return basis


def overlaps(first: MatrixLike, second: MatrixLike) -> SparseArray:
    """Return first·secondᵀ as a `csr_array`: 1 where two rows share an odd number of columns."""
    return modulo_two(sparse_bits(first) @ sparse_bits(second).T)


def _to_integers(bits: BitArray) -> list[int]:
    packed = np.packbits(np.ascontiguousarray(bits), axis=1, bitorder="little")
    # NumPy converts rows of one word many times faster.
    if packed.shape[1] <= _WORD_BYTES:
        words = np.pad(packed, [(0, 0), (0, _WORD_BYTES - packed.shape[1])]).view("<u8")
        return list(words.ravel().tolist())
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def _to_bits(rows: list[int], width: int) -> BitArray:
    size = max(-(-width // 8), _WORD_BYTES)
    if size == _WORD_BYTES:
        data = np.array(rows, "<u8").tobytes()
    else:
        data = b"".join(row.to_bytes(size, "little") for row in rows)
    packed = np.frombuffer(data, np.uint8).reshape(len(rows), size)
    return np.unpackbits(packed, axis=1, count=width, bitorder="little")
