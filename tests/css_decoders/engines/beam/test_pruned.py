"""What the beam may claim when it keeps only some states."""

import numpy as np
import pytest
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots
from support.random_problems import random_problem

import css_decoders as cd
import lattices
from benchmarks.memories import SURFACE, memory
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.base import ShotRates
from css_decoders.engines.beam import BeamEngine, engine
from css_decoders.engines.options import EngineOptions
from css_decoders.problems.phenomenological import with_rounds
from css_decoders.problems.problem import DecodingProblem

pytestmark = pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")
RNG = np.random.default_rng(0)


def shots_of(circuit, count):
    return circuit.compile_detector_sampler(seed=1).sample(count, separate_observables=True)


@pytest.fixture(scope="module")
def near_threshold():
    code, noise = lattices.rotated(9), cd.Depolarizing(0.15)
    syndromes, _ = sample_shots(DecodingProblem.from_code(code, noise), 400, 0)
    exact = cd.Decoder(code, noise, engine="trellis").log_posterior(syndromes)

    def distances_and_flags(width):
        decoder = cd.Decoder(code, noise, engine="beam", beam_width=width)
        found = np.exp(decoder.log_posterior(syndromes))
        flagged = ~decoder.decode_with_confidence(syndromes).converged
        return np.abs(found - np.exp(exact)).sum(axis=1) / 2, flagged

    return distances_and_flags


def test_a_pruned_posterior_is_near_the_exact_one(near_threshold):
    distances, _ = near_threshold(512)
    assert 0 < distances.mean() < 0.005


@pytest.mark.parametrize("width", [2, 8])
def test_a_starved_beam_flags_most_of_its_bad_shots(near_threshold, width):
    distances, flagged = near_threshold(width)
    assert (distances > 0.1).sum() > 50
    assert flagged[distances > 0.1].mean() >= 0.8


@pytest.mark.parametrize("seed", range(40))
def test_one_state_only_loses_mass_and_calls_nothing_possible_impossible(seed):
    problem = random_problem(seed, observables=3)
    weights = BeamEngine(problem, EngineOptions(beam_width=1)).weigh(all_syndromes(problem), RNG)
    found, exact = np.exp(weights.log_weights), joint_table(problem)
    assert found[exact.any(axis=1)].any(axis=1).all()
    # Where every sweep died out, the answer is a guess, and flagged.
    assert (found <= exact * (1 + 1e-9))[weights.converged].all()


def test_an_unreached_class_has_a_bound_and_not_probability_zero():
    circuit = memory(SURFACE, 3, 3, 1e-5)
    syndromes, _ = shots_of(memory(SURFACE, 3, 3, 1e-3), 300)
    beam = cd.Decoder.from_stim_circuit(circuit, engine="beam", beam_width=64)
    found = beam.decode_with_confidence(syndromes)
    exact = cd.Decoder.from_stim_circuit(circuit).decode_with_confidence(syndromes)
    bounds = found.gap_is_bound
    assert bounds.sum() > 100
    assert np.isfinite(found.gap).all()
    assert np.isfinite(beam.log_posterior(syndromes)).all()
    assert (found.gap[bounds] <= exact.gap[bounds]).all()


def test_large_gaps_do_not_overstate_the_exact_ones():
    circuit = memory(SURFACE, 5, 2, 0.004)
    syndromes, _ = shots_of(circuit, 300)
    found, exact = (
        cd.Decoder.from_stim_circuit(circuit, engine=name).decode_with_confidence(syndromes)
        for name in ("beam", "trellis")
    )
    large = found.gap > 8.5
    assert large.sum() > 100
    assert np.exp(-found.gap[large]).sum() > np.exp(-exact.gap[large]).sum()
    assert (found.gap < exact.gap + 2).all()
    np.testing.assert_allclose(found.gap[exact.gap < 7], exact.gap[exact.gap < 7], atol=0.5)


def test_mistakes_are_as_many_as_the_gaps_predict():
    circuit = memory(SURFACE, 5, 3, 0.006)
    syndromes, truth = shots_of(circuit, 6000)
    decoder = cd.Decoder.from_stim_circuit(circuit)
    found = decoder.decode_with_confidence(syndromes)
    assert decoder.engine == "beam"
    wrong = (found.predictions != truth)[:, 0]
    for low, high in ((0, 1), (1, 3), (3, 7)):
        band = (low <= found.gap) & (found.gap < high)
        expected = (1 / (1 + np.exp(found.gap[band]))).sum()
        assert abs(wrong[band].sum() - expected) < 4 * np.sqrt(expected)
    # The quicker sweeps of a prediction may differ only near a tie.
    differ = (decoder.decode_batch(syndromes) != found.predictions)[:, 0]
    assert (found.gap[differ] > 1).sum() <= 3


