"""The truth of a circuit is the circuit itself, whatever Stim's decomposition makes of it."""

import numpy as np
import pytest
import stim

import css_decoders as cd

SHOTS = 200_000
HERALDED_BELL_PAIR = stim.Circuit("""
    MPP Z0*Z1 X0*X1
    HERALDED_ERASE(0.2) 0
    DETECTOR rec[-1]
    MPP Z0*Z1 X0*X1
    DETECTOR rec[-2] rec[-5]
    OBSERVABLE_INCLUDE(0) rec[-1] rec[-4]
""")


def random_circuit(rng):
    """Measure commuting products twice, with noise between. Each is a detector or an observable."""
    qubits = rng.integers(2, 4)
    tableau = stim.Tableau(qubits)
    for gate in rng.choice(["H", "S", "CX"], 20):
        targets = rng.permutation(qubits)[: 1 + (gate == "CX")]
        tableau.append(stim.Tableau.from_named_gate(gate), targets)
    products = [
        [f"{'_XYZ'[pauli]}{qubit}" for qubit, pauli in enumerate(tableau.z_output(k)) if pauli]
        for k in range(qubits)
    ]
    measure = "MPP " + " ".join(map("*".join, products))
    observables = rng.integers(1, qubits)
    by_paulis = [
        f"OBSERVABLE_INCLUDE({k}) {' '.join(products[k])}" if rng.random() < 0.5 else ""
        for k in range(observables)
    ]
    noise = []
    for gate in rng.choice(["HERALDED_ERASE", "DEPOLARIZE1", "DEPOLARIZE2", "Y_ERROR"], 3):
        targets = " ".join(map(str, rng.permutation(qubits)[: 1 + (gate == "DEPOLARIZE2")]))
        noise.append(f"{gate}({rng.uniform(0.05, 0.3):.3f}) {targets}")
        noise += ["DETECTOR rec[-1]"] * (gate == "HERALDED_ERASE")
    earlier = qubits + noise.count("DETECTOR rec[-1]")
    records = [f"rec[{k - qubits}] rec[{k - qubits - earlier}]" for k in range(qubits)]
    closing = [text or f"OBSERVABLE_INCLUDE({k}) {records[k]}" for k, text in enumerate(by_paulis)]
    closing += [f"DETECTOR {pair}" for pair in records[observables:]]
    return stim.Circuit("\n".join([measure, *by_paulis, *noise, measure, *closing]))


def sampled_ml_rate(circuit):
    """Return the share of Stim's shots that are not of the commonest class of their syndrome."""
    bits = circuit.compile_detector_sampler(seed=1).sample(SHOTS, append_observables=True)
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=2 ** bits.shape[1])
    return 1 - counts.reshape(2**circuit.num_observables, -1).max(axis=0).sum() / SHOTS


@pytest.mark.parametrize("seed", range(40))
def test_the_exact_rate_is_that_of_stims_own_shots(seed):
    circuit = random_circuit(np.random.default_rng(seed))
    exact = cd.compare(circuit, exact=True, workers=1).row("ml").value
    # Four standard errors, and the commonest of tied classes is ahead by up to as much again.
    assert abs(exact - sampled_ml_rate(circuit)) <= 8 * np.sqrt(exact * (1 - exact) / SHOTS) + 1e-12


def test_an_erased_half_of_a_bell_pair_is_lost_half_of_the_time():
    exact = cd.compare(HERALDED_BELL_PAIR, exact=True, decoders=["ml"])
    assert exact.row("ml").value == pytest.approx(0.1)
    sampled = cd.compare(HERALDED_BELL_PAIR, decoders=["ml", "mwpm"], workers=1)
    for row in (sampled.row("ml"), sampled.row("mwpm")):
        assert abs(row.value - 0.1) < 4 * row.stderr
