import numpy as np
import pytest
import scipy.sparse
from scipy.special import softmax
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots
from support.random_problems import random_problem

import lattices
from css_decoders import BitFlip, Decoder, Depolarizing, PauliNoise
from css_decoders.engines.monte_carlo import MonteCarloEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.errors import ApproximationWarning, UnsupportedError
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem


def first_part(code, noise):
    return decompose(DecodingProblem.from_code(code, noise)).parts[0].problem


def weigh(problem, syndromes, sweeps=None, seed=0):
    engine = MonteCarloEngine(problem, EngineOptions(sweeps=sweeps))
    return engine.weigh(syndromes, np.random.default_rng(seed))


def variation_from_trellis(problem, shots, sweeps=None):
    syndromes, _ = sample_shots(problem, shots, seed=0)
    exact = TrellisEngine(problem, EngineOptions()).weigh(syndromes, np.random.default_rng(0))
    found = weigh(problem, syndromes, sweeps)
    gaps = np.abs(np.exp(found.log_weights) - softmax(exact.log_weights, axis=1))
    return gaps.sum(axis=1) / 2, found


@pytest.mark.parametrize("seed", range(20))
def test_random_problems_match_the_enumeration(seed):
    """With 25,600 samples a shot the standard error is about 0.005, so 0.025 is five of them."""
    problem = random_problem(seed)
    joint = joint_table(problem)[:4]
    found = weigh(problem, all_syndromes(problem)[:4], sweeps=4000)
    possible = joint.any(axis=1)
    exact = joint[possible] / joint[possible].sum(axis=1, keepdims=True)
    np.testing.assert_allclose(np.exp(found.log_weights[possible]), exact, atol=0.025)
    assert np.isneginf(found.log_weights[possible][exact == 0]).all()
    assert found.converged[possible].all()
    assert not (found.converged & np.isfinite(found.log_weights).any(axis=1))[~possible].any()


@pytest.mark.parametrize(
    ("code", "noise"),
    [
        (lattices.toric(6), BitFlip(0.1)),
        (lattices.rotated(7), Depolarizing(0.15)),
        (lattices.rotated(5), PauliNoise(0.08, 0, 0.08)),
        (lattices.color(5), PauliNoise(*np.random.default_rng(0).uniform(0, 0.12, (3, 19)))),
    ],
)
def test_the_default_budget_is_accurate_and_knows_its_error(code, noise):
    variation, found = variation_from_trellis(first_part(code, noise), 40)
    assert variation.mean() < 0.03
    assert 0.5 < variation.mean() / found.error.mean() < 1.5
    assert found.converged.mean() >= 0.9


def test_a_long_run_shows_no_bias():
    variation, _ = variation_from_trellis(
        first_part(lattices.rotated(3), Depolarizing(0.2)), 4, sweeps=100_000
    )
    assert variation.max() < 0.005


@pytest.mark.parametrize("sweeps", [1, 5, 20])
def test_a_starved_budget_is_flagged(sweeps):
    _, found = variation_from_trellis(
        first_part(lattices.rotated(7), Depolarizing(0.15)), 30, sweeps
    )
    assert not found.converged.any()


def test_the_decoder_warns_of_a_starved_budget():
    decoder = Decoder(lattices.toric(6), BitFlip(0.1), engine="monte-carlo", sweeps=3, seed=0)
    with pytest.warns(ApproximationWarning, match="did not converge on 2 of 2"):
        decoder.decode_batch(np.zeros((2, 72), dtype=np.uint8))


def test_the_seed_decides_the_result():
    problem = first_part(lattices.toric(4), BitFlip(0.15))
    syndromes, _ = sample_shots(problem, 4, seed=0)
    first, again, other = (weigh(problem, syndromes, 100, seed).log_weights for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_an_impossible_syndrome_has_no_weight():
    problem = first_part(lattices.toric(4), BitFlip(0.1))
    assert np.isneginf(weigh(problem, np.eye(1, 16, dtype=np.uint8)).log_weights).all()


def test_a_hundred_observables_do_not_wrap():
    """Each of 100 repetition codes has one likely class, which the syndrome chooses."""
    blocks = np.eye(100)
    problem = problem_of(
        np.kron(blocks, [[1, 1, 0], [0, 1, 1]]), np.kron(blocks, [[1, 0, 0]]), [1e-4] * 300
    )
    flips = np.random.default_rng(0).integers(2, size=(2, 100), dtype=np.uint8)
    found = weigh(problem, np.kron(flips, np.uint8([1, 0])), sweeps=100)
    np.testing.assert_array_equal(found.classes[[0, 1], found.log_weights.argmax(axis=1)], flips)


def test_light_errors_of_a_bicycle_code_are_corrected():
    code, rng = lattices.build("bb72"), np.random.default_rng(0)
    errors = rng.permuted(np.tile(np.arange(72) < 2, (12, 1)), axis=1).astype(np.uint8)
    syndromes = np.hstack([errors @ code.hz.T % 2, np.zeros((12, len(code.hx)), np.uint8)])
    decoder = Decoder(code, BitFlip(0.04), engine="monte-carlo", seed=0)
    predictions = decoder.decode_with_confidence(syndromes).predictions
    np.testing.assert_array_equal(predictions[:, :12], errors @ code.lz.T % 2)


def test_hopeless_work_is_refused():
    wide = scipy.sparse.csc_array(np.ones((1, 20_000), dtype=np.uint8))
    with pytest.raises(UnsupportedError, match=r"20,000 faults.*seconds a shot.*bposd"):
        MonteCarloEngine(DecodingProblem(wide, wide, np.full(20_000, 0.1)), EngineOptions())
    small = first_part(lattices.toric(4), BitFlip(0.1))
    with pytest.raises(UnsupportedError, match="seconds a shot"):
        MonteCarloEngine(small, EngineOptions(sweeps=10**12))
    with pytest.raises(UnsupportedError, match="faster"):
        MonteCarloEngine(small, EngineOptions(), budget=1e-6)


def test_a_code_too_large_to_converge_on_is_flagged_but_still_decoded():
    code, rng = lattices.build("bb144"), np.random.default_rng(0)
    problem = first_part(code, BitFlip(0.02))
    errors = rng.permuted(np.tile(np.arange(144) < 4, (8, 1)), axis=1).astype(np.uint8)
    found = weigh(problem, errors @ problem.checks.T % 2, sweeps=10)
    likeliest = found.classes[np.arange(8), found.log_weights.argmax(axis=1)]
    np.testing.assert_array_equal(likeliest, errors @ problem.observables.T % 2)
    assert not found.converged.any()


def test_a_class_that_no_chain_visited_lies_below_a_finite_floor():
    problem = first_part(lattices.toric(4), BitFlip(0.03))
    syndromes, _ = sample_shots(problem, 20, seed=0)
    exact = TrellisEngine(problem, EngineOptions()).weigh(syndromes, np.random.default_rng(0))
    found = weigh(problem, syndromes, sweeps=200)
    missed = np.isneginf(found.log_weights)
    assert missed.sum() > 10
    assert (np.isfinite(found.floor) == missed.any(axis=1)).all()
    assert found.floor.max() < np.log(0.05)
    above = softmax(exact.log_weights, axis=1) > np.exp(found.floor)[:, None]
    assert above[missed].mean() < 0.1


def test_a_class_that_cannot_occur_gets_no_floor():
    twice = problem_of([[1, 1]], [[1, 0], [1, 0]], [0.4, 0.4])
    assert np.isneginf(weigh(twice, np.zeros((1, 1), np.uint8)).floor).all()
