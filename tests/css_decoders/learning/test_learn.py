import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim

import css_decoders as cd
from css_decoders import learn
from css_decoders.cli.main import main
from css_decoders.decoding.whole import WholeInference
from css_decoders.learning import rates
from css_decoders.learning.passes import ShotWeigher
from css_decoders.problems.stim_models import problem_from_model

START = stim.DetectorErrorModel("""
    error(0.05) D0 L0
    error[leak](0.05) D0 D1
    error(0.05) D1 D2
    error(0.05) D2
    error(0.03) D0 D1 ^ D2
    error(0.01) D0 L0 ^ D1 D2 L0
    error(0) D1
    detector(0, 1) D0
    shift_detectors(5) 1
    detector(0, 1) D0
""")
TRUTH = [0.1, 0.02, 0.15, 0.05, 0.06, 0.02, 0]


# Stim splits the error that flips both detectors and the observable, and drops the observable.
BELL_PAIR = """
    MPP Z0*Z1 X0*X1
    DEPOLARIZE2(0.1) 0 2
    M 2
    DETECTOR rec[-1]
    MPP Z0*Z1 X0*X1
    DETECTOR rec[-2] rec[-5]
    OBSERVABLE_INCLUDE(0) rec[-1] rec[-4]
"""


def effects(model):
    problem = problem_from_model(model)
    return set(map(tuple, np.vstack([problem.checks.toarray(), problem.observables.toarray()]).T))


def probabilities(model):
    return problem_from_model(model).probabilities


def sample(model, shots, seed=0):
    """Draw with NumPy, whose shots are the same on every processor."""
    problem = problem_from_model(model)
    errors = np.random.default_rng(seed).random((shots, problem.num_faults)) < problem.probabilities
    errors = errors.astype(np.uint8)
    return errors @ problem.checks.T % 2, errors @ problem.observables.T % 2


def memory(task="surface_code:rotated_memory_z", rounds=2, p=0.005):
    noise = ("after_clifford_depolarization", "before_measure_flip_probability")
    return stim.Circuit.generated(task, distance=3, rounds=rounds, **dict.fromkeys(noise, p))


@pytest.fixture(scope="module")
def shots():
    return sample(rates.with_probabilities(START, np.array(TRUTH)), 70_000)


