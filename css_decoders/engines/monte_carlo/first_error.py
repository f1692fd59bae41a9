"""A likely error for each syndrome, to start some of the chains from.

This is BP-OSD of order 0: belief propagation ranks the faults, and elimination explains the
syndrome by the likeliest of them.
"""

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from lattices.bit_vectors import Basis, columns_as_integers

_ITERATIONS = 20
# The share of a message that is kept each iteration, so that short loops do not oscillate.
_DAMPING = 0.3
_TINY = 1e-12


class Guesser:
    """Guesses errors from each fault's own probability, blind to the correlation within a pair."""

    def __init__(self, problem: DecodingProblem) -> None:
        checks = reduced_mod_2(problem.checks)
        self._columns = columns_as_integers(checks)
        marginals = np.clip(problem.marginals, 1e-300, 1 - _TINY)
        self._prior = (np.log1p(-marginals) - np.log(marginals))[:, None]
        self._check_of, self._fault_of = checks.nonzero()
        ones, edges = np.ones(checks.nnz), np.arange(checks.nnz)
        self._by_check, self._by_fault = (
            scipy.sparse.csr_array((ones, (ends, edges)), shape=(size, checks.nnz))
            for ends, size in zip((self._check_of, self._fault_of), checks.shape, strict=True)
        )

    def guess(self, syndromes: BitArray) -> list[BitArray | None]:
        """Return (faults,) bits for each of the (shots, checks) syndromes; None if none fit."""
        rankings = np.argsort(self._log_odds(syndromes).T, kind="stable")
        return [self._explain(*shot) for shot in zip(syndromes, rankings.tolist(), strict=True)]

    def _log_odds(self, syndromes: BitArray) -> FloatArray:
        """Return (faults, shots) log odds against each fault, by the sum-product rule."""
        to_faults = np.zeros((len(self._check_of), len(syndromes)))
        beliefs = np.tile(self._prior, len(syndromes))
        for _ in range(_ITERATIONS):
            to_checks = beliefs[self._fault_of] - to_faults
            doubt, against = _doubt(np.abs(to_checks)), to_checks < 0
            others = (self._by_check @ doubt)[self._check_of] - doubt
            parity = (self._by_check @ against + syndromes.T) % 2 == 1
            fresh = np.where(parity[self._check_of] ^ against, -1, 1) * _doubt(others)
            to_faults = _DAMPING * to_faults + (1 - _DAMPING) * fresh
            beliefs = self._prior + self._by_fault @ to_faults
        return beliefs

    def _explain(self, syndrome: BitArray, ranking: list[int]) -> BitArray | None:
        basis = Basis()
        for fault in ranking:
            basis.offer(fault, self._columns[fault])
        target = int.from_bytes(np.packbits(syndrome, bitorder="little").tobytes(), "little")
        if (used := basis.offer(-1, target)) is None:
            return None
        error = np.zeros(len(ranking), dtype=np.uint8)
        error[list(basis.names(used))] = 1
        return error


def _doubt(strength: FloatArray) -> FloatArray:
    """Return -log tanh(strength / 2), which is its own inverse."""
    doubt: FloatArray = -np.log(np.tanh(np.maximum(strength, _TINY) / 2))
    return doubt
