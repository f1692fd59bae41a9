"""Small codes that are known by name. Every check has sign +1."""

from math import cos, pi, sin, sqrt

from lattices.css_code import CSSCode
from lattices.stabilizer_code import StabilizerCode


def five_qubit() -> StabilizerCode:
    """Return the perfect [[5, 1, 3]] code, whose checks are XZZXI and three cyclic shifts of it."""
    return StabilizerCode(
        ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"],
        logicals=["XXXXX", "ZZZZZ"],
        name="five-qubit",
        distance=3,
        coordinates=[(sin(2 * pi * qubit / 5), cos(2 * pi * qubit / 5)) for qubit in range(5)],
    )


def steane() -> CSSCode:
    """Return Steane's [[7, 1, 3]] code. Column j of hx and of hz is j + 1 in binary."""
    hamming = _rows("0001111", "0110011", "1010101")
    side = _rows("1110000")
    top = sqrt(3)
    triangle = [(0, 0), (2, 0), (1, 0), (1, top), (0.5, top / 2), (1.5, top / 2), (1, top / 3)]
    return CSSCode(
        hamming, hamming, lx=side, lz=side, name="steane", distance=3, coordinates=triangle
    )


def shor() -> CSSCode:
    """Return Shor's [[9, 1, 3]] code, with six Z checks of weight 2."""
    return CSSCode(
        _rows("111111000", "000111111"),
        _rows("110000000", "011000000", "000110000", "000011000", "000000110", "000000011"),
        lx=_rows("111000000"),
        lz=_rows("100100100"),
        name="shor",
        distance=3,
        coordinates=[(qubit % 3, qubit // 3) for qubit in range(9)],
    )


def leung() -> CSSCode:
    """Return the [[4, 1, 2]] code for amplitude damping, with checks XXXX, ZZII and IIZZ."""
    return CSSCode(
        _rows("1111"),
        _rows("1100", "0011"),
        lx=_rows("1100"),
        lz=_rows("1010"),
        name="leung",
        distance=2,
        coordinates=[(0, 0), (1, 0), (0, 1), (1, 1)],
    )


def _rows(*rows: str) -> list[list[int]]:
    return [[int(bit) for bit in row] for row in rows]
