"""Memory circuits that Stim does not generate, or not in the form that a peer needs."""

import networkx as nx
import numpy as np
import stim

import lattices
from css_decoders.arrays import BitArray


def bicycle_memory(rounds: int, p: float) -> stim.Circuit:
    """Return a memory of [[72,12,6]] with only its Z detectors, as Relay-BP's authors decode it."""
    code = lattices.bb72()
    return _memory(code, rounds, p, dict.fromkeys(range(len(code.hz)), ()))


def colour_memory(distance: int, rounds: int, p: float) -> stim.Circuit:
    """Return a memory whose detectors give basis and colour as Chromobius asks: 3 to 5 for Z."""
    code = lattices.color(distance)
    touching = nx.from_numpy_array(np.triu(code.hz @ code.hz.T, 1))
    colours = nx.greedy_color(touching, "DSATUR")
    kinds = [colours[face] + offset for offset in (3, 0) for face in range(len(colours))]
    return _memory(code, rounds, p, {check: (check, 0, 0, k) for check, k in enumerate(kinds)})


def _memory(
    code: lattices.CSSCode, rounds: int, p: float, watched: dict[int, tuple[int, ...]]
) -> stim.Circuit:
    """Measure the Z checks and then the X checks, with one ancilla each and every rate at p.

    `watched` has the coordinates of the checks that get detectors, numbered from the Z checks on.
    """
    n, z_checks, checks = code.n, len(code.hz), len(code.hz) + len(code.hx)
    data, one_round = range(n), stim.Circuit()
    one_round.append("DEPOLARIZE1", data, p)
    one_round += _measurement("Z", code.hz, n, p) + _measurement("X", code.hx, n + z_checks, p)

    circuit = stim.Circuit()
    circuit.append("R", data)
    circuit.append("X_ERROR", data, p)
    for done in range(rounds):
        circuit += one_round
        for check, place in watched.items():
            if done or check < z_checks:
                back = [check - checks, check - 2 * checks][: 2 if done else 1]
                circuit.append("DETECTOR", [*map(stim.target_rec, back)], place)
    circuit.append("M", data, p)
    for check, row in enumerate(code.hz):
        back = [*np.flatnonzero(row) - n, check - checks - n]
        circuit.append("DETECTOR", [*map(stim.target_rec, back)], watched[check])
    for index, row in enumerate(code.lz):
        back = np.flatnonzero(row) - n
        circuit.append("OBSERVABLE_INCLUDE", [*map(stim.target_rec, back)], index)
    return circuit


def _measurement(basis: str, checks: BitArray, first_ancilla: int, p: float) -> stim.Circuit:
    ancillas, circuit = first_ancilla + np.arange(len(checks)), stim.Circuit()
    circuit.append("RX", ancillas)
    circuit.append("Z_ERROR", ancillas, p)
    for ancilla, row in zip(ancillas, checks, strict=True):
        for qubit in np.flatnonzero(row):
            circuit.append(f"C{basis}", [ancilla, qubit])
            circuit.append("DEPOLARIZE2", [ancilla, qubit], p)
    circuit.append("MX", ancillas, p)
    return circuit
