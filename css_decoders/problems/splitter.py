"""Split syndromes among the parts of a problem, and test the checks that no part has."""

import math

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, IntArray, as_index
from css_decoders.problems.parts import Part
from lattices import gf2

# An easy shot costs less to decode than to fetch twice, so each block is finished while in cache.
_BLOCK_BYTES = 2**20
# So many short rows are taken as one long one, which NumPy runs through far faster.
_FOLD = 64


class SyndromeSplitter:
    """Gives each part its checks.

    Args:
        idle: the checks that nothing flips.
        silent: a part that no engine sees, so that only linear algebra tests its checks.
    """

    def __init__(self, parts: list[Part], idle: IntArray, silent: Part | None) -> None:
        self._places = [(as_index(part.checks), len(part.checks)) for part in parts]
        self._idle, self._silent = idle, silent
        if silent is not None:
            self._relations = gf2.null_space(silent.problem.checks.T)

    def split(self, syndromes: BitArray) -> tuple[list[BitArray], BoolArray]:
        """Return each part's C-ordered bits, and which shots pass the other checks.

        A shot with a value above 1 does not pass.
        """
        syndromes = np.ascontiguousarray(syndromes)
        shots, checks = syndromes.shape
        pieces = [np.empty((shots, size), np.uint8) for _, size in self._places]
        seen, step = np.zeros(checks, np.uint8), _FOLD * (_BLOCK_BYTES // (_FOLD * checks + 1) + 1)
        for start in range(0, shots if checks else 0, step):
            block = syndromes[start : start + step]
            folded = block.reshape(-1, checks * math.gcd(len(block), _FOLD))
            seen |= np.bitwise_or.reduce(np.bitwise_or.reduce(folded).reshape(-1, checks))
            for piece, (index, size) in zip(pieces, self._places, strict=True):
                if isinstance(index, slice):
                    piece[start : start + step].view(f"V{size}")[:] = block[:, index].view(
                        f"V{size}"
                    )
                else:
                    block.take(index, axis=1, out=piece[start : start + step], mode="clip")

        passed: BoolArray = np.ones(shots, dtype=bool)
        if seen.max(initial=0) > 1 or seen[self._idle].any():
            passed &= (syndromes <= 1).all(axis=1) & ~syndromes[:, self._idle].any(axis=1)
            for piece in pieces:
                piece &= 1
        if self._silent is not None:
            parities = syndromes.take(self._silent.checks, axis=1) @ self._relations.T % 2
            passed &= ~parities.any(axis=1)
        return pieces, passed
