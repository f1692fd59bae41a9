"""What each quantity will cost, known before any of the work is done.

Sizes are Python integers, because they overflow floating point for a code of a thousand qubits.
"""

import math
from dataclasses import dataclass

MEMORY_LIMIT = 4 * 10**9
# Roughly what one core does on matrices of a few hundred rows.
OPERATIONS_PER_SECOND = 2 * 10**10
WORK_LIMIT = 3600 * OPERATIONS_PER_SECOND
# A quantity that nobody asked for is left out beyond this.
DEFAULT_WORK_LIMIT = 60 * OPERATIONS_PER_SECOND

_ITERATION_BUDGET = 20 * OPERATIONS_PER_SECOND
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 24, 20000
_LAPACK_CALL = 10**5


@dataclass(frozen=True)
class Cost:
    operations: int
    memory: int

    def fits(self, work_limit: int = WORK_LIMIT) -> bool:
        return self.operations <= work_limit and self.memory <= MEMORY_LIMIT

    def __str__(self) -> str:
        seconds = self.operations // OPERATIONS_PER_SECOND
        time = (
            _amount(seconds, 60, "minutes") if seconds < 7200 else _amount(seconds, 3600, "hours")
        )
        return f"about {gigabytes(self.memory)} of memory and {time}"


@dataclass(frozen=True)
class Shape:
    """The sizes of a problem, named as in sectors.py.

    `listed` is the most operators that a class holds at once, before they are shortened. `gauge`
    is the number of gauge states.
    """

    qubits: int
    sectors: int
    classes: int
    listed: int
    dimension: int
    size: int
    is_complex: bool
    gauge: int = 1

    @property
    def rows(self) -> int:
        """The order of a block of the Choi matrix."""
        return self.dimension * self.size

    @property
    def count(self) -> int:
        return min(self.listed, self.rows)

    def iterations(self) -> int:
        """Return how many steps the optimiser may take by default."""
        affordable = _ITERATION_BUDGET // self._total(self._step())
        return min(max(affordable, _FEWEST_ITERATIONS), _MOST_ITERATIONS)

    def measured(self) -> "Shape":
        """Return the shape once every syndrome is measured."""
        size = self.dimension * self.gauge // self.classes
        count = min(self.count, self.dimension * size)
        sectors = self.sectors * self.size // size
        return Shape(0, sectors, self.classes, count, self.dimension, size, self.is_complex)

    def cost(self, quantity: str) -> Cost:
        """Return the cost of a recovery, of "information" or of "structure"."""
        operations, entries = self._beyond_noise(quantity)
        entries = max(entries, 3 * self.listed * self.rows, 12 * self.count * self.rows)
        word = 16 if self.is_complex or quantity == "rotated-petz" else 8
        # The syndrome basis, its Fourier transform and the table of Pauli classes.
        tables = 8 * (2**self.qubits * (3 + 6 * self.dimension * (quantity == "twirled-ml")))
        memory = word * self.classes * (entries + 3 * self.size**2) + tables
        return Cost(self._total(self._encoding() + operations), memory)

    def _beyond_noise(self, quantity: str) -> tuple[int, int]:
        """Return the operations and the stored entries for one class of one sector."""
        count, rows, outputs = self.count, self.rows, self.count * self.dimension
        polar, principal = _svd(outputs, self.size), _svd(count, rows)
        judging = 6 * count**2 * rows + 2 * self.dimension * rows * min(count, self.size) ** 2
        small = self.measured()
        outcomes = small.sectors // self.sectors
        paulis = self.dimension**2 // self.classes * small.rows
        return {
            "petz": (polar + judging, 0),
            "rotated-petz": (polar + 3 * judging, 0),
            "twirled-petz": (polar + 14 * rows**3 + 6 * count * rows**2, 7 * rows**2),
            "sw": (principal + 2 * polar + judging, 0),
            "optimal": (principal + _FEWEST_ITERATIONS * self._step() + 20 * rows**3, 5 * rows**2),
            "measured-optimal": (outcomes * _FEWEST_ITERATIONS * small._step(), 0),
            "twirled-ml": (outcomes * (_LAPACK_CALL + 200 * paulis), 4 * outcomes * paulis),
            "information": (principal + 2 * polar + 3 * outputs**3, 4 * outputs**2),
            "structure": (150 * rows**3, 12 * rows**2),
        }[quantity]

    def _encoding(self) -> int:
        entries = self.listed * self.rows
        shortening = 4 * entries * self.rows * (self.listed > self.rows)
        if self.classes == 1:
            return self.qubits * (40 * entries + shortening // 2)
        return entries * (40 * self.qubits + 2 * self.size) + shortening

    def _step(self) -> int:
        return _svd(self.count * self.dimension, self.size) + 4 * self.count**2 * self.rows

    def _total(self, per_class: int) -> int:
        return per_class * self.sectors * self.classes * (3 if self.is_complex else 1)


def gigabytes(memory: int) -> str:
    return _amount(memory, 10**9, "GB")


def _svd(rows: int, columns: int) -> int:
    return _LAPACK_CALL + 14 * rows * columns * min(rows, columns)


def _amount(number: int, unit_size: int, unit: str) -> str:
    exponent = math.log10(max(number, 1)) - math.log10(unit_size)
    if exponent >= 6:
        return f"10^{round(exponent)} {unit}"
    return f"{float(f'{max(10**exponent, 0.1):.2g}'):g} {unit}"
