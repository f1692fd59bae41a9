"""Subsystem codes, whose gauge qubits hold no information."""

import numpy as np
from scipy import sparse

from lattices.arrays import SparseArray
from lattices.families.grid import checked_sides, checks_around, points, rectangle_name, refuse_huge
from lattices.stabilizer_code import StabilizerCode


def bacon_shor(distance: int, z_distance: int | None = None) -> StabilizerCode:
    """Return the [[d², 1, d]] Bacon–Shor code, with (d − 1)² gauge qubits.

    Its gauge generators are ZZ on neighbours in a row and XX on neighbours in a column. Its checks
    are Z on two neighbouring columns, and then X on two neighbouring rows. Two distances are read
    as in `planar`.

    >>> bacon_shor(3)
    <StabilizerCode bacon-shor [[9, 1, 3]] with 4 gauge qubits>
    """
    dx, dz = checked_sides("bacon-shor", distance, z_distance)
    refuse_huge("bacon-shor", dx * dz)
    qubits = points(range(dx), range(dz))
    x, y = qubits.T
    return StabilizerCode(
        _z_then_x(
            sparse.kron(_neighbours(dx), np.ones((1, dz)), format="csr"),
            sparse.kron(np.ones((1, dx)), _neighbours(dz), format="csr"),
        ),
        gauge=_z_then_x(
            checks_around(qubits[x < dx - 1], ((0, 0), (1, 0)), qubits),
            checks_around(qubits[y < dz - 1], ((0, 0), (0, 1)), qubits),
        ),
        logicals=np.block([[y == 0, np.zeros_like(x)], [np.zeros_like(x), x == 0]]),
        name=rectangle_name("bacon-shor", dx, dz),
        distance=min(dx, dz),
        coordinates=qubits,
    )


def _neighbours(size: int) -> SparseArray:
    return sparse.eye_array(size - 1, size) + sparse.eye_array(size - 1, size, k=1)


def _z_then_x(z_type: SparseArray, x_type: SparseArray) -> SparseArray:
    return sparse.block_array([[None, z_type], [x_type, None]], format="csr")
