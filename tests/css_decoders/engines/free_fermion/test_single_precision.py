"""Predictions take a sweep in float32 first. They must be those of float64, ties included."""

import numpy as np
import pytest
from support.enumeration import sample_shots
from support.graphs import bit_flip_part

import css_decoders as cd
import lattices
from css_decoders.decoding.rules import TIE_TOLERANCE
from css_decoders.engines.free_fermion import FreeFermionEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.problems.problem import DecodingProblem


@pytest.fixture(autouse=True)
def _however_small_the_batch(monkeypatch):
    monkeypatch.setattr("css_decoders.engines.free_fermion.engine.SECONDS_FOR_SINGLE", 0)


def both_sums(code, assumed, actual=None, shots=3001):
    engine = FreeFermionEngine(bit_flip_part(code, assumed), EngineOptions())
    syndromes, _ = sample_shots(bit_flip_part(code, actual or assumed), shots, seed=1)
    return [weigh(syndromes, None).log_weights for weigh in (engine.weigh_likeliest, engine.weigh)]


def likeliest(weights):
    return weights > weights.max(axis=1, keepdims=True) - TIE_TOLERANCE


def share_in_float32(quick, full):
    return (np.abs(quick.max(axis=1) - full.max(axis=1)) > 1e-9).mean()


@pytest.mark.parametrize("p", [0.05, 0.1])
@pytest.mark.parametrize(("family", "size"), [("planar", 13), ("rotated", 15), ("toric", 7)])
def test_most_shots_take_float32_and_keep_their_likeliest_class(family, size, p):
    quick, full = both_sums(lattices.build(family, size), p)
    np.testing.assert_array_equal(likeliest(quick), likeliest(full))
    np.testing.assert_allclose(quick.max(axis=1), full.max(axis=1), rtol=0, atol=0.05)
    assert share_in_float32(quick, full) > 0.8


def test_gates_that_share_a_pass_do_so_in_float32_too():
    quick, full = both_sums(lattices.planar(37), 0.1, shots=100)
    np.testing.assert_array_equal(likeliest(quick), likeliest(full))
    assert share_in_float32(quick, full) > 0.8


@pytest.mark.parametrize("code", [lattices.planar(6), lattices.toric(4)], ids=lambda c: c.name)
def test_exact_ties_stay_ties(code):
    quick, full = both_sums(code, 0.1, shots=20_000)
    np.testing.assert_array_equal(likeliest(quick), likeliest(full))
    assert (likeliest(full).sum(axis=1) > 1).any()
    assert share_in_float32(quick, full) > 0.5


@pytest.mark.parametrize("lowest", [0.045, 1e-3, 1e-6])
def test_rates_that_span_decades(lowest):
    code = lattices.planar(9)
    rates = np.geomspace(lowest, 0.45, code.n)[np.random.default_rng(0).permutation(code.n)]
    quick, full = both_sums(code, rates)
    np.testing.assert_array_equal(likeliest(quick), likeliest(full))
    assert share_in_float32(quick, full) == 0 or lowest > 0.04


@pytest.mark.parametrize(("assumed", "actual"), [(0.05, 0.3), (0.1, 0.002)])
def test_syndromes_that_are_unlikely_at_the_assumed_rate_take_float64(assumed, actual):
    assert share_in_float32(*both_sums(lattices.planar(17), assumed, actual, shots=1000)) == 0


def test_an_impossible_syndrome_stays_impossible():
    problem = bit_flip_part(lattices.toric(8), 0.1)
    syndromes, _ = sample_shots(problem, 1000, seed=2)
    syndromes[::2, 0] ^= 1
    weights = FreeFermionEngine(problem, EngineOptions()).weigh_likeliest(syndromes, None)
    assert np.isneginf(weights.log_weights[::2]).all()
    assert np.isfinite(weights.log_weights[1::2]).all()


def test_a_decoder_predicts_as_its_posterior_does_with_the_same_seed():
    code, noise = lattices.planar(8), cd.BitFlip(0.1)
    syndromes, _ = sample_shots(DecodingProblem.from_code(code, noise), 10_000, seed=3)
    summed = cd.Decoder(code, noise, seed=0).decode_with_confidence(syndromes)
    quick = cd.Decoder(code, noise, seed=0).decode_batch(syndromes)
    np.testing.assert_array_equal(quick, summed.predictions)


@pytest.mark.parametrize("p", [0.04, 0.05, 0.1])
def test_predictions_do_not_depend_on_the_threads(p):
    code, noise = lattices.planar(10), cd.BitFlip(p)
    syndromes, _ = sample_shots(DecodingProblem.from_code(code, noise), 60_000, seed=4)
    one, two = (cd.Decoder(code, noise, seed=0).decode_batch(syndromes, workers=n) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
