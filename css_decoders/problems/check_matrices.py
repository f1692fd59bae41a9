"""A user's check matrix, observables and priors, as a decoding problem."""

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.noise.pauli import checked_rates
from css_decoders.problems.problem import DecodingProblem
from lattices.arrays import MatrixLike, sparse_bits


def problem_from_matrices(
    checks: MatrixLike, observables: MatrixLike, priors: ArrayLike
) -> DecodingProblem:
    """Return the problem with one single fault for each column, or say what is wrong."""
    if observables is None:
        raise ValueError(
            "A class is a set of errors with the same observables, so they are needed. Give the "
            "(observables, faults) matrix of the logical operators that each fault flips."
        )
    matrices = sparse_bits(checks, "checks"), sparse_bits(observables, "observables")
    faults = max(matrix.shape[1] for matrix in matrices)
    if any(matrix.shape[0] and matrix.shape[1] != faults for matrix in matrices):
        raise ValueError(
            f"checks has shape {matrices[0].shape} and observables has shape {matrices[1].shape}, "
            "but both have one column for each fault. One of them may be transposed."
        )
    (rates,) = checked_rates(priors=priors)
    if rates.ndim and len(rates) != faults:
        raise ValueError(
            f"There are {len(rates)} priors for {faults} faults. Give one for each column of "
            "checks, or one number for all."
        )
    for matrix in matrices:
        matrix.resize((matrix.shape[0], faults))
    return DecodingProblem(
        matrices[0].tocsc(), matrices[1].tocsc(), np.broadcast_to(rates, faults).copy()
    )
