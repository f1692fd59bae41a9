"""Shots of a code under Pauli noise, from Stim's random bits, 64 shots to a word."""

import numpy as np
import scipy.sparse
import stim
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, FloatArray, SparseArray
from css_decoders.problems.problem import DecodingProblem

WORD = 64

_Words = NDArray[np.uint64]


def sample_faults(problem: DecodingProblem, *, seed: int, shots: int) -> tuple[BitArray, BitArray]:
    """Return (shots, checks) syndromes and (shots, observables) flips of a code's problem.

    `shots` is a multiple of 64. Skipping Stim's circuit simulator makes this several times as fast.
    """
    simulator = stim.FlipSimulator(batch_size=1, seed=seed)
    neither, x_only, z_only, both = problem.pair_probabilities.T
    x = _coins(simulator, x_only + both, neither + z_only, shots)
    z = x & _coins(simulator, both, x_only, shots) | ~x & _coins(simulator, z_only, neither, shots)
    singles = _coins(simulator, problem.probabilities, 1 - problem.probabilities, shots)
    faults = np.vstack([singles, np.stack([x, z], axis=1).reshape(2 * problem.num_pairs, -1)])
    syndromes, flips = _parities(problem.checks, faults), _parities(problem.observables, faults)
    return _by_shot(syndromes), _by_shot(flips)


def _coins(
    simulator: stim.FlipSimulator, heads: FloatArray, tails: FloatArray, shots: int
) -> _Words:
    """Return (faults, words) bits that are set with odds heads : tails."""
    # Stim takes single precision, so it draws the rarer side.
    rarer = np.minimum(heads, tails) / np.maximum(heads + tails, np.finfo(float).tiny)
    words = np.zeros((len(rarer), shots // WORD), dtype=np.uint64)
    order = np.argsort(rarer, kind="stable")
    rates, starts = np.unique(rarer[order], return_index=True)
    for rate, qubits in zip(rates, np.split(order, starts)[1:], strict=True):
        if rate > 0:
            bits = simulator.generate_bernoulli_samples(
                len(qubits) * shots, p=rate, bit_packed=True
            )
            words[qubits] = bits.view(np.uint64).reshape(len(qubits), -1)
    words[heads > tails] ^= ~np.uint64(0)
    return words


def _parities(matrix: SparseArray, faults: _Words) -> _Words:
    """Return (rows, words): the exclusive or of the faults in each row."""
    occurring = np.flatnonzero(faults.any(axis=1))
    rows, faults = scipy.sparse.csr_array(matrix[:, occurring]), faults[occurring]
    filled = np.flatnonzero(np.diff(rows.indptr))
    parities = np.zeros((rows.shape[0], faults.shape[1]), dtype=np.uint64)
    parities[filled] = np.bitwise_xor.reduceat(faults[rows.indices], rows.indptr[filled])
    return parities


def _by_shot(words: _Words) -> BitArray:
    """Unpack (rows, words) into (shots, rows) bits."""
    octets = np.ascontiguousarray(words.view(np.uint8).T)
    bits: BitArray = octets[:, None] >> np.arange(8, dtype=np.uint8)[:, None]
    bits &= 1
    return bits.reshape(8 * len(octets), len(words))
