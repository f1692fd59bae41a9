"""The rotated surface code with a Clifford gate on some qubits, to suit biased noise."""

import numpy as np

from lattices.arrays import IntArray
from lattices.families.grid import checked_sides, points, rectangle_name, refuse_huge
from lattices.families.surface import rotated
from lattices.frames import out_of_frame
from lattices.stabilizer_code import StabilizerCode

# The Paulis that I, X, Z and Y become, numbered x + 2z.
_UNCHANGED, _HADAMARD, _Z_TO_Y = (0, 1, 2, 3), (0, 2, 1, 3), (0, 1, 3, 2)


def xzzx(distance: int, z_distance: int | None = None) -> StabilizerCode:
    """Return the [[d², 1, d]] XZZX code: `rotated`, with a Hadamard gate on every other qubit.

    Under pure dephasing, a square one fails as the repetition code of d qubits does.

    >>> xzzx(3)
    <StabilizerCode xzzx [[9, 1, 3]]>
    """
    return _deformed("xzzx", distance, z_distance, np.array([_UNCHANGED, _HADAMARD]))


def xy(distance: int, z_distance: int | None = None) -> StabilizerCode:
    """Return the [[d², 1, d]] XY code: `rotated`, with Y in place of Z in every check.

    Under pure dephasing, a square one of odd d fails as the repetition code of d² qubits does.
    """
    return _deformed("xy", distance, z_distance, np.array([_Z_TO_Y, _Z_TO_Y]))


def _deformed(family: str, first: int, second: int | None, gates: IntArray) -> StabilizerCode:
    """Apply one gate to the qubits on the black squares of a chessboard, and one to the white."""
    dx, dz = checked_sides(family, first, second)
    refuse_huge(family, dx * dz)
    twin = rotated(dx, dz)
    frame = gates[points(range(dx), range(dz)).sum(axis=1) % 2]
    return StabilizerCode(
        out_of_frame(twin.checks, frame),
        logicals=out_of_frame(twin.logicals, frame),
        name=rectangle_name(family, dx, dz),
        distance=twin.distance,
        coordinates=twin.coordinates,
    )
