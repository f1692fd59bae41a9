"""A batch with priors or erasures equals one decoder for each shot."""

from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import sample_shots
from support.random_problems import random_problem

import css_decoders as cd
import lattices
from css_decoders.problems.problem import DecodingProblem

SHOTS = 5
CODES = {"rotated": lattices.rotated(3), "xy": lattices.xy(3), "shor": lattices.shor()}


def awkward_rates(rng, *shape):
    special = rng.choice([0, 0.5, 1, 1e-9], shape)
    return np.where(rng.random(shape) < 0.3, special, rng.random(shape))


def check_shot_by_shot(decoder, problems, own_decoders, **known):
    syndromes = np.vstack([sample_shots(p, 1, seed)[0] for seed, p in enumerate(problems)])
    found = decoder.log_posterior(syndromes, **known)
    evidence = decoder.log_likelihood(syndromes, **known)
    for shot, own in enumerate(own_decoders):
        syndrome = syndromes[shot, None]
        np.testing.assert_allclose(
            np.exp(found[shot]), np.exp(own.log_posterior(syndrome)[0]), 1e-9
        )
        assert evidence[shot] == pytest.approx(own.log_likelihood(syndrome)[0], abs=1e-9)
    chosen = decoder.decode_batch(syndromes, **known) @ (1 << np.arange(decoder.num_observables))
    np.testing.assert_allclose(found[np.arange(SHOTS), chosen], found.max(axis=1), atol=1e-9)


def erasing(noise, mask):
    rates = (np.broadcast_to(rate, len(mask)) for rate in (noise.px, noise.py, noise.pz))
    return cd.PauliNoise(*(np.where(mask, 0.25, rate) for rate in rates))


@pytest.mark.parametrize("seed", range(12))
def test_check_matrices(seed):
    problem, rng = random_problem(seed, singles=14, pairs=0), np.random.default_rng(seed)
    matrices, faults = (problem.checks, problem.observables), problem.num_faults
    priors, erased = awkward_rates(rng, SHOTS, faults), rng.random((SHOTS, faults)) < 0.1
    rates = np.where(erased, 0.5, priors)
    check_shot_by_shot(
        cd.Decoder.from_check_matrix(*matrices, awkward_rates(rng, faults)),
        [replace(problem, probabilities=row) for row in rates],
        [cd.Decoder.from_check_matrix(*matrices, row) for row in rates],
        priors=priors,
        erased=erased,
    )


@pytest.mark.parametrize(
    ("name", "planned", "shape", "noise_at", "erasures"),
    [
        ("rotated", cd.BitFlip(0), (9,), cd.BitFlip, False),
        ("rotated", cd.PhaseFlip(0.1), (9,), cd.PhaseFlip, True),
        ("shor", cd.IndependentXZ(0.1), (9,), cd.IndependentXZ, True),
        ("rotated", cd.Depolarizing(0.1), (9,), cd.Depolarizing, True),
        ("xy", cd.Biased(0.1, 3), (9,), lambda p: cd.Biased(p, 3), False),
        ("xy", cd.BitFlip(0.1), (9,), cd.BitFlip, True),
        ("xy", cd.BitFlip(0.1), (9, 2), lambda p: cd.IndependentXZ(*p.T), False),
        ("shor", cd.Depolarizing(0.1), (18,), lambda p: cd.IndependentXZ(p[::2], p[1::2]), True),
        ("xy", cd.BitFlip(0.1), (9, 3), lambda p: cd.PauliNoise(*p.T), True),
        ("rotated", cd.BitFlip(0), None, None, True),
        ("shor", cd.BitFlip(0.8), None, None, True),
        ("xy", cd.Depolarizing(0.9), None, None, True),
    ],
)
def test_codes(name, planned, shape, noise_at, erasures):
    code, rng, known = CODES[name], np.random.default_rng(1), {}
    noises = [planned] * SHOTS
    if shape:
        known["priors"] = awkward_rates(rng, SHOTS, *shape) / (3 if shape == (9, 3) else 1)
        noises = [noise_at(row) for row in known["priors"]]
    if erasures:
        known["erased"] = rng.random((SHOTS, code.n)) < 0.3
        noises = list(map(erasing, noises, known["erased"]))
    check_shot_by_shot(
        cd.Decoder(code, planned),
        [DecodingProblem.from_code(code, noise) for noise in noises],
        [cd.Decoder(code, noise) for noise in noises],
        **known,
    )


def test_one_shot_and_one_row_for_all_shots():
    decoder = cd.Decoder(lattices.repetition(3), cd.BitFlip(0.1))
    assert decoder.decode([1, 0])[0] == 1
    assert decoder.decode([1, 0], erased=[0, 1, 1])[0] == 0
    result = decoder.decode_with_confidence([[1, 0], [0, 0]], priors=[0.1, 0.5, 0.5])
    np.testing.assert_allclose(result.gap, np.log(9))


def with_value(value):
    array = np.zeros((30, 3))
    array[21, 1] = value
    return array


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"priors": with_value(np.nan)}, r"Shot 21 has the prior nan at \[1\]"),
        ({"priors": with_value(-1e-9)}, "Shot 21 has the prior -1e-09"),
        ({"priors": with_value(1.5)}, "Shot 21 has the prior 1.5"),
        ({"priors": with_value(1)}, "Shot 21 .* its own priors"),
        ({"priors": with_value(0.4)[..., None].repeat(3, 2)}, r"Shot 21 has px \+ py \+ pz = 1.2"),
        ({"priors": np.zeros((30, 4))}, r"shape \(30, 4\).* \(30, 3\) for each qubit"),
        ({"priors": np.zeros((29, 3))}, "shot 29"),
        ({"priors": [[0.1] * 3] * 29 + [[0.1]]}, "differ in length"),
        ({"erased": with_value(2)}, "Shot 21 has the value 2"),
        ({"erased": np.zeros((30, 6))}, r"shape \(30, 6\)"),
    ],
)
def test_errors_name_the_shot(monkeypatch, known, message):
    monkeypatch.setattr("css_decoders.decoding.whole._CHUNK_BYTES", 1)
    with pytest.raises(ValueError, match=message):
        cd.Decoder(lattices.repetition(3), cd.BitFlip(0.1)).decode_batch(np.zeros((30, 2)), **known)


def test_a_rate_for_each_qubit_needs_noise_that_says_what_it_means():
    decoder = cd.Decoder(lattices.steane(), cd.IndependentXZ(0.1, 0.2))
    with pytest.raises(ValueError, match=r"\(shots, 7, 2\)"):
        decoder.decode([0] * 6, priors=[0.1] * 7)


def test_an_engine_that_cannot_take_priors_says_so():
    decoder = cd.Decoder(lattices.rotated(3), cd.BitFlip(0.1), engine="monte-carlo")
    with pytest.raises(cd.UnsupportedError, match=r"cannot take rates.*trellis"):
        decoder.decode([0] * 8, erased=[0] * 9)
