"""Tiny assumed rates, where sweeps cancel or underflow. The trellis has only positive terms."""

import numpy as np
import pytest
from support.enumeration import sample_shots
from support.long_decimals import planar_log_odds

import css_decoders as cd
import lattices
from css_decoders.engines.free_fermion import guards
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.free_fermion import gate


def both_engines(code, p, shots):
    """Return the posteriors of a student at rate p, on shots at 0.1."""
    syndromes, _ = sample_shots(DecodingProblem.from_code(code, cd.BitFlip(0.1)), shots, seed=5)
    return [
        cd.Decoder(code, cd.BitFlip(p), engine=name).log_posterior(syndromes)
        for name in ("free-fermion", "trellis")
    ]


@pytest.mark.parametrize("code", [lattices.planar(11), lattices.rotated(15)], ids=lambda c: c.name)
@pytest.mark.parametrize(("p", "shots"), [(1e-3, 1000), (1e-6, 200), (1e-9, 60), (1e-40, 12)])
def test_log_odds_stay_right(code, p, shots):
    np.testing.assert_allclose(*both_engines(code, p, shots), rtol=0, atol=1e-6)


@pytest.mark.parametrize("p", [1e-3, 1e-6, 1e-9])
def test_distance_25_matches_long_decimals(p):
    code = lattices.planar(25)
    syndromes, _ = sample_shots(DecodingProblem.from_code(code, cd.BitFlip(0.1)), 2, seed=7)
    log_p = cd.Decoder(code, cd.BitFlip(p)).log_posterior(syndromes)
    expected = [planar_log_odds(25, p, syndrome) for syndrome in syndromes]
    np.testing.assert_allclose(log_p[:, 1] - log_p[:, 0], expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("p", [0.1, 1e-3])
def test_gates_that_share_a_pass_match_long_decimals(p):
    distance = gate.LEGS_TO_HOLD + 5
    code = lattices.planar(distance)
    syndromes, _ = sample_shots(DecodingProblem.from_code(code, cd.BitFlip(0.1)), 8, seed=7)
    log_p = cd.Decoder(code, cd.BitFlip(p)).log_posterior(syndromes)[-1]
    expected = planar_log_odds(distance, p, syndromes[-1])
    assert log_p[1] - log_p[0] == pytest.approx(expected, abs=1e-6)


def test_one_route_alone_would_be_wrong(monkeypatch):
    monkeypatch.setattr(guards, "SAFE_ODDS", 0.0)
    monkeypatch.setattr(guards, "SAFE_GAP", guards.LOG_RANGE)
    ours, expected = both_engines(lattices.planar(11), 1e-9, 60)
    assert np.abs(ours[:, :2] - expected[:, :2]).max() > 1e-3


@pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")
@pytest.mark.parametrize(("p", "shots"), [(1e-3, 300), (1e-6, 40), (1e-12, 12)])
def test_torus_probabilities_stay_right(p, shots):
    ours, expected = both_engines(lattices.toric(6), p, shots)
    np.testing.assert_allclose(np.exp(ours), np.exp(expected), rtol=0, atol=1e-9)


def test_torus_says_when_it_rounds_a_class_up():
    decoder = cd.Decoder(lattices.toric(12), cd.BitFlip(0.001))
    with pytest.warns(cd.ApproximationWarning, match="1e-12"):
        log_p = decoder.log_posterior(np.zeros((1, decoder.num_checks)))
    np.testing.assert_allclose(np.exp(log_p[0, 1:4]), 1e-12)


def test_odds_beyond_the_range_of_floats():
    """At a tiny rate the logical class is the 41 straight paths, each of 41 flips."""
    decoder = cd.Decoder(lattices.planar(41), cd.BitFlip(1e-20))
    log_p = decoder.log_posterior(np.zeros((1, decoder.num_checks)))
    assert log_p[0, 1] == pytest.approx(np.log(41) + 41 * np.log(1e-20), abs=1e-6)


@pytest.mark.parametrize("flips", [0, 400, 601])
def test_a_class_that_underflows_on_the_way_can_still_win(flips):
    syndrome = np.zeros((1, 1000))
    syndrome[0, flips - 1] = flips > 0
    decoder = cd.Decoder(lattices.repetition(1001), cd.BitFlip(0.1), engine="free-fermion")
    log_p = decoder.log_posterior(syndrome)[0]
    assert log_p[1] - log_p[0] == pytest.approx(
        (1001 - 2 * flips) * np.log(9) * (1 if flips else -1)
    )
    assert decoder.decode_batch(syndrome)[0, 0] == (flips == 400)


def test_refuses_a_long_redo(monkeypatch):
    monkeypatch.setattr(guards, "_PRECISE_SECONDS_ALLOWED", 0.0)
    with pytest.raises(cd.AccuracyError, match="high precision would take"):
        both_engines(lattices.planar(11), 1e-40, 12)
