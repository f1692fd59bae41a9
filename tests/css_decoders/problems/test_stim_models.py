import tracemalloc
import warnings

import numpy as np
import pymatching
import pytest
import stim

from benchmarks.memories import memory
from css_decoders import ApproximationWarning, Decoder
from css_decoders.problems.stim_models import (
    model_from_circuit,
    problem_from_model,
    read_circuit,
    read_model,
)

BELL = "H 0\nCX 0 1\n{}\nMPP X0*X1 Z0*Z1\nDETECTOR rec[-1]\nDETECTOR rec[-2]"


def test_pieces_repeats_tags_and_idle_detectors():
    problem = problem_from_model(
        stim.DetectorErrorModel("""
            error[a (tag)](0.1234567890123456) D0 D1 L0 ^ D1 D2 L0 L1
            repeat 2 {
                error(0.6) D1
                shift_detectors 1
            }
            error(1e-300) L0
            detector D1
        """)
    )
    assert problem.checks.toarray().T.tolist() == [
        [1, 0, 1, 0],
        [0, 1, 0, 0],
        [0, 0, 1, 0],
        [0, 0, 0, 0],
    ]
    assert problem.observables.toarray().T.tolist() == [[0, 1], [0, 0], [0, 0], [1, 0]]
    assert problem.probabilities.tolist() == [0.1234567890123456, 0.6, 0.6, 1e-300]


def test_the_matrices_explain_what_stim_samples():
    model = model_from_circuit(memory("surface_code:rotated_memory_x", 3, 8, 0.02), decompose=True)
    assert "^" in str(model)
    problem = problem_from_model(model)
    detectors, observables, errors = model.compile_sampler(seed=1).sample(50, return_errors=True)
    np.testing.assert_array_equal(errors @ problem.checks.T % 2, detectors)
    np.testing.assert_array_equal(errors @ problem.observables.T % 2, observables)


def test_only_a_flat_model_has_coordinates():
    flat = model_from_circuit(memory("repetition_code:memory", 3, 3, 0.01))
    assert problem_from_model(flat).coordinates.shape == (flat.num_errors, 2)
    solid = model_from_circuit(memory("surface_code:rotated_memory_z", 3, 3, 0.01))
    assert problem_from_model(solid).coordinates is None


@pytest.mark.parametrize(
    ("noise", "approximate"),
    [
        ("DEPOLARIZE1(0.1) 0", False),
        ("PAULI_CHANNEL_1(0.1, 0.1, 0.1) 0", False),
        ("PAULI_CHANNEL_1(0.1, 0, 0.1) 0", True),
        ("E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) Z0", True),
        ("HERALDED_ERASE(0.1) 0", True),
    ],
)
def test_an_approximate_model_says_so(noise, approximate):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model_from_circuit(stim.Circuit(BELL.format(noise)))
    assert [warning.category for warning in caught] == [ApproximationWarning] * approximate


def test_a_circuit_without_a_model_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="non-deterministic detectors"):
        model_from_circuit(stim.Circuit("H 0\nM 0\nDETECTOR rec[-1]"))
    with pytest.raises(TypeError, match="from_file"):
        problem_from_model("model.dem")


def test_gauge_detectors_need_the_option_that_the_refusal_names():
    circuit = stim.Circuit(
        "X_ERROR(0.2) 0 1\nMPP X0*X1\nM 0 1 2\nDETECTOR rec[-3]\nDETECTOR rec[-2]\n"
        "OBSERVABLE_INCLUDE(0) rec[-1]"
    )
    with pytest.raises(ValueError, match="--allow-gauge-detectors"):
        model_from_circuit(circuit)
    problem = problem_from_model(model_from_circuit(circuit, allow_gauge_detectors=True))
    assert sorted(problem.probabilities) == pytest.approx([0.32, 0.5])


