"""Windows cover a run of any length and shape, or else it is decoded whole or refused."""

from dataclasses import replace

import numpy as np
import pytest
import stim

import css_decoders as cd
import lattices
from benchmarks.lengths import counts_at, lengths_of
from benchmarks.memories import REPETITION, SURFACE, memory, split_at_loop, stability
from css_decoders.decoding.planning import plan_inference
from css_decoders.decoding.window_layout import WindowLayout
from css_decoders.decoding.windows import WindowedInference
from css_decoders.problems.stim_models import problem_from_model
from css_decoders.problems.timeline import Timeline, timeline_of

pytestmark = pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")


def problem_of(circuit):
    return problem_from_model(circuit.detector_error_model())


def failures(model, shots):
    model = model.detector_error_model() if isinstance(model, stim.Circuit) else model
    syndromes, truth, _ = model.compile_sampler(seed=1).sample(shots)
    predictions = cd.Decoder.from_detector_error_model(model).decode_batch(syndromes)
    return (predictions != truth).any(axis=1).sum()


def chain_with_readout(rounds, readout, data=0.0005):
    """A repetition code of five qubits, whose last round has no wrong outcomes."""
    qubits = ["D0 L0", "D0 D1", "D1 D2", "D2 D3", "D3"]
    last = "".join(f"error({data}) {flipped}\n" for flipped in qubits)
    outcomes = "".join(f"error({readout}) D{check} D{check + 4}\n" for check in range(4))
    loop = f"repeat {rounds} {{\n{last}{outcomes}shift_detectors 4\n}}\n"
    return stim.DetectorErrorModel(loop + last)


def assert_stretches_are_those_of_the_unrolled_run(model):
    layout = WindowLayout.of(problem_from_model(model))
    unrolled = Timeline(problem_from_model(model.flattened()))
    for ends, closed in (layout.windows, True), (layout.overlaps, True), (layout.seams, False):
        for start, stop in np.transpose(ends):
            own, right = (
                t.stretch(start, stop, closed=closed) for t in (layout.timeline, unrolled)
            )
            assert own.num_checks == stop - start
            assert (own.checks != right.checks).nnz == 0
            assert (own.observables != right.observables).nnz == 0
            np.testing.assert_allclose(own.probabilities, right.probabilities, 1e-12)
    assert layout.windows[1][-1] == model.num_detectors


@pytest.mark.parametrize("rounds", range(200, 235, 4))
def test_a_folded_run_has_the_stretches_of_its_unrolled_twin(rounds):
    model = memory(REPETITION, 9, rounds, 0.002).detector_error_model()
    assert_stretches_are_those_of_the_unrolled_run(model)


@pytest.mark.parametrize("rounds", lengths_of(REPETITION, 3, 0.001)[::3])
def test_single_faults_are_corrected_at_the_ends_and_seams(rounds):
    counts = counts_at(REPETITION, 3, 0.001, rounds)
    assert counts.faults > 30
    assert counts.miscorrected == 0


# The bounds on failures below are passed with a chance under 10⁻⁴ at the optimal rates.
@pytest.mark.parametrize(("distance", "rounds"), [(7, 208), (7, 210), (7, 212), (9, 150)])
def test_the_last_rounds_are_decoded(distance, rounds):
    assert failures(memory(SURFACE, distance, rounds, 0.001), 200) <= 2


@pytest.mark.parametrize("rounds", [120, 212, 500])
def test_the_last_window_at_distance_nine_has_the_last_detector(rounds):
    problem = problem_of(memory(SURFACE, 9, rounds, 0.001))
    layout = WindowLayout.of(problem)
    start = layout.starts[-1]
    last = layout.timeline.stretch(start, layout.windows[1][-1], closed=True)
    assert start + last.num_checks == problem.num_checks


@pytest.mark.parametrize("rounds", range(5000, 5025, 5))
def test_the_last_rounds_of_a_repetition_code_are_decoded(rounds):
    assert failures(memory(REPETITION, 9, rounds, 0.002), 100) <= 1


