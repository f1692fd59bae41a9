"""Stabiliser and subsystem codes that are not CSS, against the definitions."""

import numpy as np
import pytest
from support import dense_channels as naive
from support.random_codes import random_operators

import css_decoders as cd
import lattices
from css_decoders.noise.kraus import PAULIS


def matrix(pauli):
    x, z = pauli.to_numpy()
    return pauli.sign * naive.kron(PAULIS[x + 2 * z])


def random_code(seed):
    """Return a general code, a general subsystem code, or either up to a gate on each qubit."""
    rng = np.random.default_rng(seed)
    given = random_operators(rng, 4, 1 + (seed % 8 < 2), int(seed % 4 > 1), css=seed % 2)
    logicals = [pauli * pauli.sign for pauli in given.logicals]
    return (
        lattices.StabilizerCode(given.stabilisers, logicals=logicals),
        given.stabilisers,
        logicals,
    )


@pytest.mark.parametrize("seed", range(8))
def test_recoveries_match_the_definitions(seed):
    code, stabilisers, logicals = random_code(seed)
    isometry, gauge = cd.encoding_isometry(code), 2**code.gauge_qubits
    for check in stabilisers:
        assert np.allclose(matrix(check) @ isometry, isometry)
    units = [naive.pauli(m, unit) for m in (naive.X, naive.Z) for unit in np.eye(code.k)]
    for logical, unit in zip(logicals, units, strict=True):
        inside = isometry.conj().T @ matrix(logical) @ isometry
        assert np.allclose(inside, np.kron(unit, np.eye(gauge)))

    noise = naive.random_noise(np.random.default_rng(seed), 4, 2)
    slices = [naive.encoded_noise(isometry[:, g::gauge], noise) for g in range(gauge)]
    operators = np.concatenate(slices) / np.sqrt(gauge)
    names = ["petz", "measured-optimal", "twirled-ml"]
    failure = {
        n: r.failure_rate for n, r in cd.recover(code, noise, recoveries=names).recoveries.items()
    }
    assert failure["petz"] == pytest.approx(naive.failure_rate(naive.petz(operators), operators))
    assert failure["measured-optimal"] <= failure["twirled-ml"] + 1e-10
    for name in names:
        recovery = cd.recovery_operators(code, noise, name)
        assert naive.failure_rate(recovery, operators) == pytest.approx(failure[name], abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_under_pauli_noise_the_channels_equal_the_decoders(seed):
    code, _, _ = random_code(seed)
    noise = cd.PauliNoise(*np.random.default_rng(seed).uniform(0.01, 0.15, (3, 4)))
    rows = cd.compare(code, noise, decoders=["ml", "petz", "sw"], exact=True, workers=1).rows
    exact = {row.quantity: row.value for row in rows}
    report = cd.recover(code, noise)
    equals = {"petz": "petz", "sw": "sw", "twirled-ml": "ml", "measured-optimal": "ml"}
    for name, decoder in equals.items():
        assert report.recoveries[name].failure_rate == pytest.approx(exact[decoder], abs=1e-8)
    distance = report.information.mutual_trace_distance
    assert distance == pytest.approx(exact["mutual_trace_distance"])


def test_a_css_twin_gets_the_blocks_engine():
    asked = {"recoveries": ["petz"], "information": False}
    report = cd.recover(lattices.xzzx(3), cd.PhaseFlip(0.1), **asked)
    twin = cd.recover(lattices.repetition(3), cd.BitFlip(0.1), **asked)
    assert report.engine == "blocks"
    assert report.recoveries["petz"].failure_rate == pytest.approx(
        twin.recoveries["petz"].failure_rate
    )


def test_structure_needs_checks_of_two_types():
    damping = cd.AmplitudeDamping(0.1)
    petz = cd.recover(lattices.bacon_shor(2), damping, structure=True).recoveries["petz"]
    assert petz.measured_first["Z"].change < 1e-12 < petz.measured_first["X"].change
    with pytest.raises(cd.UnsupportedError, match="not of two types"):
        cd.recover(lattices.five_qubit(), damping, structure=True)


@pytest.mark.parametrize("checks", ["XXI ZZI YYI", "XXII -XXII"])
def test_contradictory_signs_are_refused(checks):
    with pytest.raises(ValueError, match="no state satisfies"):
        cd.recover(lattices.StabilizerCode(checks), cd.AmplitudeDamping(0.1))
