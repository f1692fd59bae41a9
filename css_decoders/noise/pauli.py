"""Pauli noise that acts on each qubit independently."""

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import FloatArray

# Three rates that should sum to one can miss it by this much through rounding.
_ROUNDING = 2 * np.finfo(np.float64).eps


class PauliNoise:
    """X, Y or Z on each qubit, exclusively, with probabilities px, py and pz.

    Each rate is a number from 0 to 1, or an array of such numbers with one for each qubit.

    >>> PauliNoise(0.1, 0.0, 0.2).probabilities(1)
    array([[0.7, 0.1, 0.2, 0. ]])
    """

    # The rate and the other arguments of a model that has one rate, for the labels of its rows.
    _made_from: tuple[ArrayLike | None, dict[str, ArrayLike]]

    def __init__(self, px: ArrayLike, py: ArrayLike, pz: ArrayLike) -> None:
        self.px, self.py, self.pz = checked_rates(px=px, py=py, pz=pz)
        total = np.max(self.px + self.py + self.pz)
        if total > 1 + _ROUNDING:
            raise ValueError(
                f"px + py + pz is {total:g}, but X, Y and Z exclude each other, so their sum is at "
                "most 1. Lower the rates, or use IndependentXZ for flips that can coincide."
            )

    def probabilities(self, qubits: int) -> FloatArray:
        """Return a (qubits, 4) table whose column x + 2z is for X^x Z^z: I, X, Z, Y."""
        if self.px.ndim and len(self.px) != qubits:
            raise ValueError(
                f"The noise has rates for {len(self.px)} qubits, but the code has {qubits}. "
                "Give one rate for each qubit, or a single number for all."
            )
        table = np.stack([self._identity(), self.px, self.pz, self.py], axis=-1)
        return np.array(np.broadcast_to(table, (qubits, 4)))

    def _identity(self) -> FloatArray:
        rest = 1 - (self.px + self.py + self.pz)
        return np.where(rest > _ROUNDING, rest, 0.0)

    def __repr__(self) -> str:
        return f"PauliNoise(px={self.px.tolist()}, py={self.py.tolist()}, pz={self.pz.tolist()})"


class BitFlip(PauliNoise):
    """X with probability p."""

    def __init__(self, p: ArrayLike) -> None:
        super().__init__(checked_rates(p=p)[0], 0, 0)
        self._made_from = (p, {})


class PhaseFlip(PauliNoise):
    """Z with probability p."""

    def __init__(self, p: ArrayLike) -> None:
        super().__init__(0, 0, checked_rates(p=p)[0])
        self._made_from = (p, {})


class Depolarizing(PauliNoise):
    """X, Y and Z, each with probability p / 3."""

    def __init__(self, p: ArrayLike) -> None:
        third = checked_rates(p=p)[0] / 3
        super().__init__(third, third, third)
        self._made_from = (p, {})


class IndependentXZ(PauliNoise):
    """X with probability px and, independently, Z with probability pz (px if left out)."""

    def __init__(self, px: ArrayLike, pz: ArrayLike | None = None) -> None:
        x, z = checked_rates(px=px, pz=px if pz is None else pz)
        self._neither = (1 - x) * (1 - z)
        super().__init__(x * (1 - z), x * z, z * (1 - x))
        self._made_from = (px if np.array_equal(x, z) else None, {})

    def _identity(self) -> FloatArray:
        return self._neither


class Biased(PauliNoise):
    """An error with probability p, with pz / (px + py) = bias and px = py.

    A bias of 1/2 is depolarizing noise, and an infinite one is a phase flip.
    """

    def __init__(self, p: ArrayLike, bias: float) -> None:
        (total,) = checked_rates(p=p)
        if not bias >= 0:
            raise ValueError(f"The bias is {bias}, but it is a ratio of rates. Give 0 or more.")
        x_or_y = total / (1 + bias)
        super().__init__(x_or_y / 2, x_or_y / 2, total - x_or_y)
        self._made_from = (p, {"bias": bias})


def checked_rates(**rates: ArrayLike) -> list[FloatArray]:
    """Return the rates as read-only arrays of one shape."""
    arrays = {name: _checked_rate(name, rate) for name, rate in rates.items()}
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"The rates differ in length: {lengths}. Give one for each qubit.")
    shape = tuple(set(lengths.values()))
    return [np.broadcast_to(array, shape) for array in arrays.values()]


def _checked_rate(name: str, rate: ArrayLike) -> FloatArray:
    try:
        array = np.array(rate, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} is {rate!r}, not a number. Give a rate from 0 to 1.") from None
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}. Give a number, or one for each qubit.")
    outside = array[~((array >= 0) & (array <= 1))]
    if outside.size:
        raise ValueError(
            f"{name} = {outside[0]} is not a probability. Give a rate from 0 to 1, such as 0.1."
        )
    return array
