"""Stim's memory circuits, their shots, and the other decoders that take them."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pymatching
import stim

from css_decoders.arrays import BitArray

SURFACE = "surface_code:rotated_memory_z"
COLOUR = "color_code:memory_xyz"
REPETITION = "repetition_code:memory"

Predictor = Callable[[BitArray], BitArray]


def memory(task: str, distance: int, rounds: int, p: float) -> stim.Circuit:
    """Return the circuit with every noise rate at p."""
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def split_at_loop(circuit: stim.Circuit) -> tuple[stim.Circuit, stim.Circuit, stim.Circuit]:
    """Return what comes before a memory's last repeat block, one round of it, and the rest."""
    place = max(at for at, item in enumerate(circuit) if isinstance(item, stim.CircuitRepeatBlock))
    return circuit[:place], circuit[place].body_copy(), circuit[place + 1 :]


def stability(side: int, rounds: int, p: float, readout: float) -> stim.Circuit:
    """Return a stability experiment on a square of an even number of qubits a side.

    Every check on the edge is of X type, so the X checks multiply to one. Their product in the
    first round is the observable. Only wrong outcomes in every round can flip it unseen.
    """
    grid = np.pad(np.arange(side**2).reshape(side, side), 1, constant_values=-1)
    x_checks, z_checks = [], []
    for row, column in product(range(side + 1), repeat=2):
        qubits = [q for q in grid[row : row + 2, column : column + 2].flat if q >= 0]
        if (row + column) % 2 and len(qubits) > 1:
            x_checks.append(qubits)
        elif len(qubits) == 4:
            z_checks.append(qubits)
    data, checks, rec = range(side**2), len(z_checks) + len(x_checks), stim.target_rec
    one_round, compared, circuit = stim.Circuit(), stim.Circuit(), stim.Circuit()
    one_round.append("DEPOLARIZE1", data, p)
    for pauli, own in ("Z", z_checks), ("X", x_checks):
        for qubits in own:
            paulis = [stim.target_pauli(int(q), pauli) for q in qubits]
            one_round.append("MPP", stim.target_combined_paulis(paulis), readout)
    for check in range(checks):
        compared.append("DETECTOR", [rec(check - checks), rec(check - 2 * checks)])

    circuit.append("R", data)
    circuit += one_round
    for check in range(len(z_checks)):
        circuit.append("DETECTOR", [rec(check - checks)])
    circuit.append("OBSERVABLE_INCLUDE", [*map(rec, range(-len(x_checks), 0))], 0)
    circuit += (one_round + compared) * (rounds - 1)
    circuit.append("M", data, readout)
    for check, qubits in enumerate(z_checks):
        records = [check - checks, *qubits]
        circuit.append("DETECTOR", [rec(int(record) - side**2) for record in records])
    return circuit


def sample(circuit: stim.Circuit, shots: int) -> tuple[BitArray, BitArray]:
    return circuit.compile_detector_sampler(seed=0).sample(shots, separate_observables=True)


def matching(circuit: stim.Circuit) -> Predictor:
    model = circuit.detector_error_model(decompose_errors=True)
    return pymatching.Matching.from_detector_error_model(model).decode_batch


def correlated_matching(circuit: stim.Circuit) -> Predictor:
    model = circuit.detector_error_model(decompose_errors=True)
    graph = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
    return partial(graph.decode_batch, enable_correlations=True)
