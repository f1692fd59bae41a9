import mpmath
import numpy as np
import pytest
import scipy.sparse
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots
from support.random_problems import random_problem

import lattices
from css_decoders import BitFlip, Depolarizing, PauliNoise
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.problems.problem import DecodingProblem


def weigh(problem, syndromes):
    engine = TrellisEngine(problem, EngineOptions())
    return engine.weigh(syndromes, np.random.default_rng(0)).log_weights


def precise_log_joint(problem):
    """The enumeration again, in numbers that cannot underflow."""
    effects = scipy.sparse.vstack([problem.observables, problem.checks]).toarray()
    flips = (effects.T.astype(int) @ (1 << np.arange(len(effects)))).reshape(-1, 2).tolist()
    joint = [mpmath.mpf(index == 0) for index in range(2 ** len(effects))]
    for (x, z), table in zip(flips, problem.pair_probabilities.tolist(), strict=True):
        outcomes = list(zip([0, x, z, x ^ z], table, strict=True))
        joint = [sum(p * joint[i ^ flip] for flip, p in outcomes) for i in range(len(joint))]
    return np.array([float(mpmath.log(p)) for p in joint]).reshape(2**problem.num_checks, -1)


@pytest.mark.parametrize("seed", range(60))
def test_random_problems_match_the_enumeration(seed):
    problem = random_problem(seed, checks=9, observables=3, singles=14)
    found = weigh(problem, all_syndromes(problem))
    np.testing.assert_allclose(np.exp(found), joint_table(problem), rtol=1e-12)


@pytest.mark.parametrize("code", [lattices.steane(), lattices.shor(), lattices.toric(2)], ids=str)
def test_rates_may_differ_from_qubit_to_qubit(code):
    rates = np.random.default_rng(1).uniform(0, 1 / 3, (3, code.n))
    problem = DecodingProblem.from_code(code, PauliNoise(*rates))
    found = weigh(problem, all_syndromes(problem))
    np.testing.assert_allclose(np.exp(found), joint_table(problem), rtol=1e-12)


@pytest.mark.parametrize("rate", [1e-9, 1e-30, 1e-70, 1e-140, 1e-200, 1e-320])
def test_tiny_rates_match_high_precision(rate):
    problem = DecodingProblem.from_code(lattices.rotated(3), Depolarizing(rate))
    found = weigh(problem, all_syndromes(problem))
    np.testing.assert_allclose(found, precise_log_joint(problem), rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("seed", range(10))
def test_a_wild_mix_of_rates_matches_high_precision(seed):
    rng = np.random.default_rng(seed)
    tables = 10 ** -rng.uniform(1, 20 + 30 * seed, (9, 4)) * (rng.random((9, 4)) < 0.85)
    tables[:, 0] = 1 - tables[:, 1:].sum(axis=1)
    effects = rng.random((7, 18)) < 0.25
    problem = problem_of(effects[:5], effects[5:], [], tables)
    found = weigh(problem, all_syndromes(problem))
    np.testing.assert_allclose(found, precise_log_joint(problem), rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("rate", [0.4, 0.01, 1e-30])
def test_a_long_chain_keeps_both_classes_however_far_apart(rate):
    length = 1001
    checks = np.eye(length - 1, length) + np.eye(length - 1, length, 1)
    problem = problem_of(checks, np.eye(1, length), [rate] * length)
    errors = np.random.default_rng(0).random((11, length)) < np.linspace(0, 0.5, 11)[:, None]
    errors[:, 0] = False
    flips = np.stack([errors.sum(axis=1), (~errors).sum(axis=1)], axis=1)
    found = weigh(problem, (errors @ checks.T % 2).astype(np.uint8))
    expected = flips * np.log(rate) + (length - flips) * np.log1p(-rate)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


def test_a_class_that_falls_out_of_range_and_recovers_is_not_lost():
    """Half the chain favours one class by 1e1000, and the other half undoes that."""
    checks = np.eye(199, 200) + np.eye(199, 200, 1)
    problem = problem_of(checks, np.eye(1, 200), [1e-10] * 200)
    found = weigh(problem, np.eye(1, 199, 99, dtype=np.uint8))
    np.testing.assert_allclose(found, 100 * (np.log(1e-10) + np.log1p(-1e-10)), rtol=1e-13)


def test_a_shot_does_not_depend_on_its_batch():
    problem = DecodingProblem.from_code(lattices.rotated(7), Depolarizing(0.15))
    syndromes, _ = sample_shots(problem, 19, seed=0)
    engine, rng = TrellisEngine(problem, EngineOptions()), np.random.default_rng(0)
    alone = [engine.weigh(row[None], rng).log_weights[0] for row in syndromes]
    np.testing.assert_array_equal(engine.weigh(syndromes, rng).log_weights, alone)


def test_redundant_checks_that_disagree_are_impossible():
    problem = DecodingProblem.from_code(lattices.toric(4), BitFlip(0.1))
    syndromes = np.zeros((2, problem.num_checks), dtype=np.uint8)
    syndromes[0, :2] = syndromes[1, 0] = 1
    assert np.isfinite(weigh(problem, syndromes)).sum(axis=1).tolist() == [4, 0]
