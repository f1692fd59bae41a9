"""Surface codes on the square lattice, and the repetition code.

Qubits and checks are numbered column by column. The first X logical runs along the first row, and
the first Z logical down the first column.
"""

from collections.abc import Sequence

import numpy as np

from lattices.arrays import IntArray
from lattices.css_code import CSSCode
from lattices.families.grid import (
    checked_sides,
    checked_size,
    checks_around,
    points,
    rectangle_name,
    refuse_huge,
)

_SIDES = ((-1, 0), (1, 0), (0, -1), (0, 1))
_CORNERS = ((-1, -1), (-1, 1), (1, -1), (1, 1))


def repetition(distance: int) -> CSSCode:
    """Return the code with Z checks on neighbouring qubits. Its distance is against bit flips."""
    d = checked_size("repetition", distance)
    refuse_huge("repetition", d)
    qubits = points(range(d), range(1))
    return CSSCode(
        [],
        checks_around(qubits[:-1], ((0, 0), (1, 0)), qubits),
        lx=np.ones(d),
        lz=qubits[:, 0] == 0,
        name="repetition",
        distance=d,
        coordinates=qubits,
    )


def planar(distance: int, z_distance: int | None = None) -> CSSCode:
    """Return the unrotated surface code, [[d² + (d − 1)², 1, d]].

    With two distances it is rectangular: the first is the weight of the X logical, which guards
    against bit flips, and the second that of the Z logical.

    >>> planar(3)
    <CSSCode planar [[13, 1, 3]]>
    """
    dx, dz = checked_sides("planar", distance, z_distance)
    refuse_huge("planar", dx * dz + (dx - 1) * (dz - 1))
    return _on_edges(
        rectangle_name("planar", dx, dz), min(dx, dz), (2 * dx - 1, 2 * dz - 1), wrap=False
    )


def toric(distance: int, height: int | None = None) -> CSSCode:
    """Return the toric code, [[2L², 2, L]], or with a height the one on a rectangular torus."""
    width, height = checked_sides("toric", distance, height, least=2)
    refuse_huge("toric", 2 * width * height)
    name = rectangle_name("toric", width, height)
    return _on_edges(name, min(width, height), (2 * width, 2 * height), wrap=True)


def rotated(distance: int, z_distance: int | None = None) -> CSSCode:
    """Return the rotated surface code, [[d², 1, d]]. Two distances are read as in `planar`."""
    dx, dz = checked_sides("rotated", distance, z_distance)
    refuse_huge("rotated", dx * dz)
    qubits = points(range(dx), range(dz))
    x_faces = points(range(dx + 1), range(1, dz))
    z_faces = points(range(1, dx), range(dz + 1))
    return CSSCode(
        checks_around(2 * _of_parity(x_faces, 1), _CORNERS, 2 * qubits + 1),
        checks_around(2 * _of_parity(z_faces, 0), _CORNERS, 2 * qubits + 1),
        lx=qubits[:, 1] == 0,
        lz=qubits[:, 0] == 0,
        name=rectangle_name("rotated", dx, dz),
        distance=min(dx, dz),
        coordinates=qubits,
    )


def _on_edges(name: str, distance: int, extent: Sequence[int], *, wrap: bool) -> CSSCode:
    """Put qubits on the edges, Z checks on the vertices and X checks on the faces.

    On a grid of half steps, horizontal edges are at (even, even) and vertical ones at (odd, odd).
    """
    sites = points(*map(range, extent))
    qubits, centres = _of_parity(sites, 0), _of_parity(sites, 1)
    is_vertex = centres[:, 0] % 2 == 1
    period = extent if wrap else None
    x, y = qubits.T
    k = 2 if wrap else 1
    return CSSCode(
        checks_around(centres[~is_vertex], _SIDES, qubits, period=period),
        checks_around(centres[is_vertex], _SIDES, qubits, period=period),
        lx=[y == 0, x == 1][:k],
        lz=[x == 0, y == 1][:k],
        name=name,
        distance=distance,
        coordinates=qubits / 2,
    )


def _of_parity(sites: IntArray, parity: int) -> IntArray:
    chosen: IntArray = sites[sites.sum(axis=1) % 2 == parity]
    return chosen
