"""A decoding problem as a spin model.

Every error with a given syndrome and class is one such error times a product of stabilisers. So
each stabiliser is a binary spin, and each site, a single fault or a pair, weighs the spins on it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse

from css_decoders.arrays import FloatArray, IntArray, SparseArray
from css_decoders.engines.mps.cycles import small_stabilisers
from css_decoders.engines.mps.instructions import write_program
from css_decoders.engines.mps.strips import Lattice
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import (
    checks_by_site,
    outcomes_by_fault,
    site_log_tables,
    site_of_fault,
)


@dataclass(frozen=True, eq=False)
class Network:
    """The sites of a problem, whose outcomes are 0 to 3: neither fault, the first, second or both.

    Attributes:
        tables: (sites, 4) probability of each outcome.
        packing: (sites, faults) CSC array that takes the bits of an error to its outcomes.
        stabilisers: (spins, faults) CSR array.
        flips: (sites, spins) CSR array of what each spin adds to each outcome, bit by bit.
    """

    problem: DecodingProblem
    tables: FloatArray
    packing: SparseArray
    stabilisers: SparseArray
    flips: SparseArray

    @classmethod
    def from_problem(cls, problem: DecodingProblem) -> Self:
        """Raises UnsupportedError if the checks do not lie on a two-dimensional lattice."""
        packing = outcomes_by_fault(problem)
        order = faults_in_order(problem, _sweep_over_checks(checks_by_site(problem).T))
        stabilisers = small_stabilisers(problem, order)
        return cls(
            problem,
            tables=np.ascontiguousarray(np.exp(site_log_tables(problem))),
            packing=packing,
            stabilisers=stabilisers,
            flips=scipy.sparse.csr_array(packing @ stabilisers.T),
        )


def faults_in_order(problem: DecodingProblem, time_of_site: IntArray) -> IntArray:
    """Return the faults, sorted by the time at which a sweep reaches their site."""
    return np.argsort(time_of_site[site_of_fault(problem)], kind="stable")


def _sweep_over_checks(incidence: SparseArray) -> IntArray:
    """Return a time for each site. This turns other shapes away before any costly algebra."""
    lattice = Lattice(incidence)
    strips = lattice.strips(lattice.corner())
    return write_program(incidence.astype(np.uint8).tocsr(), strips, bond_dimension=1).line_of_site