@pytest.fixture
def files(shots, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    START.to_file("start.dem")
    for bits, path, form in zip(shots, ("events", "flips"), ("b8", "01"), strict=True):
        stim.write_shot_data_file(
            data=bits.astype(bool), path=path, format=form, num_measurements=bits.shape[1]
        )
    return "learn --dem start.dem --in events --in-format b8 --obs-in flips --out out.dem"


@pytest.mark.parametrize("known", [2, 1], ids=["with observables", "without"])
def test_the_true_rates_are_found(shots, known):
    learned = learn(START, *shots[:known])
    # Each rate has a standard error of 3% at most.
    assert probabilities(learned.model) == pytest.approx(TRUTH, rel=0.12)
    assert learned.after.gain > 10 * learned.after.gain_stderr
    assert learned.after.gain == pytest.approx(
        learned.after.log_likelihood - learned.before.log_likelihood
    )
    assert (learned.held_out, learned.notes, learned.approximate) == (7000, (), False)
    assert (learned.after.mistakes is None) == (known == 1)


def test_nothing_but_the_rates_changes(shots):
    def without_rates(model):
        return re.sub(r"(error\S*?)\(.*?\)", r"\1", str(model))

    learned = learn(START, *shots).model
    assert without_rates(learned) == without_rates(START.flattened())
    assert probabilities(learned)[4] == pytest.approx(3 * probabilities(learned)[5])


@pytest.mark.parametrize("seed", range(4))
def test_no_plain_step_lowers_the_likelihood(seed):
    rng = np.random.default_rng(seed)
    pairs = "".join(f"error(0.1) D{a} D{b}\n" for a in range(4) for b in range(a))
    model = stim.DetectorErrorModel(f"{pairs}error(0.1) D0 L0\nerror(0.1) D1 D2 D3\nerror(0.1) D3")
    problem = problem_from_model(model)
    true, start = rng.uniform(0.001, 0.3, (2, problem.num_faults))
    events, flips = sample(rates.with_probabilities(model, true), 200, seed)
    shared = rates.SharedRates(replace(problem, probabilities=start))
    current, likelihoods = shared.start, []
    for _ in range(6):
        now = replace(problem, probabilities=shared.probabilities(current))
        plan = WholeInference(now, engine="trellis", faults=True)
        faults = plan.weigh_faults(events, flips if seed % 2 else None, rng)
        likelihoods.append(faults.log_likelihood.sum())
        current = shared.likeliest(faults.probabilities.sum(axis=0), len(events), prior=1e-12)
    assert (np.diff(likelihoods) > 0).all()


def test_a_rate_that_starts_far_too_low_is_still_found(shots):
    start = rates.with_probabilities(START, np.array([1e-7, *TRUTH[1:]]))
    assert probabilities(learn(start, *shots).model)[0] == pytest.approx(0.1, rel=0.12)


@pytest.mark.filterwarnings("ignore:In the first")
def test_the_held_out_shots_are_scored_and_never_learned_from():
    # Each shot flips a detector of its own, so the rates show which shots were seen.
    model = stim.DetectorErrorModel("".join(f"error(0.001) D{d}\n" for d in range(101)))
    events = np.hstack([np.eye(100), np.ones((100, 1))])
    learned = learn(model, events, held_out=0.3, max_passes=1)
    found = probabilities(learned.model)
    assert (found[:100] < 0.001).sum() == learned.held_out == 30
    expected = np.log(found.min() / (1 - found.min()) * found[100]) + np.log1p(-found[:100]).sum()
    assert learned.after.log_likelihood == pytest.approx(expected)


def test_few_shots_keep_a_right_model_and_say_so():
    circuit = memory()
    model = circuit.detector_error_model(decompose_errors=True)
    learned = learn(circuit, *sample(model, 1000))
    assert (learned.model, learned.passes) == (model.flattened(), 0)
    assert "too little data" in str(learned)


def test_a_model_learned_from_a_circuit_suits_matching():
    events, flips = sample(memory(p=0.01).detector_error_model(), 2000)
    learned = learn(memory(p=0.005), events, flips, max_passes=1)
    assert learned.passes == 1
    assert "^" in str(learned.model)
    predictions = pymatching.Matching(learned.model).decode_batch(events)
    assert (predictions != flips).mean() < flips.mean()


def test_the_decomposition_does_not_change_what_is_learned():
    circuit = stim.Circuit(BELL_PAIR)
    plain = circuit.detector_error_model()
    assert effects(circuit.detector_error_model(decompose_errors=True)) != effects(plain)
    learned = learn(circuit, *sample(plain, 1000))
    assert effects(learned.model) == effects(plain)
    assert learned.impossible == 0


def test_a_circuit_with_gauge_detectors():
    circuit = stim.Circuit("RX 0\nM 0\nDETECTOR rec[-1]\nX_ERROR(0.1) 1\nM 1\nDETECTOR rec[-1]")
    events = np.random.default_rng(0).random((5000, 2)) < [0.5, 0.2]
    with pytest.raises(ValueError, match="allow_gauge_detectors"):
        learn(circuit, events)
    learned = learn(circuit, events, allow_gauge_detectors=True)
    assert probabilities(learned.model) == pytest.approx([0.5, 0.2], rel=0.1)


@pytest.mark.parametrize("true", [(0.95, 0.05), (0.8, 0.2)])
@pytest.mark.parametrize("seed", range(4))
def test_an_error_likelier_than_not_beside_a_rare_one_with_its_effect(true, seed):
    start = stim.DetectorErrorModel("error(0.9) D0\nerror(0.1) D0")
    events, _ = sample(rates.with_probabilities(start, np.array(true)), 20_000, seed)
    p, q = probabilities(learn(start, events).model)
    assert abs(p + q - 2 * p * q - events.mean()) < 3 * events.std() / math.sqrt(len(events))


def test_measurements_teach_nothing_of_an_observable_with_pauli_targets(tmp_path):
    circuit = stim.Circuit(
        "R 0 1 2\nOBSERVABLE_INCLUDE(0) Z0\nX_ERROR(0.1) 0 1 2\nMPP Z0*Z1 Z1*Z2\n"
        "DETECTOR rec[-2]\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) Z0"
    )
    events, _ = sample(circuit.detector_error_model(), 5000)
    np.savetxt(tmp_path / "measured", events, fmt="%d", delimiter="")
    with pytest.warns(UserWarning, match="Pauli targets"):
        learned = learn(circuit, cd.ShotFiles(tmp_path / "measured", circuit=circuit))
    assert learned == learn(circuit, events)
    assert learned.after.mistakes is None


def test_tied_rounds_share_their_rates():
    start, true = (
        memory("repetition_code:memory", 5, p).detector_error_model() for p in (0.02, 0.04)
    )
    recorded = sample(true, 10_000)

    def measurement_errors(model):
        text = str(model.flattened())
        return [float(re.search(rf"\((\S+)\) D{d} D{d + 2}\n", text)[1]) for d in (2, 4, 6)]

    assert len(set(measurement_errors(learn(start, *recorded, max_passes=1).model))) == 3
    tied = measurement_errors(learn(start, *recorded, tie_rounds=True, max_passes=3).model)
    assert len(set(tied)) == 1
    # Its standard error is about 4%.
    assert tied == pytest.approx(measurement_errors(true), rel=0.15)


def test_the_seed_decides_the_result_and_the_workers_do_not(shots, monkeypatch):
    monkeypatch.setattr(
        WholeInference, "chunks", lambda _, n, need: (slice(i, i + 1) for i in range(n))
    )
    one, three, other = (
        learn(START, *shots, max_passes=2, **options)
        for options in ({"workers": 1}, {"workers": 3}, {"seed": 1})
    )
    assert one == three != other


def test_an_approximate_engine_says_so(shots):
    exact, beam = (learn(START, *shots, engine=name, max_passes=2) for name in ("trellis", "beam"))
    assert probabilities(beam.model) == pytest.approx(probabilities(exact.model), rel=0.01)
    assert beam.approximate
    assert re.search("approximate.*unconverged", str(beam), re.DOTALL)


def test_impossible_shots_are_counted_and_left_out():
    model = stim.DetectorErrorModel("error(0.1) D0\ndetector D1")
    events = np.repeat([[0, 0], [1, 0], [1, 1]], [6000, 3000, 1000], axis=0)
    learned = learn(model, events)
    assert learned.impossible == 1000
    assert "1,000 shots are left out" in str(learned)
    assert probabilities(learned.model) == pytest.approx([1 / 3], rel=0.05)
    assert math.isfinite(learned.after.log_likelihood)
    with (
        pytest.warns(UserWarning, match="raw measurements"),
        pytest.raises(cd.ImpossibleSyndromeError, match="belong to this model"),
    ):
        learn(model, events[-1000:])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detectors": np.zeros((500, 4))}, "4 bits, but there are 3 checks"),
        ({"detectors": np.full((500, 3), 2)}, "has the value 2"),
        ({"detectors": np.zeros((50, 3))}, "too few shots"),
        ({"observables": np.zeros(400)}, "400 of observables"),
        ({"held_out": 1}, "between 0 and 1"),
        ({"max_passes": 0}, "max_passes is 0"),
        ({"engine": "mps"}, "Use trellis or beam"),
        ({"tie_rounds": True}, "Detector 2 has no coordinates"),
        ({"model": memory(rounds=10**6)}, "too large"),
        ({"model": memory(p=0)}, "nothing to learn"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        learn(**{"model": START, "detectors": np.zeros((500, 3))} | changes)


def test_the_command_gives_what_the_function_does(files, shots, capsys):
    assert main(files.split()) == 0
    packed = (np.packbits(bits, axis=1, bitorder="little") for bits in shots)
    learned = learn(START, *packed, bit_packed_shots=True)
    assert stim.DetectorErrorModel.from_file("out.dem") == learned.model
    assert capsys.readouterr().out == f"{learned}\n"


@pytest.mark.parametrize("last", [1, 2])
def test_ctrl_c_keeps_the_last_finished_pass(files, shots, last, monkeypatch, tmp_path):
    def count(self, plan, title):
        if title == f"pass {last}":
            raise KeyboardInterrupt
        return unbroken(self, plan, title)

    one_pass, unbroken = learn(START, *shots, max_passes=1).model, ShotWeigher.expected_counts
    monkeypatch.setattr(ShotWeigher, "expected_counts", count)
    assert main(files.split()) == 130
    assert (tmp_path / "out.dem").exists() == (last == 2)
    assert last == 1 or stim.DetectorErrorModel.from_file("out.dem") == one_pass


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("out.dem", "events", "also an input"),
        ("out.dem", "absent/out.dem", "Cannot write"),
        pytest.param(
            "out.dem",
            "/dev/full",
            "Cannot write /dev/full",
            marks=pytest.mark.skipif(not Path("/dev/full").exists(), reason="No such device."),
        ),
        ("--dem start.dem", "", "no model to start from"),
        ("events --in-format b8 --obs-in flips", "flips", "3 bits"),
        ("events --in-format b8 --obs-in flips", "empty", "no shots"),
    ],
)
def test_bad_commands(files, old, new, message, capsys, tmp_path):
    (tmp_path / "empty").touch()
    assert main(files.replace(old, new).split()) == 2
    assert message in capsys.readouterr().err
