"""Vectors over GF(2) as Python integers, and the one Gaussian elimination, `Span`."""

from collections.abc import Iterator
from itertools import pairwise

import scipy.sparse

from lattices.arrays import SparseArray


def supports(matrix: SparseArray) -> list[list[int]]:
    """Return the columns in which each row has an entry."""
    by_row = scipy.sparse.csr_array(matrix)
    columns = by_row.indices.tolist()
    return [columns[start:stop] for start, stop in pairwise(by_row.indptr.tolist())]


def rows_as_integers(matrix: SparseArray) -> Iterator[int]:
    """Yield each row as the bits of an integer."""
    return (sum(1 << column for column in columns) for columns in supports(matrix))


def columns_as_integers(matrix: SparseArray) -> list[int]:
    """Return each column as the bits of an integer."""
    return list(rows_as_integers(matrix.T))


def ones(vector: int) -> list[int]:
    """Return the places of the set bits, lowest first."""
    digits, places = f"{vector:b}"[::-1], [-1]
    while (place := digits.find("1", places[-1] + 1)) >= 0:
        places.append(place)
    return places[1:]


class Span:
    """A basis in echelon form, which remembers the members that add up to each of its vectors."""

    def __init__(self) -> None:
        self._by_length: dict[int, tuple[int, int]] = {}

    def add(self, vector: int, members: int = 0, trail: list[int] | None = None) -> tuple[int, int]:
        """Reduce a vector, keep it unless that leaves zero, and return it with its members.

        `trail` collects the highest bit of each basis vector that is added on the way.
        """
        while pivot := self._by_length.get(vector.bit_length()):
            if trail is not None:
                trail.append(vector.bit_length() - 1)
            vector, members = vector ^ pivot[0], members ^ pivot[1]
        if vector:
            self._by_length[vector.bit_length()] = vector, members
        return vector, members

    def has_vector_ending_at(self, bit: int) -> bool:
        return bit + 1 in self._by_length


class Basis:
    """The columns so far that were independent of those before them.

    Attributes:
        members: the name of each, in order.
    """

    def __init__(self) -> None:
        self.members: list[int] = []
        self._span = Span()

    def offer(self, name: int, column: int) -> int | None:
        """Keep a column if it is independent. If not, return which members sum to it, as bits."""
        itself = 1 << len(self.members)
        rest, used = self._span.add(column, itself)
        if not rest:
            return used ^ itself
        self.members.append(name)
        return None

    def names(self, used: int) -> Iterator[int]:
        """Yield the members that the bits pick."""
        while used:
            last = used.bit_length() - 1
            yield self.members[last]
            used ^= 1 << last
