"""Errors of under half the distance, built to mislead a decoder."""

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import BitArray, IntArray
from css_decoders.problems.problem import DecodingProblem
from lattices.arrays import ones_at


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


def shortest_logicals(
    problem: DecodingProblem, count: int, *, most_checks: int = 2
) -> list[IntArray]:
    """Return logical errors of the least weight, each found among a random 70% of faults."""
    rng, found = np.random.default_rng(0), []
    checks, observables = problem.checks.T.tolil().rows, problem.observables.T.tolil().rows
    lines = [
        "error(0.1) " + " ".join([*(f"D{c}" for c in own), *(f"L{o}" for o in flipped)])
        for own, flipped in zip(checks, observables, strict=True)
    ]
    places = {line.partition(" ")[2]: fault for fault, line in enumerate(lines)}
    light = np.flatnonzero(np.diff(problem.checks.indptr) <= most_checks)
    for _ in range(count):
        kept = rng.choice(light, int(0.7 * len(light)), replace=False)
        model = stim.DetectorErrorModel("\n".join(lines[fault] for fault in kept))
        errors = model.shortest_graphlike_error()
        found.append(np.array([places[str(error).partition(" ")[2]] for error in errors]))
    return [error for error in found if len(error) == min(map(len, found))]
