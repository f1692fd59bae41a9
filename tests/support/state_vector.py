"""Rotations and syndrome measurement, written out over every pattern of flips."""

import numpy as np


def amplitudes_by_syndrome(code, angles, axis="X"):
    """Return {syndrome: amplitude of each class}, from the state Π e^{iθX}|0…0⟩ of all qubits."""
    state = np.ones(1, dtype=complex)
    for angle in np.broadcast_to(angles, code.n):
        state = np.kron([np.cos(angle), 1j * np.sin(angle)], state)
    flips = (np.arange(len(state))[:, None] >> np.arange(code.n) & 1).astype(np.uint8)
    z_bits, x_bits = flips @ code.hz.T % 2, flips @ code.hx.T % 2
    bits = np.hstack([z_bits, 0 * x_bits] if axis == "X" else [0 * z_bits, x_bits])
    classes = flips @ (code.lz if axis == "X" else code.lx).T % 2 @ (1 << np.arange(code.k))
    _, first, index = np.unique(
        bits @ (1 << np.arange(bits.shape[1])), return_index=True, return_inverse=True
    )
    table = np.zeros((len(first), 2**code.k), dtype=complex)
    np.add.at(table, (index, classes), state)
    return dict(zip(map(bytes, bits[first]), table, strict=True))
