"""A problem as a spin system whose Boltzmann weight is the probability of an error."""

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, FloatArray, SparseArray
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from css_decoders.problems.sites import site_log_tables
from numba_kernels.lanes import LANES, allocate
from numba_kernels.tempering import ENERGY, EXTRA_ROWS, SpinSystem

# A class is read out as floats, each of which holds this many of its bits exactly.
WORD_BITS = 48
# The three spins of a pair, for each of its four outcomes.
_PAIR_SPINS = np.array([[1, 1, 1], [-1, 1, -1], [1, -1, -1], [-1, -1, 1]])


def site_energies(problem: DecodingProblem) -> FloatArray:
    """Return the (sites, 4) energy of each outcome over that of no fault.

    An outcome of a pair that cannot occur gets a high but finite energy. Chains may then pass
    through it, and the samples that hold it are dropped, which leaves the others unbiased.
    """
    log_tables = site_log_tables(problem)
    energies = log_tables[:, :1] - log_tables
    pairs = energies[problem.num_singles :]
    forbidden = np.isinf(pairs)
    highest = pairs[~forbidden].max(initial=0)
    pairs[forbidden] = 2 * highest + np.log(1 + forbidden.sum())
    return energies


class SpinModel:
    """One spin (-1)**parity for each single fault, three for each pair, one for each observable.

    Attributes:
        system: the couplings, and the spins that each move flips.
        readout: (1 + words, spins) weights; see `read`.
    """

    def __init__(self, problem: DecodingProblem, energies: FloatArray, moves: SparseArray) -> None:
        singles, self._observables = problem.num_singles, problem.num_observables
        self._moves, self.num_moves = moves, int(moves.shape[0])
        of_pairs = scipy.sparse.kron(_identity(problem.num_pairs), [[1, 0], [0, 1], [1, 1]])
        of_faults = scipy.sparse.block_diag([_identity(singles), of_pairs])
        self._parities = scipy.sparse.vstack([of_faults, problem.observables], "csr", np.uint8)
        flips = reduced_mod_2(self._parities @ moves.T)
        self.system = SpinSystem(
            self._couplings(energies, singles),
            flips.indptr.astype(np.uint32),
            flips.indices.astype(np.uint32),
        )

        forbidden = np.vstack([np.zeros((singles, 4)), problem.pair_probabilities == 0])
        word, place = np.divmod(np.arange(self._observables), WORD_BITS)
        self.readout = np.zeros((1 + len(place[::WORD_BITS]), len(self.system.couplings)))
        self.readout[0] = self._couplings(forbidden, singles)
        self.readout[1 + word, of_faults.shape[0] + np.arange(len(word))] = -(2.0**place) / 2

    def scatter(
        self, error: BitArray, count: int, rng: np.random.Generator, *, kept: int = 0
    ) -> FloatArray:
        """Return (count, rows, 8) replicas, uniformly random among errors with this syndrome.

        The first `kept` lanes of the first replica hold the error itself.
        """
        choices = rng.integers(2, size=(self.num_moves, count * LANES), dtype=np.uint8)
        choices[:, :kept] = 0
        errors = error[:, None] ^ self._moves.T @ choices & 1
        spins = 1.0 - 2.0 * (self._parities @ errors & 1)
        replicas = allocate(count * (len(spins) + EXTRA_ROWS)).reshape(count, -1, LANES)
        replicas[:, : len(spins)] = spins.reshape(-1, count, LANES).transpose(1, 0, 2)
        replicas[:, len(spins) + ENERGY] = (self.system.couplings @ spins).reshape(count, LANES)
        return replicas

    def read(self, records: FloatArray) -> FloatArray:
        """Turn (..., 1 + words, chains) records into forbidden outcomes and words of the class."""
        counts: FloatArray = records - self.readout.sum(axis=1)[:, None]
        return counts

    def class_bits(self, words: FloatArray) -> BitArray:
        """Return the (classes, observables) bits of (classes, words) numbers."""
        word, place = np.divmod(np.arange(self._observables), WORD_BITS)
        bits: BitArray = (words.astype(np.int64)[:, word] >> place & 1).astype(np.uint8)
        return bits

    def _couplings(self, tables: FloatArray, singles: int) -> FloatArray:
        """Return the J for which Σ J·spin is the sum of the (sites, 4) tables, plus a constant."""
        of_pairs = tables[singles:] @ _PAIR_SPINS / 4
        silent = np.zeros(self._observables)
        return np.concatenate([-tables[:singles, 1] / 2, of_pairs.ravel(), silent])


def _identity(size: int) -> SparseArray:
    return scipy.sparse.eye_array(size, dtype=np.uint8)
