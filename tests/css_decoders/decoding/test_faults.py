"""Likelihoods, and the posteriors of the faults as the user gave them."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots
from support.fault_enumeration import joint_with_each_fault
from support.random_problems import random_problem

import css_decoders as cd
import lattices
from css_decoders.arrays import class_bits
from css_decoders.decoding.whole import WholeInference
from css_decoders.problems.problem import DecodingProblem


def awkward_problem(seed):
    """Few checks make many equal columns. Rates reach 1, and pairs may be products or locked."""
    problem, rng = random_problem(seed, checks=4, singles=10), np.random.default_rng(seed)
    rates = rng.choice([0, 1e-7, 0.1, 0.3, 0.5, 0.8, 1], problem.num_singles)
    tables = [
        [rng.permutation(table), np.outer([0.3, 0.7], [0.9, 0.1]).ravel(), [0.2, 0, 0, 0.8]][kind]
        for table, kind in zip(problem.pair_probabilities, rng.integers(3, size=9), strict=False)
    ]
    return replace(problem, probabilities=rates, pair_probabilities=np.reshape(tables, (-1, 4)))


@pytest.mark.parametrize("seed", range(40))
def test_inference_matches_the_enumeration(seed):
    problem, rng = awkward_problem(seed), np.random.default_rng(seed)
    inference, joint = WholeInference(problem, faults=True), joint_table(problem)
    with_fault = joint_with_each_fault(problem)
    classes = rng.integers(joint.shape[1], size=len(joint))
    chosen = np.arange(len(joint)), classes
    for observed, total, expected in [
        (None, joint.sum(axis=1), with_fault.sum(axis=1)),
        (class_bits(classes, problem.num_observables), joint[chosen], with_fault[chosen]),
    ]:
        found = inference.weigh_faults(all_syndromes(problem), observed, rng)
        np.testing.assert_allclose(np.exp(found.log_likelihood), total, rtol=1e-10)
        expected = expected / np.where(total > 0, total, 1)[:, None]
        np.testing.assert_allclose(found.probabilities, expected, rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("code", [lattices.steane(), lattices.xzzx(3), lattices.xy(3)], ids=str)
def test_the_faults_of_a_code_are_x_and_z_on_each_qubit(code):
    noise = cd.PauliNoise(0.02, 0.05, 0.11)
    framed = DecodingProblem.from_code(code, noise)
    effects = scipy.sparse.vstack([framed.checks, framed.observables]).toarray()
    frame = np.tile(np.arange(4), (code.n, 1)) if framed.frame is None else framed.frame
    columns = [
        effects[:, 2 * q : 2 * q + 2] @ class_bits(frame[q].tolist().index(pauli), 2) % 2
        for q in range(code.n)
        for pauli in (1, 2)
    ]
    checks, observables = np.split(np.transpose(columns), [framed.num_checks])
    problem = problem_of(checks, observables, [], noise.probabilities(code.n))
    syndromes, flips = sample_shots(problem, 20, seed=0)
    chosen = tuple(bits @ (1 << np.arange(bits.shape[1])) for bits in (syndromes, flips))
    decoder, joint = cd.Decoder(code, noise), joint_table(problem)
    expected = joint_with_each_fault(problem)[chosen] / joint[chosen][:, None]
    np.testing.assert_allclose(decoder.fault_posteriors(syndromes, flips), expected, rtol=1e-10)
    np.testing.assert_allclose(decoder.log_likelihood(syndromes, flips), np.log(joint[chosen]))
    evidence = joint.sum(axis=1)[chosen[0]]
    np.testing.assert_allclose(decoder.log_likelihood(syndromes), np.log(evidence))


def test_an_impossible_shot_has_no_likelihood_and_no_posteriors():
    decoder = cd.Decoder.from_check_matrix([[1, 1], [1, 1]], [[1, 1]], 0.1)
    syndromes, flips = [[1, 1], [1, 1], [1, 0]], [[1], [0], [1]]
    np.testing.assert_allclose(np.exp(decoder.log_likelihood(syndromes, flips)), [0.18, 0, 0])
    with pytest.raises(cd.ImpossibleSyndromeError, match="Shot 1"):
        decoder.fault_posteriors(syndromes, flips)
    with pytest.raises(ValueError, match="3 syndromes but 2 rows"):
        decoder.fault_posteriors(syndromes, flips[:2])
