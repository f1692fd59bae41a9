"""Every syndrome that a problem's faults can reach, by number."""

import numpy as np

from css_decoders.arrays import BitArray, class_bits
from css_decoders.problems.parts import Decomposition
from lattices import gf2


class ReachableSyndromes:
    """The syndrome of the likeliest error, plus the span of those of the faults that can occur.

    Attributes:
        rank: there are 2**rank of them.
    """

    def __init__(self, whole: Decomposition) -> None:
        self._offset = whole.check_offset
        self._bases = [
            (part.checks, part.problem.checks[:, gf2.independent_rows(part.problem.checks.T)])
            for part in (*whole.parts, whole.silent)
            if part is not None and part.checks.size
        ]
        self.rank: int = sum(basis.shape[1] for _, basis in self._bases)

    def __getitem__(self, span: range) -> BitArray:
        """Return the (len(span), checks) syndromes with these numbers."""
        bits = class_bits(np.arange(span.start, span.stop), self.rank).T
        syndromes = np.tile(self._offset, (len(span), 1))
        for checks, basis in self._bases:
            own, bits = np.split(bits, [basis.shape[1]])
            syndromes[:, checks] ^= (basis @ own & 1).T
        return syndromes
