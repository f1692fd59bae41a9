from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots
from support.fault_enumeration import joint_with_each_fault
from support.random_problems import random_problem

import lattices
from css_decoders import Depolarizing
from css_decoders.arrays import class_bits
from css_decoders.engines.base import ShotRates
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine, tape
from css_decoders.problems.problem import DecodingProblem

RNG = np.random.default_rng(0)


def plan(problem):
    return TrellisEngine(problem, EngineOptions())


def chain(length, rate):
    checks = np.eye(length - 1, length) + np.eye(length - 1, length, 1)
    return problem_of(checks, np.eye(1, length), [rate] * length)


@pytest.mark.parametrize("decades", [1, 60, 320])
def test_rates_of_each_shot_equal_a_plan_for_each(decades):
    for seed in range(8):
        problem, rng = random_problem(seed, checks=5, singles=10), np.random.default_rng(seed)
        syndromes = sample_shots(problem, 11, seed)[0]
        singles = 0.5 * 10 ** -rng.uniform(0, decades, (11, problem.num_singles))
        pairs = 0.25 * 10 ** -rng.uniform(0, decades, (11, problem.num_pairs, 4))
        for rates, largest in ((singles, 0.5), (pairs, 0.25)):
            rates[rng.random(rates.shape) < 0.1] = 0
            rates[rng.random(rates.shape) < 0.1] = largest
        pairs[..., 0] = 1 - pairs[..., 1:].sum(axis=2)
        found = plan(problem).reweigh(syndromes, ShotRates(singles, pairs), RNG).log_weights
        for shot in range(0, 11, 2):
            own = replace(problem, probabilities=singles[shot], pair_probabilities=pairs[shot])
            expected = plan(own).weigh(syndromes[shot, None], RNG).log_weights[0]
            np.testing.assert_allclose(found[shot], expected, rtol=1e-12, atol=1e-12)


def test_each_lane_of_a_long_chain_keeps_its_own_range():
    rates = np.array([0.5, 0.1, 1e-2, 1e-4, 1e-10, 1e-30])
    own = ShotRates(np.repeat(rates[:, None], 200, axis=1), np.empty((6, 0, 4)))
    found = plan(chain(200, 0.1)).reweigh(np.tile(np.eye(199, dtype="u1")[89], (6, 1)), own, RNG)
    flips = np.array([110, 90])
    expected = np.outer(np.log(rates), flips) + np.outer(np.log1p(-rates), 200 - flips)
    np.testing.assert_allclose(found.log_weights, expected, rtol=1e-13)


@pytest.mark.parametrize("seed", range(25))
def test_fault_posteriors_match_the_enumeration(seed, monkeypatch):
    monkeypatch.setattr(tape, "_CACHED_STATES", 1)
    problem = random_problem(seed, checks=7, singles=12)
    engine, syndromes = plan(problem), all_syndromes(problem)
    joint, with_fault = joint_table(problem), joint_with_each_fault(problem)
    classes = np.random.default_rng(seed).integers(joint.shape[1], size=len(joint))
    chosen = np.arange(len(joint)), classes
    for observed, total, expected in [
        (None, joint.sum(axis=1), with_fault.sum(axis=1)),
        (class_bits(classes, problem.num_observables), joint[chosen], with_fault[chosen]),
    ]:
        found = engine.weigh_faults(syndromes, observed, RNG)
        np.testing.assert_allclose(np.exp(found.log_likelihood), total, rtol=1e-12)
        np.testing.assert_allclose(found.probabilities * total[:, None], expected, rtol=1e-11)
        assert not found.probabilities[total == 0].any()


def test_the_backward_pass_agrees_with_one_sum_for_each_fault(monkeypatch):
    problem = DecodingProblem.from_code(lattices.rotated(7), Depolarizing(0.01))
    engine, (syndromes, _) = plan(problem), sample_shots(problem, 3, seed=0)
    slow = [engine._log_joint_with_each_fault(syndrome, None) for syndrome in syndromes]
    monkeypatch.delattr(TrellisEngine, "_log_joint_with_each_fault")
    found = engine.weigh_faults(syndromes, None, RNG)
    expected = np.exp(slow - found.log_likelihood[:, None])
    np.testing.assert_allclose(found.probabilities, expected, rtol=1e-11)


@pytest.mark.parametrize("rate", [1e-2, 1e-10, 1e-100])
def test_faults_of_a_path_that_falls_out_of_range_and_recovers(rate):
    """Either half of the chain explains one defect in its middle."""
    engine, syndrome = plan(chain(100, rate)), np.eye(1, 99, 49, dtype=np.uint8)
    np.testing.assert_allclose(engine.weigh_faults(syndrome, None, RNG).probabilities, 0.5)
    given = engine.weigh_faults(0 * syndrome, np.ones((1, 1), np.uint8), RNG)
    np.testing.assert_allclose(given.probabilities, 1)
    np.testing.assert_allclose(given.log_likelihood, 100 * np.log(rate))
