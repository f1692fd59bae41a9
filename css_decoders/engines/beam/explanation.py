"""Tell by linear algebra whether a syndrome that no sweep got through is possible."""

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.problems.outcomes import Outcomes
from lattices import gf2
from lattices.bit_vectors import Basis, supports


class Explainer:
    """Writes syndromes as sums of the likeliest independent outcomes."""

    def __init__(self, outcomes: Outcomes, odds: FloatArray) -> None:
        likeliest = np.argsort(-odds, kind="stable")[: np.count_nonzero(odds)]
        columns, basis = outcomes.checks[:, likeliest], Basis()
        for outcome, checks in zip(likeliest.tolist(), supports(columns.T), strict=True):
            if len(basis.members) == columns.shape[0]:
                break
            basis.offer(outcome, sum(1 << check for check in checks))
        self._members = np.array(basis.members, dtype=np.int64)
        self._solver = gf2.Solver(outcomes.checks[:, self._members])

    def explain(self, syndrome: BitArray) -> IntArray | None:
        """Return some outcomes that together give the syndrome, or None if none do."""
        used, possible = self._solver.solve(syndrome[None])
        return self._members[used[0] == 1] if possible[0] else None
