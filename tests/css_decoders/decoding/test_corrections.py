"""`decode_to_faults` gives an error of the predicted class that explains each shot."""

import numpy as np
import pytest
import stim
from support.enumeration import sample_shots
from support.random_problems import random_problem

import css_decoders as cd
import lattices
from benchmarks.memories import COLOUR, SURFACE, memory
from css_decoders.decoding.corrections import Corrections
from css_decoders.engines.beam import engine
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import in_xz_basis
from css_decoders.problems.stim_models import model_from_circuit, problem_from_model

pytestmark = pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")


def assert_explains(problem, errors, syndromes, classes):
    np.testing.assert_array_equal(errors @ problem.checks.T % 2, syndromes)
    np.testing.assert_array_equal(errors @ problem.observables.T % 2, classes)


@pytest.mark.parametrize("too_wide_for_the_beam", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_any_possible_class_of_a_random_problem(monkeypatch, seed, too_wide_for_the_beam):
    if too_wide_for_the_beam:
        monkeypatch.setattr(engine, "MAX_FAULTS", 0)
    problem = random_problem(seed)
    syndromes, classes = sample_shots(problem, 30, seed)
    assert_explains(problem, Corrections(problem).faults(syndromes, classes), syndromes, classes)


@pytest.mark.parametrize(("task", "distance"), [(SURFACE, 5), (COLOUR, 3)])
def test_the_errors_of_a_circuit_are_as_likely_as_the_true_ones(task, distance):
    model = memory(task, distance, 3, 0.006).detector_error_model()
    syndromes, _, true_errors = model.compile_sampler(seed=0).sample(300, return_errors=True)
    decoder, problem = cd.Decoder.from_detector_error_model(model), problem_from_model(model)
    errors = decoder.decode_to_faults(syndromes)
    assert_explains(problem, errors, syndromes, decoder.decode_batch(syndromes))
    weights = np.log(1 / problem.probabilities - 1)
    assert (errors @ weights).mean() < (true_errors @ weights).mean()


@pytest.mark.parametrize("code", [lattices.rotated(3), lattices.xzzx(3)])
@pytest.mark.parametrize("shape", [None, (9,), (9, 2), (9, 3)])
def test_a_code_gets_x_and_z_under_each_form_of_priors(code, shape):
    noise, rng = cd.Depolarizing(0.2), np.random.default_rng(0)
    problem = in_xz_basis(DecodingProblem.from_code(code, noise))
    syndromes, _ = sample_shots(problem, 40, 0)
    priors = shape and rng.uniform(0.01, 0.33 if shape == (9, 3) else 0.9, (40, *shape))
    decoder = cd.Decoder(code, noise, seed=0)
    classes = cd.Decoder(code, noise, seed=0).decode_batch(syndromes, priors=priors)
    assert_explains(problem, decoder.decode_to_faults(syndromes, priors=priors), syndromes, classes)


def test_a_fault_that_a_shot_rules_out_is_not_used():
    decoder = cd.Decoder.from_check_matrix([[1, 1, 1]], [[0, 0, 0]], 0.1)
    priors = [[0, 0.1, 0], [0, 0, 0.1], [0.9, 0, 0]]
    errors = decoder.decode_to_faults([[1], [1], [1]], priors=priors)
    np.testing.assert_array_equal(errors, np.array(priors) > 0)


def test_an_error_flips_the_heralds_that_fired():
    circuit = stim.Circuit("""
        HERALDED_ERASE(0.3) 0 1
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        X_ERROR(0.1) 0 1
        M 0 1
        DETECTOR rec[-1] rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)
    syndromes = circuit.compile_detector_sampler(seed=0).sample(50)
    errors = cd.Decoder.from_stim_circuit(circuit, seed=0).decode_to_faults(syndromes)
    classes = cd.Decoder.from_stim_circuit(circuit, seed=0).decode_batch(syndromes)
    assert_explains(problem_from_model(model_from_circuit(circuit)), errors, syndromes, classes)
