"""A circuit whose heralds are detectors, against a sum over the exclusive outcomes."""

import warnings
from itertools import product

import numpy as np
import pytest
import stim

import css_decoders as cd
from css_decoders.arrays import class_bits

# A Bell pair's check and logical, whose qubit 0 suffers the noise.
BELL = """
MPP X0*X1 Z0*Z1
PAULI_CHANNEL_1(0.09, 0.01, 0.09) 0
{}
DETECTOR rec[-1]
MPP X0*X1 Z0*Z1
DETECTOR rec[-2] rec[-5]
OBSERVABLE_INCLUDE(0) rec[-1] rec[-4]
"""


def repetition(qubits, erasure, flip):
    every = " ".join(map(str, range(qubits)))
    lines = [f"HERALDED_ERASE({erasure}) {every}"]
    lines += [f"DETECTOR({q}) rec[{q - qubits}]" for q in range(qubits)]
    lines += [f"X_ERROR({flip}) {every}", f"M {every}", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    lines += [f"DETECTOR rec[{-q}] rec[{-q - 1}]" for q in range(1, qubits)]
    return stim.Circuit("\n".join(lines))


@pytest.fixture(autouse=True)
def nothing_is_approximate():
    with warnings.catch_warnings():
        warnings.simplefilter("error", cd.ApproximationWarning)
        yield


@pytest.mark.parametrize(
    ("noise", "ixyz"),
    [
        ("HERALDED_ERASE(0.4) 0", [0.1] * 4),
        ("HERALDED_ERASE(1) 0", [0.25] * 4),
        ("HERALDED_PAULI_CHANNEL_1({}, {}, {}, {}) 0", [0.1, 0.3, 0.05, 0.2]),
        ("HERALDED_PAULI_CHANNEL_1({}, {}, {}, {}) 0", [0, 0.1, 0, 0.2]),
        ("HERALDED_PAULI_CHANNEL_1({}, {}, {}, {}) 0", [0, 0.1, 0.3, 0.2]),
        ("HERALDED_PAULI_CHANNEL_1({}, {}, {}, {}) 0", [0, 0, 0.3, 0]),
    ],
)
def test_the_outcomes_of_a_herald_exclude_each_other(noise, ixyz):
    decoder = cd.Decoder.from_stim_circuit(stim.Circuit(BELL.format(noise.format(*ixyz))))
    outcomes = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 0, 1)]
    joint = np.zeros((2, 2, 2))
    for (herald, x, z), p in zip(outcomes, [1 - sum(ixyz), *ixyz], strict=True):
        for other_x, other_z in product((0, 1), repeat=2):
            joint[x ^ other_x, z ^ other_z, herald] += p * (0.9, 0.1)[other_x] * (0.9, 0.1)[other_z]
    bits = class_bits(np.arange(8), 3)
    found = decoder.log_likelihood(bits[:, :2], bits[:, 2:])
    np.testing.assert_allclose(np.exp(found), joint.ravel(), rtol=1e-6)


def test_heralds_say_what_a_mask_of_erased_faults_says():
    circuit = repetition(7, 0.4, 0.05)
    shots = circuit.compile_detector_sampler(seed=0).sample(50)
    checks = (np.eye(6, 7) + np.eye(6, 7, 1))[::-1]
    by_mask = cd.Decoder.from_check_matrix(checks, np.eye(7)[-1], 0.05)
    np.testing.assert_allclose(
        cd.Decoder.from_stim_circuit(circuit).log_posterior(shots),
        by_mask.log_posterior(shots[:, 7:], erased=shots[:, :7]),
        atol=1e-9,
    )


def test_a_herald_that_is_silent_rules_its_errors_out():
    decoder = cd.Decoder.from_stim_circuit(repetition(3, 0.3, 0))
    assert decoder.decode_with_confidence([[1, 1, 0, 0, 1]]).gap[0] == np.inf
    with pytest.raises(cd.ImpossibleSyndromeError):
        decoder.decode([0, 0, 0, 1, 0])


def test_a_herald_may_flip_an_observable_that_nothing_else_does():
    circuit = stim.Circuit("HERALDED_PAULI_CHANNEL_1(0, 0.2, 0, 0) 0\nDETECTOR rec[-1]\nM 0")
    decoder = cd.Decoder.from_stim_circuit(circuit + stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1]"))
    assert decoder.decode_batch([[0], [1]]).tolist() == [[0], [1]]
    assert np.exp(decoder.log_posterior([[0], [1]])).tolist() == [[1, 0], [0, 1]]


def test_a_tag_in_the_circuit_carries_the_heralds_through_stims_own_model():
    text = str(repetition(3, 0.3, 0)).replace("DETECTOR(", "DETECTOR[heralded-erasure](")
    model = stim.Circuit(text).detector_error_model(
        decompose_errors=True, approximate_disjoint_errors=True
    )
    decoder = cd.Decoder.from_detector_error_model(model)
    assert decoder.decode_with_confidence([[1, 1, 0, 0, 1]]).gap[0] == np.inf


def test_priors_leave_the_heralded_errors_alone():
    model = "error(0.1) D0\nerror(0.1) D0 L0\nerror(0.1) L0\ndetector[heralded-erasure] D0"
    decoder = cd.Decoder.from_detector_error_model(stim.DetectorErrorModel(model))
    found = decoder.log_posterior([[0], [1]], priors=[0.1, 0.1, 0.8])
    np.testing.assert_allclose(np.exp(found), [[0.2, 0.8], [0.5, 0.5]])
    with pytest.raises(ValueError, match="heralds set the rates"):
        decoder.decode([0], priors=[0.2, 0.1, 0.8])


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        (["D0 D1"], "flips two"),
        (["D0", "D0 D2", "D0 D3", "D0 D4"], "not the Paulis of one qubit"),
        (["D0"] * 6, "total probability"),
    ],
)
def test_a_tag_on_something_else_is_refused(errors, message):
    lines = [f"error(0.2) {targets}" for targets in errors]
    lines += [f"detector[heralded-erasure] D{herald}" for herald in (0, 1)]
    with pytest.raises(ValueError, match=message):
        cd.Decoder.from_detector_error_model(stim.DetectorErrorModel("\n".join(lines)))
