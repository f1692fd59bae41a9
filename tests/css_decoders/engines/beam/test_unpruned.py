"""With a width that holds every state, the beam is an exact sum."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots
from support.random_problems import random_problem

from css_decoders.arrays import class_bits
from css_decoders.engines.base import ShotRates
from css_decoders.engines.beam import BeamEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine

RNG = np.random.default_rng(0)
WIDE = EngineOptions(beam_width=2**16)


def dense(weights, observables):
    """Return (shots, classes) probabilities, whichever way the engine lists the classes."""
    if weights.classes is None:
        return np.exp(weights.log_weights)
    table = np.zeros((len(weights.classes), 2**observables))
    numbers = weights.classes @ (1 << np.arange(observables))
    np.add.at(table, (np.arange(len(table))[:, None], numbers), np.exp(weights.log_weights))
    return table


@pytest.mark.parametrize("seed", range(60))
def test_it_equals_the_trellis_and_enumeration(seed):
    problem = random_problem(seed, observables=9 if seed % 4 == 0 else 3)
    syndromes = all_syndromes(problem)
    weights = BeamEngine(problem, WIDE).weigh(syndromes, RNG)
    found = dense(weights, problem.num_observables)
    exact = TrellisEngine(problem, EngineOptions()).weigh(syndromes, RNG)
    np.testing.assert_allclose(found, np.exp(exact.log_weights), rtol=1e-12, atol=0)
    np.testing.assert_allclose(found, joint_table(problem), rtol=1e-12, atol=0)
    assert weights.converged.all()
    assert (weights.floor == -np.inf).all()


def test_a_long_chain_of_rare_faults_does_not_underflow():
    size = 3000
    checks = scipy.sparse.eye_array(size - 1, size) + scipy.sparse.eye_array(size - 1, size, k=1)
    problem = problem_of(checks.toarray(), np.eye(1, size), np.full(size, 1e-9))
    error = np.arange(size) % 2
    syndrome = (problem.checks @ error % 2).astype(np.uint8)[None]
    expected = size / 2 * (np.log(1e-9) + np.log1p(-1e-9))
    for options in (WIDE, EngineOptions()):
        weights = BeamEngine(problem, options).weigh(syndrome, RNG)
        np.testing.assert_allclose(weights.log_weights, [[expected] * 2], rtol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_rates_for_each_shot_equal_a_problem_for_each(seed):
    problem, rng, shots = random_problem(seed), np.random.default_rng(seed), 11
    singles = rng.choice([0, 1e-6, 0.1, 0.5], (shots, problem.num_singles))
    tables = [[1, 0, 0, 0], [0.25] * 4, [0.7, 0.1, 0.2, 0], [0.5, 0, 0, 0.5]]
    pairs = rng.choice(tables, (shots, problem.num_pairs))
    syndromes, _ = sample_shots(problem, shots, seed)
    weights = BeamEngine(problem, WIDE).reweigh(syndromes, ShotRates(singles, pairs), RNG)
    for shot, number in enumerate(syndromes @ (1 << np.arange(problem.num_checks))):
        own = replace(problem, probabilities=singles[shot], pair_probabilities=pairs[shot])
        expected = joint_table(own)[number]
        np.testing.assert_allclose(np.exp(weights.log_weights[shot]), expected, rtol=1e-12, atol=0)


@pytest.mark.parametrize("given_classes", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_fault_posteriors_equal_enumeration(seed, given_classes):
    problem = random_problem(seed, singles=5, pairs=3)
    errors = class_bits(np.arange(2**problem.num_faults), problem.num_faults)
    singles, paired = np.split(errors, [problem.num_singles], axis=1)
    chances = np.where(singles, problem.probabilities, 1 - problem.probabilities).prod(axis=1)
    outcomes = paired[:, ::2] + 2 * paired[:, 1::2]
    chances *= problem.pair_probabilities[np.arange(problem.num_pairs), outcomes].prod(axis=1)

    syndromes = all_syndromes(problem)
    fits = (syndromes[:, None] == errors @ problem.checks.T % 2).all(axis=2)
    observed = None
    if given_classes:
        shape = len(syndromes), problem.num_observables
        observed = np.random.default_rng(seed).integers(2, size=shape, dtype=np.uint8)
        fits &= (observed[:, None] == errors @ problem.observables.T % 2).all(axis=2)

    found = BeamEngine(problem, WIDE).weigh_faults(syndromes, observed, RNG)
    likelihood = np.exp(found.log_likelihood)
    np.testing.assert_allclose(likelihood, fits @ chances, rtol=1e-12, atol=0)
    joint = found.probabilities * likelihood[:, None]
    np.testing.assert_allclose(joint, fits * chances @ errors, rtol=1e-10, atol=1e-16)
