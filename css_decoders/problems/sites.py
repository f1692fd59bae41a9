"""A problem as a list of sites: single faults and pairs, which occur independently."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from css_decoders.arrays import FloatArray, IntArray, SparseArray, class_bits
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from lattices.arrays import ones_at


def site_of_fault(problem: DecodingProblem) -> IntArray:
    """Return the (faults,) site of each fault. Single faults come first."""
    singles = problem.num_singles
    return np.concatenate([np.arange(singles), singles + np.arange(2 * problem.num_pairs) // 2])


def outcomes_by_fault(problem: DecodingProblem) -> SparseArray:
    """Return the (sites, faults) CSC array that takes the bits of an error to its outcomes."""
    site = site_of_fault(problem)
    is_second = np.diff(site, prepend=-1) == 0
    places = (site, np.arange(problem.num_faults))
    return scipy.sparse.csc_array(((1 + is_second).astype(np.uint8), places))


def site_log_tables(problem: DecodingProblem) -> FloatArray:
    """Return the (sites, 4) log probability of each outcome. A single fault uses the first two."""
    singles = np.full((problem.num_singles, 4), -np.inf)
    with np.errstate(divide="ignore"):
        singles[:, 0] = np.log1p(-problem.probabilities)
        singles[:, 1] = np.log(problem.probabilities)
        return np.vstack([singles, np.log(problem.pair_probabilities)])


def checks_by_site(problem: DecodingProblem) -> SparseArray:
    """Return a (checks, sites) CSR array of ones where a fault of the site flips the check."""
    entries = problem.checks.tocoo()
    shape = (problem.num_checks, problem.num_singles + problem.num_pairs)
    places = (entries.row, site_of_fault(problem)[entries.col])
    touches = scipy.sparse.csr_array((entries.data.astype(float), places), shape=shape)
    touches.eliminate_zeros()
    touches.data[:] = 1
    return touches


def in_xz_basis(problem: DecodingProblem) -> DecodingProblem:
    """Return a code's problem with X and Z as the two faults of each qubit, whatever its frame."""
    if problem.frame is None:
        return problem
    outcomes = np.argsort(problem.frame, axis=1)
    qubit, pauli, member = np.nonzero(class_bits(outcomes[:, 1:3], 2))
    change = ones_at(2 * qubit + member, 2 * qubit + pauli, (problem.num_faults,) * 2)
    return replace(
        problem,
        checks=reduced_mod_2(problem.checks @ change),
        observables=reduced_mod_2(problem.observables @ change),
        pair_probabilities=np.take_along_axis(problem.pair_probabilities, outcomes, axis=1),
        stabilisers=None,
        frame=None,
    )
