"""Repeated rounds of a code's checks, each of which may report the wrong outcome."""

import numpy as np
import scipy.sparse

from css_decoders.arrays import SparseArray
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2

_MAX_FAULTS = 5_000_000


def with_rounds(problem: DecodingProblem, rounds: int, measurement_error: float) -> DecodingProblem:
    """Return a code's problem over several rounds, of which the last is measured perfectly.

    The noise acts before each round. Detector t·m + c is the change of check c in round t. The
    single faults are the wrong outcomes, and pair t·n + q is the Pauli on qubit q before round t.
    """
    if not 0 <= measurement_error <= 1:
        raise ValueError(f"The measurement error is {measurement_error}. Give a rate from 0 to 1.")
    if rounds == 1:
        return problem
    if (faults := rounds * (problem.num_faults + problem.num_checks)) > _MAX_FAULTS:
        raise UnsupportedError(
            f"{rounds:,} rounds of this code have {faults:,} faults, and the limit is "
            f"{_MAX_FAULTS:,}. Use fewer rounds: the failure rate of each round hardly changes "
            "beyond a few times the distance."
        )
    # A wrong outcome changes its check in two rounds in a row.
    steps = _identity(rounds, rounds - 1) + _identity(rounds, rounds - 1, offset=-1)
    outcomes = scipy.sparse.kron(steps, _identity(problem.num_checks))
    unobserved = scipy.sparse.coo_array((problem.num_observables, outcomes.shape[1]), dtype=int)
    checks = [outcomes, scipy.sparse.kron(_identity(rounds), problem.checks)]
    observables = [unobserved, *[problem.observables] * rounds]
    return DecodingProblem(
        checks=_side_by_side(checks),
        observables=_side_by_side(observables),
        probabilities=np.full(outcomes.shape[1], float(measurement_error)),
        pair_probabilities=np.tile(problem.pair_probabilities, (rounds, 1)),
        stabilisers=_local_cycles(problem, steps),
        frame=None if problem.frame is None else np.tile(problem.frame, (rounds, 1)),
    )


def _local_cycles(problem: DecodingProblem, steps: SparseArray) -> SparseArray | None:
    """Return each round's stabilisers, and each fault in two rounds with the outcomes between."""
    if problem.stabilisers is None:
        return None
    rounds = steps.shape[0]
    blocks = [
        [None, scipy.sparse.kron(_identity(rounds), problem.stabilisers)],
        [
            scipy.sparse.kron(_identity(rounds - 1), problem.checks.T),
            scipy.sparse.kron(steps.T, _identity(problem.num_faults)),
        ],
    ]
    return reduced_mod_2(scipy.sparse.block_array(blocks).astype(np.uint8)).tocsr()


def _side_by_side(blocks: list[SparseArray]) -> SparseArray:
    return reduced_mod_2(scipy.sparse.hstack(blocks).astype(np.uint8))


def _identity(rows: int, columns: int | None = None, *, offset: int = 0) -> SparseArray:
    return scipy.sparse.eye_array(rows, columns, k=offset, dtype=np.uint8)
