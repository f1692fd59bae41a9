"""Random stabiliser and subsystem codes, as Stim's Pauli strings."""

from typing import NamedTuple

import numpy as np
import stim


class Operators(NamedTuple):
    stabilisers: list
    gauge: list
    logicals: list


def random_operators(rng, n, k, gauge_qubits=0, *, css=False):
    """Send the Paulis of n bare qubits through random gates.

    With `css`, those are CNOTs and then one Clifford gate on each qubit.
    """
    tableau = stim.Tableau(n)
    singles = list(stim.Tableau.iter_all(1))
    for step in range(6 * n):
        tableau.append(stim.Tableau.from_named_gate("CX"), rng.permutation(n)[:2].tolist())
        if not css:
            tableau.append(singles[rng.integers(len(singles))], [step % n])
    for qubit in range(n):
        tableau.append(singles[rng.integers(len(singles))], [qubit])
    x, z = ([output(q) for q in range(n)] for output in (tableau.x_output, tableau.z_output))
    kept = k + gauge_qubits
    checks = [(x, z)[rng.integers(2)][qubit] for qubit in range(kept, n)]
    return Operators(checks, x[k:kept] + z[k:kept], x[:k] + z[:k])


def bits(paulis):
    return np.array([np.concatenate(pauli.to_numpy()) for pauli in paulis], dtype=np.uint8)
