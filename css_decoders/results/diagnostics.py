"""What a model predicts of its shots, and the sums over recorded ones that put it to the test."""

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, FloatArray, SparseArray
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from css_decoders.results.tally import Diagnostics
from lattices import gf2
from lattices.arrays import ones_at

# Shots are binned by their predicted chance of failure. Stores keep the bins by position.
_BIN_EDGES = (1e-4, 1e-3, 0.003, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.6)


def diagnose(
    model: DecodingProblem,
    syndromes: BitArray,
    observables: BitArray,
    predictions: BitArray,
    chances: FloatArray,
) -> Diagnostics:
    """Return the sums, given ML's predictions and the (shots,) chance that each is wrong."""
    wrong, bins = predictions != observables, np.digitize(chances, _BIN_EDGES)
    binned = (None, wrong.any(axis=1), chances, chances * (1 - chances))
    sums = (
        syndromes.sum(axis=0),
        len(syndromes) * detection_rates(model),
        *(np.bincount(bins, weights, len(_BIN_EDGES) + 1) for weights in binned),
        *(bits.sum(axis=0) for bits in (predictions, observables, wrong)),
    )
    return Diagnostics._make(each.tolist() for each in sums)


def detection_rates(model: DecodingProblem) -> FloatArray:
    """Return how often each detector fires: 1 − 2·rate = Π (1 − 2q) over independent sources.

    A source is a fault, or a set of faults that exclude each other: the outcomes of a pair or of
    an erasure. Its q is the chance that it flips the detector.
    """
    effects, chances = _outcomes(model, model.checks)
    singles, pairs = model.num_singles, np.arange(model.num_pairs)
    source = np.concatenate([np.arange(singles), singles + pairs.repeat(3)])
    heralded = model.checks.tocsr()[model.heralds].tocoo()
    source[heralded.col] = len(source) + heralded.row
    members = ones_at(np.arange(len(source)), source, (len(source), source.max(initial=0) + 1))
    flips = (effects @ scipy.sparse.diags_array(chances) @ members).tocoo()
    parity = np.ones(model.num_checks)
    np.multiply.at(parity, flips.row, 1 - 2 * flips.data)
    return (1 - parity) / 2


def noisy_observables(model: DecodingProblem) -> int:
    """Return how many independent observables the noise can flip."""
    effects, chances = _outcomes(model, model.observables)
    return gf2.rank(effects[:, chances > 0])


def _outcomes(model: DecodingProblem, rows: SparseArray) -> tuple[SparseArray, FloatArray]:
    """Return what each single fault and each of a pair's three errors flips, and its chance."""
    of_pairs = scipy.sparse.kron(scipy.sparse.eye_array(model.num_pairs), [[1, 0, 1], [0, 1, 1]])
    faults = scipy.sparse.block_diag([scipy.sparse.eye_array(model.num_singles), of_pairs])
    chances = np.concatenate([model.probabilities, model.pair_probabilities[:, 1:].ravel()])
    return reduced_mod_2(rows @ faults.astype(int)), chances
