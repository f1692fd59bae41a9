"""Long runs are decoded in windows, as well as they would be whole."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import stim
from support.enumeration import sample_shots

import css_decoders as cd
import lattices
from benchmarks.memories import COLOUR, REPETITION, SURFACE, memory, sample
from css_decoders.decoding.planning import plan_inference
from css_decoders.decoding.whole import WholeInference
from css_decoders.decoding.window_layout import WindowLayout
from css_decoders.decoding.windows import WindowedInference
from css_decoders.engines.stages import Need
from css_decoders.problems.phenomenological import with_rounds
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import model_from_circuit, problem_from_model

pytestmark = pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")
RNG = np.random.default_rng(0)


def windowed(problem):
    return WindowedInference(problem, WindowLayout.of(problem), None)


def rounds_of(code, noise, rounds, p):
    return with_rounds(DecodingProblem.from_code(code, noise), rounds, p)


@pytest.mark.parametrize(
    "problem",
    [
        problem_from_model(memory(SURFACE, 3, 70, 0.002).detector_error_model()),
        problem_from_model(memory(COLOUR, 3, 90, 0.0005).detector_error_model()),
        rounds_of(lattices.toric(3), cd.BitFlip(0.004), 70, 0.004),
        rounds_of(lattices.rotated(3), cd.Depolarizing(0.006), 70, 0.004),
    ],
    ids=["surface", "colour", "torus", "pairs"],
)
def test_the_posterior_is_near_the_exact_one(problem):
    syndromes, _ = sample_shots(problem, 100, 0)
    exact = WholeInference(problem, engine="trellis").posterior(syndromes, RNG)
    inference = windowed(problem)
    found = inference.posterior(syndromes, RNG)
    distances = np.abs(np.exp(found.log_table()) - np.exp(exact.log_table())).sum(axis=1) / 2
    assert distances.mean() < 0.01
    clear = exact.gap() > 1
    chosen = inference.posterior(syndromes, RNG, Need.CHOICE).choose(np.inf, RNG)
    assert clear.sum() > 50
    np.testing.assert_array_equal(chosen[clear], exact.choose(np.inf, RNG)[clear])


def test_half_a_logical_error_is_in_doubt_wherever_it_lies():
    problem = rounds_of(lattices.repetition(4), cd.BitFlip(0.001), 120, 0.001)
    # Two data errors a round apart, joined by a wrong measurement, light the middle check once.
    syndromes = np.eye(problem.num_checks, dtype=np.uint8)[1::3]
    assert (windowed(problem).posterior(syndromes, RNG).gap() < 0.01).all()


def test_a_folded_model_is_decoded_like_its_unrolled_twin():
    model = memory(SURFACE, 5, 71, 0.002).detector_error_model()
    syndromes, _, _ = model.compile_sampler(seed=0).sample(20)
    folded, flat = (cd.Decoder.from_detector_error_model(m) for m in (model, model.flattened()))
    assert (folded.engine, folded.exact, folded.num_faults) == ("beam", False, flat.num_faults)
    np.testing.assert_allclose(
        *(np.exp(decoder.log_posterior(syndromes)) for decoder in (folded, flat)), atol=0.02
    )
    assert "checks" not in vars(folded._loop.problem)


def test_a_run_too_long_to_unroll_is_decoded_and_other_work_on_it_refused():
    circuit = memory(SURFACE, 5, 30_000, 0.0002)
    syndromes, flips = sample(circuit, 2)
    decoder = cd.Decoder.from_stim_circuit(circuit)
    np.testing.assert_array_equal(decoder.decode_batch(syndromes), flips)
    with pytest.raises(cd.UnsupportedError, match="too large"):
        decoder.fault_posteriors(syndromes)
    with pytest.raises(cd.UnsupportedError, match="too large"):
        cd.Decoder.from_stim_circuit(circuit, engine="beam")


def test_a_long_loop_that_stim_cannot_fold_is_refused_at_once():
    circuit = stim.Circuit("REPEAT 10000000 {\nX_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\n}")
    with pytest.raises(cd.UnsupportedError, match="too large"):
        model_from_circuit(circuit)


def test_auto_keeps_an_exact_engine_for_a_long_run():
    problem = problem_from_model(memory(REPETITION, 3, 100, 0.01).detector_error_model())
    assert len(WindowLayout.of(problem).starts) > 1
    assert plan_inference(problem).exact


def test_a_repeated_problem_unrolls_when_it_is_copied_or_read():
    model = memory(REPETITION, 3, 100, 0.0123456789).detector_error_model()
    flat, problem = problem_from_model(model.flattened()), problem_from_model(model)
    for copy in pickle.loads(pickle.dumps(problem)), replace(problem, frame=None), problem:
        assert (copy.checks != flat.checks).nnz == 0
        np.testing.assert_array_equal(copy.marginals, flat.marginals)


def test_a_shot_that_no_error_explains_is_impossible_in_windows_too():
    body = "error(0.01) D0 L0\nerror(0.01) D0\nerror(0.01) D0 D2\nshift_detectors 2\n"
    problem = problem_from_model(stim.DetectorErrorModel(200 * body))
    syndromes = np.zeros((3, problem.num_checks), np.uint8)
    syndromes[1, 201], syndromes[2, 100] = 1, 2
    assert windowed(problem).posterior(syndromes, RNG, Need.CHOICE).possible.tolist() == [
        True,
        False,
        False,
    ]


def test_an_undetected_error_in_the_loop_counts_in_every_repeat():
    body = "error(0.001) L0\nerror(1e-9) D0 D1\nerror(1e-9) D0\nshift_detectors 1"
    problem = problem_from_model(stim.DetectorErrorModel(f"repeat 300 {{\n{body}\n}}"))
    found = windowed(problem).posterior(np.zeros((1, problem.num_checks), np.uint8), RNG)
    assert np.exp(found.log_table()[0, 1]) == pytest.approx((1 - 0.998**300) / 2)
