"""Errors and models that are built to mislead a decoder."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse
import stim

from css_decoders import Decoder
from css_decoders.arrays import BitArray, IntArray, SparseArray
from css_decoders.problems.error_space import ErrorSpace
from css_decoders.problems.logical_search import search_logicals
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from css_decoders.problems.stim_models import problem_from_model
from lattices.arrays import ones_at

_NEAR_TIE = 0.05


def main_part(source: stim.Circuit | DecodingProblem) -> DecodingProblem:
    """Return the first part, in which equal faults are merged."""
    if isinstance(source, stim.Circuit):
        source = problem_from_model(source.detector_error_model())
    return decompose(source).parts[0].problem


def decoder_for(problem: DecodingProblem, engine: str = "beam") -> Decoder:
    matrices = problem.checks, problem.observables, problem.probabilities
    return Decoder.from_check_matrix(*matrices, engine=engine, seed=0)


def miscorrections(problem: DecodingProblem, errors: IntArray) -> tuple[int, int]:
    """Count the errors decoded wrongly, and those of them whose own class is the likelier one."""
    decoder, wrong, inexcusable = decoder_for(problem), 0, 0
    log_odds = np.log(problem.probabilities / (1 - problem.probabilities))
    log_nothing = np.log1p(-problem.probabilities).sum()
    for some in np.array_split(errors, -(-len(errors) * problem.num_checks // 2**24)):
        syndromes, truth = effects(problem, some)
        chosen = decoder.decode_batch(syndromes)
        if (failed := np.flatnonzero((chosen != truth).any(axis=1))).size:
            found, true = (
                decoder.log_likelihood(syndromes[failed], classes[failed])
                for classes in (chosen, truth)
            )
            true = np.maximum(true, log_nothing + log_odds[some[failed]].sum(axis=1))
            inexcusable += (found < true - _NEAR_TIE).sum()
        wrong += len(failed)
    return wrong, int(inexcusable)


def effects(problem: DecodingProblem, errors: IntArray) -> tuple[BitArray, BitArray]:
    """Return the syndromes and observables of (shots, weight) lists of faults."""
    shots, weight = errors.shape
    chosen = ones_at(errors.ravel(), np.arange(shots).repeat(weight), (problem.num_faults, shots))
    syndromes, flips = ((m @ chosen).T.toarray() & 1 for m in (problem.checks, problem.observables))
    return np.ascontiguousarray(syndromes), flips


def connected(problem: DecodingProblem, weight: int, shots: int, seed: int = 0) -> IntArray:
    """Return errors in which each fault shares a check with an earlier one."""
    rng, by_check = np.random.default_rng(seed), problem.checks.tocsr()

    def any_of(lists: scipy.sparse.csr_array, owners: IntArray) -> IntArray:
        return lists.indices[rng.integers(lists.indptr[owners], lists.indptr[owners + 1])]

    errors = rng.choice(np.flatnonzero(problem.marginals), (shots, 1))
    while errors.shape[1] < weight:
        earlier = errors[np.arange(shots), rng.integers(errors.shape[1], size=shots)]
        errors = np.column_stack([errors, any_of(by_check, any_of(problem.checks, earlier))])
    return errors


def halves_of(logicals: list[IntArray], weight: int, shots: int, seed: int = 0) -> IntArray:
    """Return errors that are each some of the faults of one logical error."""
    rng = np.random.default_rng(seed)
    picks = rng.integers(len(logicals), size=shots)
    return np.array([rng.choice(logicals[pick], weight, replace=False) for pick in picks])


def shortest_logicals(problem: DecodingProblem) -> list[IntArray]:
    """Return the logical errors with the fewest faults that a search finds in one part."""
    even = replace(problem, probabilities=np.full(problem.num_faults, 0.01))
    found = search_logicals(ErrorSpace.of(even), np.random.default_rng(0))
    least = min(map(len, found))
    return [np.array(sorted(error)) for error in found if len(error) == least]


def yoked(circuit: stim.Circuit, patches: int) -> stim.DetectorErrorModel:
    """Return copies of a memory, with a last detector on the parity of their observables."""
    model = circuit.detector_error_model(decompose_errors=True).flattened()
    errors = [line for line in str(model).splitlines() if line.startswith("error")]
    size, copies = model.num_detectors, []
    for patch in range(patches):
        moved = partial(lambda shift, match: f"D{int(match[1]) + shift}", patch * size)
        own = re.sub(r"D(\d+)", moved, "\n".join(errors))
        copies.append(own.replace("L0", f"L{patch} D{patches * size}"))
    return stim.DetectorErrorModel("\n".join(copies))


def mixing(problem: DecodingProblem, seed: int = 0) -> SparseArray:
    """Return a random invertible matrix that adds to each check a few of those near it."""
    rng, checks = np.random.default_rng(seed), problem.num_checks
    near = (problem.checks.astype(int) @ problem.checks.T).tolil().rows
    change = np.eye(checks, dtype=np.uint8)
    for check in rng.permutation(checks):
        if others := [other for other in near[check] if other != check]:
            change[check] ^= change[rng.choice(others)]
    return scipy.sparse.csr_array(change)


def in_basis(problem: DecodingProblem, change: SparseArray) -> DecodingProblem:
    return replace(problem, checks=reduced_mod_2(change @ problem.checks))
