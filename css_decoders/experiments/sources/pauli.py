"""A code under Pauli noise. Its shots come from Stim's random bits, 64 to a word."""

import numpy as np
import scipy.sparse
import stim
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, FloatArray, SparseArray
from css_decoders.coherent.lane_bits import unpacked
from css_decoders.experiments.sources.base import WORD, Setting, Shots, Source, Variant
from css_decoders.hashing import digest_of
from css_decoders.noise.kraus import KrausNoise
from css_decoders.noise.pauli import PauliNoise
from css_decoders.problems.phenomenological import with_rounds
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2

_Words = NDArray[np.uint64]


def pauli_variants(noise: PauliNoise) -> dict[str, Variant]:
    """Pauli noise is sampled as it is."""
    return {"": pauli_variant(noise)}


def channel_variants(noise: KrausNoise) -> dict[str, Variant]:
    """Any other channel can be sampled as its Pauli twirl."""
    return {"twirled": pauli_variant(noise.twirled())}


def pauli_variant(noise: PauliNoise) -> Variant:
    """Return the variant that samples this Pauli noise."""
    return Variant(noise, pauli_source, np.ravel([noise.px, noise.py, noise.pz]))


def pauli_source(noise: PauliNoise, setting: Setting) -> "CodeSource":
    """Return the source of a code under this noise in each round."""
    problem = DecodingProblem.from_code(setting.code, noise)
    if setting.rounds > 1 and setting.measurement_error is None:
        raise ValueError(
            "This noise has no one rate p for the measurements to share. Give the rate of "
            "wrong outcomes as --measurement-error, or measurement_error in Python."
        )
    return CodeSource(with_rounds(problem, setting.rounds, setting.measurement_error or 0.0))


class CodeSource(Source):
    """A code under Pauli noise, in one round or in several with faulty measurements."""

    def __init__(self, problem: DecodingProblem) -> None:
        self.problem = problem
        arrays = [problem.pair_probabilities + 0.0]
        for matrix in map(reduced_mod_2, (problem.checks, problem.observables)):
            arrays += [np.array(matrix.shape), matrix.indptr, matrix.indices]
        if problem.num_singles:
            arrays.append(problem.probabilities + 0.0)
        self.digest = digest_of(*(array.astype("<f8").tobytes() for array in arrays))

    def sample(self, *, seed: int, shots: int) -> Shots:
        return Shots(*sample_faults(self.problem, seed=seed, shots=shots))


def sample_faults(problem: DecodingProblem, *, seed: int, shots: int) -> tuple[BitArray, BitArray]:
    """Return (shots, checks) syndromes and (shots, observables) flips of a code's problem.

    `shots` is a multiple of 64. Skipping Stim's circuit simulator makes this several times as fast.
    """
    simulator = stim.FlipSimulator(batch_size=1, seed=seed)
    neither, x_only, z_only, both = problem.pair_probabilities.T
    x = _coins(simulator, x_only + both, neither + z_only, shots)
    z = x & _coins(simulator, both, x_only, shots) | ~x & _coins(simulator, z_only, neither, shots)
    singles = _coins(simulator, problem.probabilities, 1 - problem.probabilities, shots)
    faults = np.vstack([singles, np.stack([x, z], axis=1).reshape(-1, shots // WORD)])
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
    return unpacked(np.ascontiguousarray(words.view(np.uint8).T))
