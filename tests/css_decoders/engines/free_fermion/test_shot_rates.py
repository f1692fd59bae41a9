"""Rates that change with the shot, zero and one half among them."""

from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import joint_table
from support.graphs import (
    along,
    bit_flip_part,
    cylinder,
    random_planar_problem,
    random_rates,
    random_strip_problem,
    round_the_ring,
)

import lattices
from css_decoders.engines.base import ShotRates
from css_decoders.engines.free_fermion import guards
from css_decoders.engines.free_fermion.engine import FreeFermionEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.problems.parts import decompose

RNG = np.random.default_rng(0)
KINDS = {
    "analog": lambda rng, shape: rng.uniform(0.03, 0.5, shape),
    "wide": lambda rng, shape: np.exp(rng.uniform(np.log(1e-6), np.log(0.5), shape)),
    "erasure": lambda rng, shape: 0.5 * (rng.random(shape) < 0.5),
    "erasure and flips": lambda rng, shape: np.where(rng.random(shape) < 0.45, 0.5, 0.002),
    "zeros": lambda rng, shape: rng.choice([0, 0, 0.001, 0.1, 0.3, 0.5], shape),
}


def shots_of(problem, kind, count, seed):
    rng = np.random.default_rng(seed)
    rates = KINDS[kind](rng, (count, problem.num_faults))
    errors = (rng.random(rates.shape) < rates).astype(np.uint8)
    return np.ascontiguousarray(errors @ problem.checks.T % 2), rates


def reweighed(problem, syndromes, rates):
    engine = FreeFermionEngine(problem, EngineOptions())
    return engine.reweigh(
        syndromes, ShotRates(rates, np.empty((len(rates), 0, 4))), RNG
    ).log_weights


def assert_matches_enumeration(problem, kind, count, seed):
    syndromes, rates = shots_of(problem, kind, count, seed)
    syndromes[::3, :1] ^= 1  # Often impossible.
    expected = np.array(
        [
            joint_table(replace(problem, probabilities=own))[row @ (1 << np.arange(len(row)))]
            for row, own in zip(syndromes, rates, strict=True)
        ]
    )
    joint = np.exp(reweighed(problem, syndromes, rates))
    np.testing.assert_array_equal(joint == 0, expected == 0)
    error = np.abs(joint - expected).max(axis=1)
    assert (error <= 1e-9 * expected.sum(axis=1)).all()


SHAPES = {
    "planar": bit_flip_part(lattices.planar(3, 4), 0.1),
    "torus": bit_flip_part(lattices.toric(3, 4), 0.1),
    "cylinder": cylinder(3, 3, [along], random_rates),
    "ringed cylinder": cylinder(3, 3, [along, round_the_ring], random_rates),
}


@pytest.mark.parametrize("kind", KINDS)
def test_random_graphs_match_enumeration(kind):
    for seed in range(8):
        for problem in (random_planar_problem(seed), random_strip_problem(seed)):
            for part in decompose(problem).parts:
                assert_matches_enumeration(part.problem, kind, 9, seed)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_surfaces_match_enumeration(shape, kind):
    assert_matches_enumeration(SHAPES[shape], kind, 27, seed=1)


@pytest.mark.parametrize("shape", SHAPES)
def test_long_decimals_take_zeros(shape, monkeypatch):
    monkeypatch.setattr(guards, "ROUTES", 1)
    assert_matches_enumeration(SHAPES[shape], "zeros", 12, seed=2)


@pytest.mark.parametrize("kind", ["analog", "wide", "erasure and flips"])
@pytest.mark.parametrize("code", [lattices.planar(25), lattices.toric(8)], ids=["planar", "torus"])
def test_large_codes_match_one_engine_for_each_shot(code, kind):
    problem = bit_flip_part(code, 0.1)
    syndromes, rates = shots_of(problem, kind, 250, seed=3)
    ours = reweighed(problem, syndromes, rates)
    for shot in range(0, 250, 49):
        alone = FreeFermionEngine(replace(problem, probabilities=rates[shot]), EngineOptions())
        (expected,) = alone.weigh(syndromes[[shot]], RNG).log_weights
        if alone.resolution:
            ratios = (np.exp(logs - expected.max()) for logs in (ours[shot], expected))
            np.testing.assert_allclose(*ratios, rtol=0, atol=1e-9)
        else:
            np.testing.assert_allclose(ours[shot], expected, rtol=0, atol=1e-9)


def test_an_erased_logical_operator_gives_an_exact_tie():
    problem = bit_flip_part(lattices.planar(15), 0.1)
    syndromes, rates = shots_of(problem, "erasure and flips", 100, seed=4)
    erased_only = reweighed(problem, np.zeros_like(syndromes), 0.5 * (rates == 0.5))
    spanning = np.isfinite(erased_only[:, 1])
    assert 5 < spanning.sum() < 95
    weights = reweighed(problem, syndromes, rates)
    np.testing.assert_array_equal(weights[spanning, 0], weights[spanning, 1])