def test_a_loop_may_follow_rounds_without_noise():
    (start, quiet, _), (_, noisy, end) = (
        split_at_loop(memory(SURFACE, 5, 5, p)) for p in (0, 0.002)
    )
    circuit = start + (quiet * 6).flattened() + noisy * 80 + end
    assert_stretches_are_those_of_the_unrolled_run(circuit.detector_error_model())
    assert failures(circuit, 200) <= 8


def test_an_observable_may_move_before_the_loop():
    start, one_round, end = split_at_loop(memory(SURFACE, 5, 5, 0.002))
    squares = [op for op in end if op.name == "DETECTOR" and len(op.targets_copy()) == 5]
    *data, ancilla = squares[3].targets_copy()
    circuit = start + (one_round * 30).flattened()
    circuit.append("OBSERVABLE_INCLUDE", [stim.target_rec(ancilla.value + 25)], 0)
    circuit += one_round * 80 + end
    circuit.append("OBSERVABLE_INCLUDE", data, 0)
    assert failures(circuit, 200) <= 8


def test_overlaps_grow_with_the_noise_of_readout():
    quiet, noisy = (chain_with_readout(8000, readout) for readout in (0.0005, 0.1))
    short, long = (WindowLayout.of(problem_from_model(m)).overlap for m in (quiet, noisy))
    assert long > 4 * short
    assert failures(noisy, 200) <= 3


def test_a_colour_code_with_noisy_readout():
    options = {"rounds": 100, "measurement_error": 0.1, "estimator": "count", "workers": 1}
    run = cd.compare(
        lattices.color(5), cd.Depolarizing(0.001), decoders=["ml"], shots=500, **options
    )
    assert run.row("ml").failures <= 1


def test_overlaps_outlast_a_logical_error_that_slants_through_time():
    qubits = [f"D{13 * step} D{13 * step + 13}" for step in range(11)]
    body = "".join(f"error(0.01) {flipped}\n" for flipped in ["D0 L0", *qubits, "D143"])
    problem = problem_from_model(
        stim.DetectorErrorModel(f"repeat 2000 {{\n{body}shift_detectors 12\n}}")
    )
    assert WindowLayout.of(problem).overlap >= 144


def test_a_stability_experiment_is_decoded_whole():
    circuit = stability(6, 50, 0.01, 0.06)
    with pytest.raises(cd.UnsupportedError, match="logical errors last for"):
        WindowLayout.of(problem_of(circuit))
    assert failures(circuit, 300) == 0


def test_a_stability_experiment_too_long_to_take_whole_is_refused():
    with pytest.raises(cd.UnsupportedError, match=r"run in time.*Use fewer rounds"):
        cd.Decoder.from_stim_circuit(stability(4, 200_000, 0.01, 0.06))


def test_one_fault_across_half_the_run_leaves_it_to_the_beam():
    model = stim.DetectorErrorModel("error(0.001) D0 D16000") + chain_with_readout(8000, 0.001)
    inference = plan_inference(problem_from_model(model))
    assert (inference.engine, isinstance(inference, WindowedInference)) == ("beam", False)


def test_a_stretch_that_the_timeline_lacks_is_an_error():
    timeline = timeline_of(problem_of(memory(REPETITION, 3, 1000, 0.001)), 20)
    assert timeline.stretch(500, 520, closed=True).num_checks == 20
    for start, stop in (500, 700), (timeline.num_checks - 5, timeline.num_checks + 1), (-1, 5):
        with pytest.raises(cd.AccuracyError, match="not planned for"):
            timeline.stretch(start, stop, closed=True)


def test_windows_that_lose_a_fault_are_an_error():
    problem = problem_of(memory(SURFACE, 3, 100, 0.001))
    with pytest.raises(cd.AccuracyError, match="do not add up"):
        WindowedInference(problem, replace(WindowLayout.of(problem), overlap=2), None)