def test_it_beats_correlated_matching_on_the_same_shots():
    results = cd.compare(
        memory(SURFACE, 5, 5, 0.008),
        decoders=["ml", "mwpm-correlated"],
        shots=30_000,
        workers=1,
        estimator="count",
    )
    ours, theirs = results.row("ml"), results.row("mwpm-correlated")
    assert (ours.engine, ours.approximate) == ("beam", True)
    assert theirs.difference > 2 * theirs.difference_stderr


def test_a_shot_does_not_depend_on_its_neighbours():
    circuit = memory(SURFACE, 5, 2, 0.008)
    syndromes, _ = shots_of(circuit, 37)
    decoder = cd.Decoder.from_stim_circuit(circuit, engine="beam")
    together = decoder.log_posterior(syndromes)
    np.testing.assert_array_equal(decoder.log_posterior(syndromes[::-3]), together[::-3])


def test_a_shuffled_model_gets_as_narrow_a_sweep():
    problem = DecodingProblem.from_code(lattices.rotated(15), cd.Depolarizing(0.02))
    order = np.random.default_rng(0).permutation(problem.num_checks)
    shuffled = problem_of(
        problem.checks.toarray()[order], problem.observables.toarray(), np.full(450, 0.01)
    )
    assert BeamEngine(shuffled, EngineOptions()).state_bits < 40


def test_more_than_64_observables_in_one_part():
    ring = np.eye(9, dtype=np.uint8) + np.roll(np.eye(9, dtype=np.uint8), 1, axis=1)
    rng = np.random.default_rng(0)
    observables = rng.integers(2, size=(130, 9), dtype=np.uint8)
    errors = np.eye(9, dtype=np.uint8)
    decoder = cd.Decoder.from_check_matrix(ring, observables, 0.05, engine="beam")
    found = decoder.decode_with_confidence(errors @ ring.T % 2)
    np.testing.assert_array_equal(found.predictions, observables.T)
    assert (found.gap > 5).all()


def test_a_finite_rate_code_gets_approximate_measures():
    results = cd.compare(lattices.bb72(), cd.BitFlip(0.04), shots=200, decoders=["ml"], workers=1)
    distance, ml = results.row("mutual_trace_distance"), results.row("ml")
    assert (distance.engine, distance.approximate) == ("beam", True)
    assert ml.value < distance.value < 1


def test_the_planned_rates_for_each_shot_change_nothing():
    problem = DecodingProblem.from_code(lattices.rotated(9), cd.Depolarizing(0.1))
    syndromes, _ = sample_shots(problem, 20, 0)
    beam = BeamEngine(problem, EngineOptions(beam_width=32))
    rates = ShotRates(np.empty((20, 0)), np.tile(problem.pair_probabilities, (20, 1, 1)))
    np.testing.assert_allclose(
        beam.reweigh(syndromes, rates, RNG).log_weights, beam.weigh(syndromes, RNG).log_weights
    )


def test_the_estimate_follows_the_noise():
    low, high = (
        BeamEngine(
            DecodingProblem.from_code(lattices.toric(8), cd.Depolarizing(p)), EngineOptions()
        )
        for p in (0.02, 0.16)
    )
    assert high.cost > 30 * low.cost


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MAX_FAULTS", "faults"), ("MAX_STATE_BITS", "open at once"), ("MAX_WIDTH", "memory")],
)
def test_a_problem_past_a_limit_is_refused(monkeypatch, limit, message):
    monkeypatch.setattr(engine, limit, 10)
    with pytest.raises(cd.UnsupportedError, match=message):
        cd.Decoder(lattices.toric(8), cd.Depolarizing(0.1), engine="beam")


def test_auto_gives_up_a_slow_trellis_for_a_much_faster_beam_but_not_for_an_exact_sum():
    problem = with_rounds(DecodingProblem.from_code(lattices.planar(5), cd.BitFlip(0.02)), 5, 0.02)
    assert WholeInference(problem).engine == "beam"
    assert WholeInference(problem, evidence=True).engine == "trellis"
