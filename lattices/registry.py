"""Codes by their command-line names."""

import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import NamedTuple

from lattices.families import color, products, small, subsystem, surface, tailored, tori
from lattices.stabilizer_code import StabilizerCode


class Family(NamedTuple):
    """A constructor, and the size of its codes.

    Attributes:
        distances: how many it can take: 0 for a single code, 2 for rectangles.
        density, dimension: a large code has about density · d^dimension qubits.
    """

    construct: Callable[..., StabilizerCode]
    distances: int
    density: float = 1
    dimension: int = 2


FAMILIES = {
    "repetition": Family(surface.repetition, 1, dimension=1),
    "planar": Family(surface.planar, 2, density=2),
    "rotated": Family(surface.rotated, 2),
    "xzzx": Family(tailored.xzzx, 2),
    "xy": Family(tailored.xy, 2),
    "toric": Family(surface.toric, 2, density=2),
    "toric-triangular": Family(tori.toric_triangular, 1, density=3),
    "toric-honeycomb": Family(tori.toric_honeycomb, 1, density=3),
    "toric-3d": Family(tori.toric_3d, 1, density=3, dimension=3),
    "color": Family(color.color, 1, density=3 / 4),
    "color-488": Family(color.color_488, 1, density=1 / 2),
    "bacon-shor": Family(subsystem.bacon_shor, 2),
    "five-qubit": Family(small.five_qubit, 0),
    "steane": Family(small.steane, 0),
    "shor": Family(small.shor, 0),
    "leung": Family(small.leung, 0),
    "bb72": Family(products.bb72, 0),
    "bb144": Family(products.bb144, 0),
}


def build(name: str, distance: int | str | None = None) -> StabilizerCode:
    """Return the code of this name and distance. A rectangular distance is written "5x7".

    >>> build("rotated", "3x5")
    <CSSCode rotated-3x5 [[15, 1, 3]]>
    >>> build("steane")
    <CSSCode steane [[7, 1, 3]]>
    """
    family = _family(name)
    sizes = _sizes(distance)
    if family.distances == 0:
        code = family.construct()
        if sizes not in ([], [code.distance]):
            raise ValueError(
                f"The {name} code has distance {code.distance}, not {distance}. "
                "Leave the distance out."
            )
        return code
    if not sizes:
        raise ValueError(f"{name} is a family of codes. Give a distance as well, such as 5.")
    if len(sizes) > family.distances:
        raise ValueError(
            f"The distance is {distance}, but {name} codes are not rectangular. Give one number."
        )
    return family.construct(*sizes)


def estimated_qubits(name: str, distance: int | str) -> int:
    """Return about how many qubits a code of a family has, without building it.

    >>> estimated_qubits("planar", 1001)
    2004002
    """
    family, sizes = _family(name), _sizes(distance)
    if not family.distances:
        return family.construct().n
    return round(family.density * math.prod((sizes * 3)[: family.dimension]))


def _family(name: str) -> Family:
    spelling = name.lower().replace("_", "-").replace("colour", "color")
    if spelling not in FAMILIES:
        hint = "".join(
            f" Did you mean {near}?" for near in get_close_matches(spelling, FAMILIES, 1)
        )
        raise ValueError(
            f"There is no code named {name!r}.{hint} Choose from {', '.join(FAMILIES)}."
        )
    return FAMILIES[spelling]


def _sizes(distance: int | str | None) -> list[int]:
    if distance is None:
        return []
    match = re.fullmatch(r"(-?\d{1,30})(?:[xX×](\d{1,30}))?", str(distance).strip())
    if not match:
        raise ValueError(
            f"The distance is {distance!r}. Give a whole number, or two for a rectangle, as in 5x7."
        )
    return [int(size) for size in match.groups() if size]
