"""Write a layout out as the arrays that the kernel runs."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.engines.trellis.blocks import Branch, as_blocks
from css_decoders.engines.trellis.layout import Layout
from numba_kernels.lanes import LANES
from numba_kernels.trellis.paths import MAX_SECTION_FAULTS, SECTION, TERMS, TINY, Trellis, add_rows

_LOG_TINY = math.log(TINY)
# How far weights may fall between two rescalings.
_LOG_STRETCH = math.log(1e-200)


class Sections:
    """The sections of a trellis, and the linear algebra that fits a syndrome to them.

    The bits of a state are the partial parities of the open rows. The row that ends first has the
    highest bit, so closing a row never moves the others.

    Attributes:
        trellis: see `numba_kernels.trellis.paths`.
        representable: whether every outcome has a probability that a float can hold.
        classes: (final states,) the class of each, when the syndrome is zero.
    """

    def __init__(self, layout: Layout, log_tables: FloatArray) -> None:
        spans = layout.spans
        self._starts, self._ends = spans.starts.tolist(), spans.ends.tolist()
        self._columns = spans.columns()
        self._row_ending = {end: row for row, end in enumerate(self._ends)}
        self._redundant = np.flatnonzero(spans.ends < 0)
        self._observable_rows = np.arange(len(self._ends) - spans.num_observables, len(self._ends))
        additions = spans.additions + self._substitutions(range(len(self._columns)))
        self._additions = np.array(additions, dtype=np.int64).reshape(-1, 2)
        open_rows = self._write_sections(layout, log_tables)
        self.classes = self._classes_of(open_rows, spans.num_faults)
        self.representable = self._place_rescalings()

    def explain(self, syndromes: BitArray) -> BitArray:
        """Return (rows, shots) registers that hold one error for each (shots, checks) syndrome.

        The register of a row is the error's bit in the column where that row ends, and all other
        bits are zero. The shots are padded to fill the lanes.
        """
        shots, checks = syndromes.shape
        registers = np.zeros((len(self._ends), shots + -shots % LANES), dtype=np.uint8)
        registers[:checks, :shots] = syndromes.T
        add_rows(registers, self._additions)
        return registers

    def final_classes(self, registers: BitArray) -> IntArray:
        """Return the (final states, shots) class of each."""
        offsets = (1 << np.arange(len(self._observable_rows))) @ registers[self._observable_rows]
        classes: IntArray = self.classes[:, None] ^ offsets
        return classes

    def arrange(self, log_totals: FloatArray, registers: BitArray) -> FloatArray:
        """Turn (final states, shots) log weights into (shots, classes) ones."""
        shots = log_totals.shape[1]
        log_weights = np.full((shots, 1 << len(self._observable_rows)), -np.inf)
        log_weights[np.arange(shots), self.final_classes(registers[:, :shots])] = log_totals
        log_weights[registers[self._redundant, :shots].any(axis=0)] = -np.inf
        return log_weights

    def _substitutions(self, columns: range) -> list[tuple[int, int]]:
        """Return the row additions that solve for the bits of these columns, left to right."""
        return [
            (row, self._row_ending[column])
            for column in columns
            if column in self._row_ending
            for row in self._columns[column]
            if row != self._row_ending[column]
        ]

    def _write_sections(self, layout: Layout, log_tables: FloatArray) -> list[int]:
        """Fill in the trellis, and return the rows that are open after the last section."""
        cuts, tables = layout.site_cuts.tolist(), log_tables[layout.order].tolist()
        records = []
        log_probabilities: list[float] = []
        outcomes: list[int] = []
        strides: list[tuple[int, int]] = []
        before: list[int] = []
        for first, end in pairwise(layout.bounds):
            faults = range(cuts[first], cuts[end])
            after = self._open_after(before, faults)
            carried = [1 << bit for bit, row in enumerate(after) if row in before]
            blocks = as_blocks(self._acting_branches(before, after, faults), carried)
            registers = [self._row_ending.get(fault, -1) for fault in faults]
            records.append(
                (
                    (1 << len(after)) // len(blocks.targets),
                    blocks.sources,
                    _padded(blocks.targets, TERMS),
                    len(blocks.targets),
                    len(faults),
                    _padded(layout.faults[faults.start : faults.stop].tolist(), MAX_SECTION_FAULTS),
                    _padded(registers, MAX_SECTION_FAULTS),
                    len(log_probabilities),
                    len(outcomes),
                    len(blocks.outcomes),
                    len(strides),
                    1 << len(before),
                    0.0,
                )
            )
            log_probabilities += _joint_table(
                tables[site][: 1 << cuts[site + 1] - cuts[site]] for site in range(first, end)
            )
            outcomes += blocks.outcomes
            strides += blocks.strides
            before = after
        self._log_probabilities = np.array(log_probabilities)
        self.trellis = Trellis(
            np.array(records, dtype=SECTION),
            np.exp(self._log_probabilities),
            np.array(outcomes, dtype=np.int64),
            np.array(strides, dtype=np.int64),
        )
        return before

    def _open_after(self, before: list[int], faults: range) -> list[int]:
        touched = {row for fault in faults for row in self._columns[fault]}
        still_open = (row for row in touched.union(before) if self._ends[row] >= faults.stop)
        return sorted(still_open, key=self._ends.__getitem__, reverse=True)

    def _acting_branches(self, before: list[int], after: list[int], faults: range) -> list[Branch]:
        """Return (outcome, source, target) for the outcomes that satisfy the rows inside."""
        effects = [(0, 0, 0)]
        for fault in faults:
            source = target = inside = 0
            for row in self._columns[fault]:
                if self._starts[row] < faults.start:
                    source |= 1 << before.index(row)
                elif self._ends[row] >= faults.stop:
                    target |= 1 << after.index(row)
                else:
                    inside |= 1 << self._starts[row] - faults.start
            effects += [(s ^ source, t ^ target, i ^ inside) for s, t, i in effects]
        return [(outcome, s, t) for outcome, (s, t, i) in enumerate(effects) if not i]

    def _classes_of(self, open_rows: list[int], num_faults: int) -> IntArray:
        substitutions = self._substitutions(range(num_faults, len(self._columns)))
        classes = np.zeros(1, dtype=np.int64)
        for open_row in open_rows:
            bits = {row: int(row == open_row) for row in self._observable_rows.tolist()}
            for target, source in substitutions:
                bits[target] ^= bits[source]
            flip = sum(bit << place for place, bit in enumerate(bits.values()))
            classes = np.concatenate([classes, classes ^ flip])
        return classes

    def _place_rescalings(self) -> bool:
        """Set the floors. A section shrinks no nonzero weight by more than its rarest outcome."""
        finite = np.where(np.isfinite(self._log_probabilities), self._log_probabilities, 0)
        falls = np.minimum.reduceat(finite, self.trellis.sections["first_probability"])
        if falls.min(initial=0) < _LOG_TINY:
            return False
        stretch = 0.0
        for index in reversed(range(len(falls))):
            stretch += falls[index]
            if index == 0 or stretch + falls[index - 1] < _LOG_STRETCH:
                self.trellis.sections["floor"][index] = math.exp(_LOG_TINY - stretch)
                stretch = 0.0
        return True


def _joint_table(log_tables: Iterable[list[float]]) -> list[float]:
    joint = [0.0]
    for table in log_tables:
        joint = [high + low for high in table for low in joint]
    return joint


def _padded(values: list[int], length: int) -> list[int]:
    return values + [-1] * (length - len(values))
