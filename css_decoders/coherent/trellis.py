"""Amplitudes on the trellis of any narrow code: to draw syndromes, or to weigh given ones."""

import math
from functools import cached_property

import numpy as np

from css_decoders.arrays import (
    BitArray,
    ComplexArray,
    FloatArray,
    IntArray,
    class_bits,
    class_numbers,
)
from css_decoders.coherent.lane_bits import by_class, by_shot, packed, unpacked
from css_decoders.coherent.parts import RotatedPart
from css_decoders.engines.trellis.search import find_layout
from css_decoders.errors import UnsupportedError
from numba_kernels.coherent.amplitudes import Action, carry_amplitudes
from numba_kernels.lanes import LANES, allocate
from numba_kernels.trellis import add_rows

# A table of eight shots takes 2**(bits + 7) bytes: 128 MB at the limit.
MAX_BITS = 20
_TOO_WIDE = f"its trellis needs more than 2^{MAX_BITS} amplitudes"

_SECONDS_PER_STATE = 6e-10
_SECONDS_PER_ACTION = 4e-9


class AmplitudeTrellis:
    """The minimal trellis of a part, with cos θ and i sin θ in place of probabilities.

    It measures sums of checks, which span few qubits, and works the checks out from them. With
    `mixed` it carries a density matrix, so it includes the part's flips but has twice the bits.

    Attributes:
        cost: estimated seconds a shot.
        shot_bytes: about the memory that each shot of a call takes.
    """

    name = "amplitude-trellis"

    def __init__(self, part: RotatedPart, *, mixed: bool = False) -> None:
        self._part, self._sides = part, 1 + mixed
        try:
            layout = find_layout(part.flips, math.inf)
        except UnsupportedError:
            raise UnsupportedError(_TOO_WIDE) from None
        self._order, self._spans = layout.order, layout.spans
        self._rows = len(self._spans.ends)
        self._additions = np.array(self._spans.additions, dtype=np.int64).reshape(-1, 2)
        widths = self._sides * (self._spans.widths()[:-1] + np.diff(self._spans.started()))
        self._bits = int(widths.max())
        if self._bits > MAX_BITS:
            raise UnsupportedError(_TOO_WIDE)
        passes = 4 if mixed else 2
        self.cost = passes * float((_SECONDS_PER_STATE * 2.0**widths + _SECONDS_PER_ACTION).sum())
        self.shot_bytes = 9 * self._rows + 64 * 2 ** (self._sides * len(part.observables))

    def sample(self, rng: np.random.Generator, groups: int) -> tuple[BitArray, ComplexArray]:
        """Return (8 × groups, checks) syndromes, and (8 × groups, classes) unit vectors."""
        sums = np.zeros((groups, self._rows), dtype=np.uint8)
        tables, _ = self._carry(sums, rng.random((groups, self._rows, LANES)))
        syndromes, offsets = self._separated(sums)
        return syndromes, by_class(tables, self._classes, offsets, len(self._part.observables))

    def weigh(self, syndromes: BitArray) -> tuple[FloatArray, FloatArray]:
        """Return (shots, classes) weights and (shots,) scales, whose products are p(ℓ, s)."""
        shots, checks = syndromes.shape
        sums = np.zeros((-(-shots // LANES), self._rows), dtype=np.uint8)
        sums[:, :checks] = packed(syndromes)
        sums = _added(sums, self._additions)
        sums[:, checks:] = 0
        tables, norms = self._carry(sums, np.empty((0, 0, LANES)))
        if self._sides == 1:
            weights, scales = tables.real**2 + tables.imag**2, norms**2
        else:
            # Rounding can leave an impossible class just below zero.
            weights, scales = np.maximum(tables[:, self._diagonal()].real, 0), norms
        weights[unpacked(sums[:, self._spans.ends < 0]).any(axis=1)] = 0
        _, offsets = self._separated(sums)
        table = by_class(weights, self._classes, offsets, len(self._part.observables))
        return table[:shots], scales[:shots]

    def _carry(self, sums: BitArray, uniforms: FloatArray) -> tuple[ComplexArray, FloatArray]:
        """Return the last table of each shot, and the norm that was divided out of it."""
        actions, last_rows = self._plan
        tables = np.empty((len(sums), 2 << self._sides * len(last_rows), LANES))
        norms, room = np.empty((len(sums), LANES)), allocate(1 + (2 << self._bits))
        carry_amplitudes(actions, self._coefficients, uniforms, room, sums, tables, norms)
        return np.ascontiguousarray(by_shot(tables)).view(np.complex128), norms.ravel()

    @cached_property
    def _coefficients(self) -> FloatArray:
        """Three rows a qubit, as `Action.MIX` takes them: ket, bra and flip."""
        angles, p = self._part.angles[self._order], self._part.flips.probabilities[self._order]
        cos, sin, zero = np.cos(angles), np.sin(angles), np.zeros_like(p)
        return np.stack([cos, zero, sin, cos, zero, -sin, 1 - p, p, zero], axis=1).reshape(-1, 3)

    @cached_property
    def _plan(self) -> tuple[IntArray, list[int]]:
        """The actions, and the rows that stay open. A row's bra bit lies just above its ket bit."""
        sides, starts, ends = self._sides, self._spans.starts, self._spans.ends
        actions: list[tuple[int, int, int]] = []
        rows: list[int] = []
        for qubit, column in enumerate(self._spans.columns()[: len(self._order)]):
            for row in (row for row in column if starts[row] == qubit):
                rows.append(row)
                actions += [(Action.OPEN, 0, 0)] * sides
            ket = sum(1 << sides * rows.index(row) for row in column)
            mixed = (ket, 2 * ket, 3 * ket) if sides == 2 else (ket,)
            actions += [(Action.MIX, bits, 3 * qubit + kind) for kind, bits in enumerate(mixed)]
            for row in (row for row in column if ends[row] == qubit):
                actions += [(Action.CLOSE, 1 << sides * rows.index(row), row)] * sides
                rows.remove(row)
        return np.array(actions, dtype=np.int64), rows

    def _patterns(self) -> BitArray:
        open_rows = len(self._plan[1])
        return class_bits(np.arange(1 << open_rows), open_rows)

    def _diagonal(self) -> IntArray:
        patterns = self._patterns()
        states: IntArray = patterns @ (3 * 4 ** np.arange(patterns.shape[1]))
        return states

    @cached_property
    def _classes(self) -> IntArray:
        """The class of each last state, when the syndrome is zero."""
        patterns = self._patterns()
        sums = np.zeros((len(patterns), self._rows), dtype=np.uint8)
        sums[:, self._plan[1]] = patterns
        return self._separated(packed(sums))[1][: len(patterns)]

    def _separated(self, sums: BitArray) -> tuple[BitArray, IntArray]:
        """Return the syndromes and classes that have these (groups, rows) sums."""
        bits = unpacked(_added(sums, self._additions[::-1].copy()))
        syndromes, observables = np.hsplit(bits, [len(self._part.checks)])
        return syndromes, class_numbers(observables)


def _added(columns: BitArray, additions: IntArray) -> BitArray:
    rows = columns.T.copy()
    add_rows(rows, additions)
    return rows.T.copy()