@pytest.mark.parametrize(("lines", "message"), [(0, "not a text"), (20000, "bytes")])
def test_a_huge_file_is_refused_unread(tmp_path, lines, message):
    with (tmp_path / "huge").open("wb") as stream:
        stream.write(b"H 0\n" * lines)
        stream.truncate(2**28)
    tracemalloc.start()
    with pytest.raises(ValueError, match=message):
        read_circuit(tmp_path / "huge")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    path = tmp_path / "model.dem"
    path.write_bytes("# café {\r\nerror(0.25) D0 L0\r\n\r\nerror(0.5) D1".encode(encoding))
    assert read_model(path) == stim.DetectorErrorModel("error(0.25) D0 L0\nerror(0.5) D1")


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_model, "repeat 1000000000000 {\nerror(0.1) D0\n}", "too large"),
        (read_model, "repeat 1000000000000 {\n}", "too large"),
        (read_model, "repeat 4294967296 {\n" * 2 + "error(0.1) D0\n}\n}", "too large"),
        (read_model, f"shift_detectors {2**59}\n" * 32 + "error(0.1) D0", "too large"),
        (read_model, "error(0.1) D999999999999", "detectors"),
        (read_model, "error(0.1) L4000000000", "observables"),
        (read_model, "repeat 1 {\n" * 1000, "nest 1000 deep"),
        (read_model, "error(0.1) D0 L0\0 D1", "not a text file"),
        (read_model, "error[open", "cannot read"),
        (read_model, "# nothing", "empty"),
        (read_model, "H 0", "changed places"),
        (read_circuit, "REPEAT 1000000000000 {\nM 0\nDETECTOR rec[-1]\n}", "too large"),
        (read_circuit, "H 16000000", "qubits"),
        (read_circuit, "error(0.1) D0", "changed places"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_bad_files(tmp_path, read, text, message):
    path = tmp_path / "bad"
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        read(path)


def test_posteriors_match_a_sum_over_all_errors():
    errors = {
        "D0 L0": 0.6,
        "D0 D1 D2": 0.2,
        "D0 D1 ^ D1 D2 L1": 0.1,
        "D0 D2": 0.5,
        "L0": 0.05,
        "D0 L0 L1 L1": 0.3,
        "D2": 1.0,
    }
    effects = [0b01_001, 0b00_111, 0b10_101, 0b00_101, 0b01_000, 0b01_001, 0b00_100]
    joint = np.eye(32)[0]
    for effect, p in zip(effects, errors.values(), strict=True):
        joint = (1 - p) * joint + p * joint[np.arange(32) ^ effect]
    table = joint.reshape(4, 8).T
    model = stim.DetectorErrorModel("\n".join(f"error({p}) {e}" for e, p in errors.items()))
    syndromes = np.arange(8)[:, None] >> np.arange(3) & 1
    posterior = np.exp(Decoder.from_detector_error_model(model).log_posterior(syndromes))
    np.testing.assert_allclose(posterior, table / table.sum(axis=1, keepdims=True), atol=1e-14)


@pytest.mark.parametrize(("rounds", "shots"), [(3, 50_000), (25, 2000)])
def test_exact_ml_beats_matching_on_a_surface_code_memory(rounds, shots):
    circuit = memory("surface_code:rotated_memory_z", 3, rounds, 0.005)
    syndromes, truth = circuit.compile_detector_sampler(seed=0).sample(
        shots, separate_observables=True
    )
    decoder = Decoder.from_stim_circuit(circuit)
    matching = pymatching.Matching(model_from_circuit(circuit, decompose=True))
    ours, theirs = (rival.decode_batch(syndromes) != truth for rival in (decoder, matching))
    assert decoder.exact
    # The expected lead is over four standard deviations of the paired difference.
    assert ours.sum() < theirs.sum()


def test_a_repetition_code_memory_is_planar():
    circuit = memory("repetition_code:memory", 5, 6, 0.05)
    syndromes = circuit.compile_detector_sampler(seed=0).sample(20)
    planar, general = (
        Decoder.from_stim_circuit(circuit, engine=engine).log_posterior(syndromes)
        for engine in ("free-fermion", "trellis")
    )
    np.testing.assert_allclose(planar, general, atol=1e-9)
    large = Decoder.from_stim_circuit(memory("repetition_code:memory", 25, 25, 0.01))
    assert (large.engine, large.exact) == ("free-fermion", True)
