from dataclasses import replace

import numpy as np
import pytest
from support.random_problems import random_problem

import lattices
from css_decoders import BitFlip
from css_decoders.engines.monte_carlo.moves import find_moves
from css_decoders.engines.monte_carlo.spins import site_energies
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2


def moves_of(problem):
    return find_moves(problem, site_energies(problem))


@pytest.mark.parametrize("seed", range(30))
def test_moves_generate_exactly_the_errors_that_flip_no_check(seed):
    problem = random_problem(seed, checks=12, singles=20)
    moves = moves_of(problem)
    assert gf2.overlaps(problem.checks, moves).nnz == 0
    assert gf2.rank(moves) == problem.num_faults - gf2.rank(problem.checks)


@pytest.mark.parametrize(
    ("code", "weights"), [(lattices.toric(8), [4, 8]), (lattices.build("bb72"), [6])]
)
def test_the_lightest_moves_are_found_without_hints(code, weights):
    problem = decompose(DecodingProblem.from_code(code, BitFlip(0.05))).parts[0].problem
    sizes = np.diff(moves_of(replace(problem, stabilisers=None)).indptr)
    assert np.unique(sizes[: problem.num_faults - gf2.rank(problem.checks)]).tolist() == weights
