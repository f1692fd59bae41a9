from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from support.enumeration import all_syndromes, joint_table, problem_of

import css_decoders as cd
import lattices
from css_decoders.engines.mps import MpsEngine
from css_decoders.engines.mps.cost import least_seconds
from css_decoders.engines.mps.cycles import late_logicals, small_stabilisers
from css_decoders.engines.mps.feasibility import proved_impossible
from css_decoders.engines.mps.network import Network
from css_decoders.engines.mps.strips import Lattice
from css_decoders.engines.options import EngineOptions
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2


def test_a_shuffled_square_is_swept_by_rows_and_by_columns():
    code = lattices.rotated(9)
    qubits = np.random.default_rng(0).permutation(code.n)
    lattice = Lattice(scipy.sparse.vstack([code.hx_sparse, code.hz_sparse]).T.tocsr()[qubits])
    steps = []
    for start in lattice.two_starts():
        places = code.coordinates[qubits[np.array(list(lattice.strips(start)))]]
        (step,) = np.unique(np.diff(places, axis=1).reshape(-1, 2), axis=0)
        steps.append(np.abs(step).tolist())
    assert sorted(steps) == [[0, 1], [1, 0]]


def test_missing_stabilisers_of_a_surface_code_are_its_faces():
    code = lattices.planar(7)
    problem = DecodingProblem.from_code(code, cd.Depolarizing(0.1))
    order = np.arange(problem.num_faults)
    for known in (None, problem.stabilisers[::3]):
        found = small_stabilisers(replace(problem, stabilisers=known), order)
        assert sorted(found.toarray().tolist()) == sorted(problem.stabilisers.toarray().tolist())


def test_one_logical_lies_in_the_last_column():
    problem = DecodingProblem.from_code(lattices.rotated(5), cd.Depolarizing(0.1))
    early, late = late_logicals(problem, problem.stabilisers, np.arange(problem.num_faults))
    assert {early.flipped, late.flipped} == {1, 2}
    assert sorted(set(late.faults // 2)) == [20, 21, 22, 23, 24]
    assert not (problem.checks[:, early.faults].sum(axis=1) % 2).any()


@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_exactly_the_impossible_syndromes(seed):
    rng = np.random.default_rng(seed)
    tables = (np.arange(4) != rng.integers(1, 4, (5, 1))) / 3
    problem = problem_of(rng.random((8, 11)) < 0.3, np.ones((1, 11)), [0.1], tables)
    errors, solvable = gf2.Solver(problem.checks).solve(all_syndromes(problem))
    impossible = ~joint_table(problem).any(axis=1)[solvable]
    assert impossible.any()
    np.testing.assert_array_equal(proved_impossible(problem, errors[solvable]), impossible)


def never_planned(*arguments):
    raise AssertionError("The network was planned.")


def test_a_hopeless_problem_is_refused_before_it_is_planned(monkeypatch):
    monkeypatch.setattr(Network, "from_problem", never_planned)
    noise = cd.Depolarizing(0.1)
    with pytest.raises(cd.UnsupportedError, match="planning alone"):
        MpsEngine(DecodingProblem.from_code(lattices.rotated(355), noise), EngineOptions())
    with pytest.raises(cd.UnsupportedError, match="faster"):
        MpsEngine(
            DecodingProblem.from_code(lattices.rotated(51), noise), EngineOptions(), budget=1e-3
        )


@pytest.mark.parametrize("code", [lattices.rotated(9), lattices.rotated(2, 30), lattices.color(7)])
def test_the_bound_before_planning_is_below_the_estimate_after_it(code):
    for noise in (cd.Depolarizing(0.1), cd.BitFlip(0.1)):
        (part,) = decompose(DecodingProblem.from_code(code, noise)).parts
        engine = MpsEngine(part.problem, EngineOptions(bond_dimension=16))
        assert 0 < least_seconds(part.problem, 16) < engine.cost
