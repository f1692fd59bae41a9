"""The words of one Z syndrome of a CSS code, and their partners: those that share no 1 with them.

A word is named by a label of `bits` bits, one for each generator of the codewords. Its value on
qubit q is affine in the label: the parity of forms[q] & (label + 2^bits).
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from numba_kernels.jit import kernel, step

Integers = NDArray[np.int64]
Indices = NDArray[np.uint32]
Floats = NDArray[np.float64]


def _count_ones_modulo_two(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.and_(builder.ctpop(values[0]), values[0].type(1))

    return types.int64(types.int64), generate


_parity = intrinsic(_count_ones_modulo_two)


@step
def _solve_for_partners(forms: Integers, bits: int, label: int, basis: Integers) -> tuple[int, int]:
    """Solve for the words that are 0 wherever the word of this label is 1.

    Return the label of one, and how many rows of `basis` span the differences to the others, or
    -1 if there is none.
    """
    solution, dimension = 1 << bits, bits
    for place in range(bits):
        basis[place] = 1 << place
    for form in forms:
        if not _parity(form & (label | 1 << bits)):
            continue
        pivot = 0
        while pivot < dimension and not _parity(form & basis[pivot]):
            pivot += 1
        if pivot == dimension:
            if _parity(form & solution):
                return 0, -1
            continue
        removed, dimension = basis[pivot], dimension - 1
        solution ^= removed * _parity(form & solution)
        for later in range(pivot, dimension):
            basis[later] = basis[later + 1] ^ removed * _parity(form & basis[later + 1])
    return solution ^ 1 << bits, dimension


@kernel
def count_partners(forms: Integers, bits: int) -> Integers:
    """Return for each word the number of its partners."""
    counts, basis = np.zeros(1 << bits, np.int64), np.empty(bits, np.int64)
    for label in range(1 << bits):
        dimension = _solve_for_partners(forms, bits, label, basis)[1]
        if dimension >= 0:
            counts[label] = 1 << dimension
    return counts


@kernel
def list_partners(forms: Integers, bits: int, starts: Indices) -> Indices:
    """Return the labels of all partners. Those of word w are from starts[w] to starts[w + 1]."""
    partners, basis = np.empty(starts[-1], np.uint32), np.empty(bits, np.int64)
    for label in range(1 << bits):
        own = partners[starts[label] : starts[label + 1]]
        if not len(own):
            continue
        own[0], dimension = _solve_for_partners(forms, bits, label, basis)
        for row in range(dimension):
            for place in range(1 << row):
                own[place + (1 << row)] = own[place] ^ basis[row]
    return partners


@kernel
def product_over_ones(forms: Integers, bits: int, factors: Floats) -> Floats:
    """Return for each word the product of factors[q] over the qubits q where it is 1."""
    products = np.ones(1 << bits)
    for qubit in range(len(forms)):
        form, factor = forms[qubit], factors[qubit]
        for label in range(1 << bits):
            products[label] *= factor if _parity(form & (label | 1 << bits)) else 1.0
    return products


@kernel
def gather(starts: Indices, partners: Indices, values: Floats) -> Floats:
    """Return P x: for each of a run of words, the sum of the values of its partners."""
    sums = np.empty(len(starts) - 1)
    for word in range(len(sums)):
        total = 0.0
        for place in range(starts[word], starts[word + 1]):
            total += values[partners[place]]
        sums[word] = total
    return sums


@kernel
def scatter(starts: Indices, partners: Indices, values: Floats, words: int) -> Floats:
    """Return Pᵀ y: add the value of each of a run of words to all of its partners."""
    sums = np.zeros(words)
    for word in range(len(values)):
        value = values[word]
        for place in range(starts[word], starts[word + 1]):
            sums[partners[place]] += value
    return sums


@kernel
def walsh_hadamard(rows: Floats) -> None:
    """Replace each row v, whose length is a power of two, by Σ_g (−1)^(g·x) v[g]."""
    for row in rows:
        half = 1
        while half < len(row):
            for start in range(0, len(row), 2 * half):
                for low in range(start, start + half):
                    first, second = row[low], row[low + half]
                    row[low], row[low + half] = first + second, first - second
            half *= 2
