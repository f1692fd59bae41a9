"""What the engine will cost: a bound before planning, and an estimate after it."""

import math

import numpy as np
from scipy.special import entr

from css_decoders.engines.mps.network import Network
from css_decoders.engines.mps.strips import Lattice
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import checks_by_site

# Planning takes time linear in the faults, and memory quadratic: a minute and 2.5 GB here.
MAX_FAULTS, _GIGABYTES = 250_000, 2.5

# Between a fast core with 512-bit vectors and a slow one without, which differ by about four.
_SECONDS_PER_MULTIPLY_ADD = 2.8e-10
_SECONDS_PER_INSTRUCTION = 5.6e-8
# The least that the two sweeps spend on a site: instructions, and multiples of the bond cubed.
_LEAST_INSTRUCTIONS, _LEAST_PASSES = 4, 10
# A shot that takes every default bond dimension costs about this many times the first.
_MOST_RETRY_FACTOR = 200


def seconds_a_shot(multiply_adds: float, instructions: float) -> float:
    """Return the time of that much work on one core."""
    return _SECONDS_PER_MULTIPLY_ADD * multiply_adds + _SECONDS_PER_INSTRUCTION * instructions


def refuse_before_planning(problem: DecodingProblem, bond_dimension: int, budget: float) -> None:
    """Refuse a problem that is too large to plan, or that is sure to cost more than the budget."""
    if problem.num_faults > MAX_FAULTS:
        memory = _GIGABYTES * (problem.num_faults / MAX_FAULTS) ** 2
        raise UnsupportedError(
            f"There are {problem.num_faults:,} faults, and the limit is {MAX_FAULTS:,}: planning "
            f"alone would take minutes and about {memory:,.1f} GB. Use a smaller code, or compare "
            "matching alone (--decoders mwpm)."
        )
    if budget < math.inf and least_seconds(problem, bond_dimension) > budget:
        raise UnsupportedError("Another engine is faster here.")


def least_seconds(problem: DecodingProblem, bond_dimension: int) -> float:
    """Return a low estimate of a shot's time, from the number of sites and the lattice's width."""
    sites = problem.num_singles + problem.num_pairs
    length = Lattice(checks_by_site(problem).T).length()
    width = min(sites / length, length)
    # The bonds of a narrow lattice stay below the limit.
    bond = min(bond_dimension, 2 ** min(width / 4, 64))
    return sites * seconds_a_shot(_LEAST_PASSES * bond**3, _LEAST_INSTRUCTIONS)


def retry_factor(network: Network) -> float:
    """Return how many times dearer the larger default bond dimensions make an average shot.

    This is a fit to measured times. Shots are repeated most near the threshold, where the entropy
    of the noise is a bit a check; on wide lattices; where a qubit's X and Z are correlated; and on
    colour codes, whose faults flip three checks.
    """
    problem, sites = network.problem, len(network.tables)
    bits = entr(network.tables).sum() / math.log(2)
    if not bits:
        return 1.0
    bits_apart = (entr(problem.marginals) + entr(1 - problem.marginals)).sum() / math.log(2)
    correlation = max(bits_apart - bits, 0) / sites
    nearness = min(bits, problem.num_checks) / max(bits, problem.num_checks)
    excess = max(int(np.diff(problem.checks.indptr).max()) - 2, 0)
    retries = nearness**5 * math.sqrt(sites) * (correlation * 25.0**excess + 0.3 * excess)
    return float(min(1 + retries, _MOST_RETRY_FACTOR))
