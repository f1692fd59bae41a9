"""Turn the strips of a sweep into instructions for `numba_kernels.mps.run_program`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from css_decoders.arrays import IntArray, SparseArray
from css_decoders.errors import UnsupportedError
from numba_kernels.low_rank import PANEL
from numba_kernels.mps import ABSORB, CLOSE, EMIT, OPEN, TURN, WEIGH, WINDOW

_MAX_WINDOW = 12
# In the middle of a strip a bond cannot know what the rest of it will need, so it keeps more.
_HEADROOM = 1.25
# Passes over a matrix, for each direction that `numba_kernels.low_rank.factorise` finds.
_FACTORISING_PASSES = 5


@dataclass(frozen=True, eq=False)
class Instructions:
    """The instructions of one sweep at one bond dimension.

    Attributes:
        line_of_site: (sites,) the instruction that weighs each site.
        multiply_adds: (instructions,) arithmetic of each, for one shot.
        state_rows, scratch_rows: lengths of the kernel's arrays.
    """

    instructions: IntArray
    line_of_site: IntArray
    multiply_adds: IntArray
    state_rows: int
    scratch_rows: int


def write_program(
    flips: SparseArray, strips: Iterable[IntArray], bond_dimension: int
) -> Instructions:
    """Plan a sweep, given the (sites, spins) CSR array of how each spin changes each outcome.

    Raises UnsupportedError at the first strip that is not thin.
    """
    writer = _Writer(flips)
    for strip in strips:
        writer.weigh_strip(strip.tolist(), math.ceil(_HEADROOM * bond_dimension))
        writer.compress(bond_dimension)
    instructions = np.array(writer.lines, dtype=np.int64)
    operation, states, ahead, behind, target, bond, _ = instructions.T
    entries = states * ahead * behind
    chain_start = WINDOW + int(entries.max())
    moves = (operation == ABSORB) | (operation == EMIT)
    target[moves] = chain_start + target[moves] % max(writer.chain_rows, 1)
    weighing = np.flatnonzero(operation == WEIGH)
    passes = np.select(
        [operation == ABSORB, operation == EMIT, operation == WEIGH],
        [2 * bond, _FACTORISING_PASSES * bond + 1, 1],
    )
    return Instructions(
        instructions,
        line_of_site=weighing[np.argsort(target[weighing])],
        multiply_adds=passes * entries,
        state_rows=chain_start + writer.chain_rows,
        scratch_rows=int(((2 * behind + 2) * ((states + 1) // 2 * ahead + PANEL)).max()),
    )


@dataclass(frozen=True)
class _Tensor:
    """A spin outside the window. `filled` counts its rows and those of all beyond it."""

    spin: int
    outer_bond: int
    filled: int


class _Writer:
    """Follows the shape of the state, as the window moves along the chain like a zip.

    The tensors on either side of the window are stacks, which grow from the two ends of one array.
    Rows from its far end are negative.
    """

    def __init__(self, flips: SparseArray) -> None:
        spins, changes = flips.indices.tolist(), flips.data.tolist()
        self._flips = [
            dict(zip(spins[start:stop], changes[start:stop], strict=True))
            for start, stop in pairwise(flips.indptr.tolist())
        ]
        self._sites_left = np.bincount(flips.indices).tolist()
        self._opened: set[int] = set()
        self._window: list[int] = []
        self._ahead: list[_Tensor] = []
        self._behind: list[_Tensor] = []
        self._bond_ahead = self._bond_behind = 1
        self._forwards = True
        self.lines: list[tuple[int, ...]] = []
        self.chain_rows = 0

    def weigh_strip(self, sites: list[int], bond_limit: int) -> None:
        """Go along a strip, summing over the spins before it and leaving those after it behind."""
        last_site = {spin: site for site in sites for spin in self._flips[site]}
        for site in sites:
            self._gather(self._flips[site])
            self._weigh(site)
            for spin in [spin for spin in self._window if last_site[spin] == site]:
                self._emit(spin, bond_limit)
        self._turn()

    def compress(self, bond_limit: int) -> None:
        """Go back along the chain, cutting each bond to the limit."""
        while self._ahead:
            self._absorb()
            self._emit(self._window[0], bond_limit)
        self._turn()

    def _gather(self, spins: Iterable[int]) -> None:
        for spin in sorted(spins, key=lambda spin: spin not in self._opened):
            if spin not in self._opened:
                self._write(OPEN)
                self._opened.add(spin)
                self._window.append(spin)
            while spin not in self._window:
                self._absorb()
        if len(self._window) > _MAX_WINDOW:
            raise UnsupportedError(
                "The problem is not a two-dimensional lattice with open boundaries: a sweep would "
                f"hold {len(self._window)} checks or stabilisers at one place, and the limit is "
                f"{_MAX_WINDOW}."
            )

    def _weigh(self, site: int) -> None:
        flips = self._flips[site]
        first, second = (sum(self._mask(s) for s in flips if flips[s] & bit) for bit in (1, 2))
        self._write(WEIGH, site, first, second)
        for spin in flips:
            self._sites_left[spin] -= 1
            if not self._sites_left[spin]:
                self._write(CLOSE, self._mask(spin))
                self._window.remove(spin)

    def _absorb(self) -> None:
        start = _filled(self._ahead[-2:-1])
        tensor = self._ahead.pop()
        self._write(ABSORB, -tensor.filled if self._forwards else start, tensor.outer_bond)
        self._bond_ahead = tensor.outer_bond
        self._window.append(tensor.spin)

    def _emit(self, spin: int, bond_limit: int) -> None:
        rows, columns = 2 * self._bond_behind, self._bond_ahead << len(self._window) - 1
        bond = min(bond_limit, rows, columns)
        start = _filled(self._behind)
        tensor = _Tensor(spin, self._bond_behind, start + rows * bond)
        self._write(EMIT, start if self._forwards else -tensor.filled, bond, self._mask(spin))
        self._behind.append(tensor)
        self._bond_behind = bond
        self._window.remove(spin)
        self.chain_rows = max(self.chain_rows, tensor.filled + _filled(self._ahead))

    def _turn(self) -> None:
        self._write(TURN)
        self._ahead, self._behind = self._behind, self._ahead
        self._bond_ahead, self._bond_behind = self._bond_behind, self._bond_ahead
        self._forwards = not self._forwards

    def _mask(self, spin: int) -> int:
        return 1 << self._window.index(spin)

    def _write(self, operation: int, a: int = 0, b: int = 0, c: int = 0) -> None:
        states = 1 << len(self._window)
        self.lines.append((operation, states, self._bond_ahead, self._bond_behind, a, b, c))


def _filled(stack: list[_Tensor]) -> int:
    return stack[-1].filled if stack else 0
