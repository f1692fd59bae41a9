"""Faults as edges, and potentials that account for their labels."""

import numpy as np
import pytest
from support.enumeration import problem_of
from support.graphs import bit_flip_part, random_strip_problem

import lattices
from css_decoders.problems.graph import edges_of, most_checks_flipped, potentials_of


def test_a_missing_end_is_the_boundary():
    problem = problem_of([[1, 1, 0, 0], [0, 1, 1, 0]], [[1, 0, 0, 1], [0, 0, 1, 1]], [0.1] * 4)
    ends, labels = edges_of(problem)
    assert ends.tolist() == [[0, 2], [0, 1], [1, 2], [2, 2]]
    assert labels.tolist() == [1, 0, 2, 3]
    assert most_checks_flipped(problem) == 2


@pytest.mark.parametrize("seed", range(5))
def test_potentials_give_the_label_of_every_edge_between_checks(seed):
    problem = random_strip_problem(seed)
    ends, _ = edges_of(problem)
    labels = np.bitwise_xor(*np.random.default_rng(seed).integers(8, size=13)[ends.T])
    potentials = potentials_of(ends, labels, problem.num_checks)
    inner = ends[:, 1] < problem.num_checks
    np.testing.assert_array_equal(np.bitwise_xor(*potentials[ends.T])[inner], labels[inner])


def test_a_torus_has_no_potentials():
    problem = bit_flip_part(lattices.toric(3), 0.1)
    assert potentials_of(*edges_of(problem), problem.num_checks) is None
