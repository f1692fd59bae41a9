"""Coherent rotations by an uncertain angle, which are a Pauli flip followed by a fixed rotation."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import FloatArray
from css_decoders.noise.angles import (
    reduce_discrete,
    reduce_scipy,
    uniform_flip_rate,
    von_mises_flip_rate,
)
from css_decoders.noise.files import read_real_numbers
from css_decoders.noise.kraus import PAULIS, KrausNoise
from css_decoders.noise.pauli import BitFlip, PauliNoise, PhaseFlip, checked_rates


class Rotation(KrausNoise):
    """e^{iθP} on each qubit, for P = X or Z, averaged over the angle θ in radians.

    Whatever the distribution of θ, the average is a flip P with probability p̃ ≤ 1/2 followed by
    e^{iφP}. `Rotation(angle)` is a fixed rotation; the class methods build the rest. Parameters
    are numbers, or arrays with one for each qubit, and so are the attributes.

    Attributes:
        angle: φ = ½ atan2(2t, Δ), from −π/2 to π/2.
        flip_rate: p̃ = (1 − √(Δ² + 4t²)) / 2.

    >>> noise = Rotation.gaussian(0.3, 0.2)
    >>> print(f"{noise.angle:.4f} {noise.flip_rate:.4f} {noise.twirled_rate:.4f}")
    0.3000 0.0384 0.1191
    """

    def __init__(self, angle: ArrayLike, *, flip_rate: ArrayLike = 0.0, axis: str = "X") -> None:
        if str(axis).upper() not in ("X", "Z"):
            raise ValueError(
                f"The axis is {axis!r}, but only rotations about X or Z reduce to one kind of "
                "flip. Give 'X' or 'Z', or describe the channel by KrausNoise."
            )
        self.axis = axis.upper()
        turn, rate = _same_length(_real("angle", angle), checked_rates(flip_rate=flip_rate)[0])
        # A certain flip is a quarter turn, so a rate above 1/2 has an equivalent below it.
        turn = np.where(rate > 0.5, turn + np.pi / 2, turn)
        self.angle: FloatArray = turn - np.pi * np.round(turn / np.pi)
        self.flip_rate: FloatArray = np.minimum(rate, 1 - rate)
        super().__init__(self._operators())

    @classmethod
    def gaussian(cls, mean: ArrayLike, sigma: ArrayLike, *, axis: str = "X") -> "Rotation":
        """θ is normal with standard deviation sigma."""
        return cls(mean, flip_rate=-np.expm1(-2 * _width("sigma", sigma) ** 2) / 2, axis=axis)

    @classmethod
    def uniform(cls, mean: ArrayLike, half_width: ArrayLike, *, axis: str = "X") -> "Rotation":
        """θ is uniform from mean − half_width to mean + half_width."""
        return cls(mean, flip_rate=uniform_flip_rate(_width("half_width", half_width)), axis=axis)

    @classmethod
    def von_mises(cls, mean: ArrayLike, kappa: ArrayLike, *, axis: str = "X") -> "Rotation":
        """θ has a density proportional to exp(kappa cos(θ − mean))."""
        concentration = _width("kappa", kappa, allow_infinity=True)
        return cls(mean, flip_rate=von_mises_flip_rate(concentration), axis=axis)

    @classmethod
    def discrete(
        cls, angles: ArrayLike, weights: ArrayLike | None = None, *, axis: str = "X"
    ) -> "Rotation":
        """θ is one of `angles`, of shape (samples,) or (samples, qubits).

        `weights` has shape (samples,), is equal by default and need not sum to one.
        """
        samples = np.atleast_1d(_real("angles", angles, dimensions=2))
        odds = np.ones(len(samples)) if weights is None else _width("weights", weights)
        if odds.shape != (len(samples),) or not odds.any():
            raise ValueError(
                f"There are {len(samples)} angles, and {odds.size} weights that sum to "
                f"{odds.sum():g}. Give one weight for each angle, not all zero."
            )
        angle, rate = reduce_discrete(samples, odds / odds.sum())
        return cls(angle, flip_rate=rate, axis=axis)

    @classmethod
    def from_distribution(cls, distribution: Any, *, axis: str = "X") -> "Rotation":
        """θ follows a SciPy distribution, or a list of them with one for each qubit."""
        if isinstance(distribution, list | tuple):
            angle, rate = np.reshape([reduce_scipy(each) for each in distribution], (-1, 2)).T
        else:
            angle, rate = reduce_scipy(distribution)
        return cls(angle, flip_rate=rate, axis=axis)

    @classmethod
    def from_file(cls, path: str | Path, *, axis: str = "X") -> "Rotation":
        """θ is one of the measured angles in a text or .npy file.

        A single line or column serves all qubits. A table has one column for each qubit.
        """
        return cls.discrete(read_real_numbers(path), axis=axis)

    @property
    def delta(self) -> FloatArray:
        """Δ = ⟨cos²θ⟩ − ⟨sin²θ⟩."""
        return (1 - 2 * self.flip_rate) * np.cos(2 * self.angle)

    @property
    def t(self) -> FloatArray:
        """t = ⟨sin θ cos θ⟩."""
        return (0.5 - self.flip_rate) * np.sin(2 * self.angle)

    @property
    def twirled_rate(self) -> FloatArray:
        """⟨sin²θ⟩, the flip rate after a Pauli twirl. It is at least p̃."""
        coherent: FloatArray = np.sin(self.angle) ** 2
        return self.flip_rate + (1 - 2 * self.flip_rate) * coherent

    def undone(self) -> PauliNoise:
        """Return the flip of rate p̃ that is left, exactly, once e^{−iφP} is applied."""
        return self._flip(self.flip_rate)

    def twirled(self, *, undo_angle: ArrayLike = 0.0) -> PauliNoise:
        """Return the flip left by rotating back by `undo_angle` and then twirling."""
        return self._flip(rotated_back(self, undo_angle).twirled_rate)

    def _flip(self, rate: FloatArray) -> PauliNoise:
        return BitFlip(rate) if self.axis == "X" else PhaseFlip(rate)

    def _operators(self) -> ArrayLike:
        pauli = PAULIS[1 if self.axis == "X" else 2]
        angle, rate = self.angle[..., None, None], self.flip_rate[..., None, None]
        unitary = np.cos(angle) * np.eye(2) + 1j * np.sin(angle) * pauli
        return np.stack([np.sqrt(1 - rate) * unitary, np.sqrt(rate) * unitary @ pauli], axis=-3)

    def __repr__(self) -> str:
        return (
            f"Rotation({self.angle.tolist()}, flip_rate={self.flip_rate.tolist()}, "
            f"axis={self.axis!r})"
        )


class CompensatedRotation(Rotation):
    """A rotation that the hardware may first turn back by `undo_angle`, its guess at the angle."""

    def __init__(self, rotation: Rotation, undo_angle: ArrayLike) -> None:
        vars(self).update(vars(rotation))
        self.undo_angle = undo_angle


def per_qubit(noise: Rotation, qubits: int) -> tuple[FloatArray, FloatArray]:
    """Return the (qubits,) angles and flip rates of a rotation on a code."""
    if noise.angle.ndim and len(noise.angle) != qubits:
        raise ValueError(
            f"The rotation has angles for {len(noise.angle)} qubits, but the code has {qubits}. "
            "Give one angle for each qubit, or a single one for all."
        )
    return np.broadcast_to(noise.angle, qubits), np.broadcast_to(noise.flip_rate, qubits)


def rotated_back(noise: Rotation, undo_angle: ArrayLike) -> Rotation:
    """Return what is left of a rotation once e^{−i·undo_angle·P} is applied."""
    angle, undone = _same_length(noise.angle, _real("undo_angle", undo_angle))
    return Rotation(angle - undone, flip_rate=noise.flip_rate, axis=noise.axis)


def _real(
    name: str, value: ArrayLike, *, dimensions: int = 1, allow_infinity: bool = False
) -> FloatArray:
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} is {value!r}, not a number. Give a number or an array; a SciPy distribution "
            "goes to Rotation.from_distribution."
        ) from None
    if array.ndim > dimensions or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}. Give one value, or one for each qubit.")
    wrong = array[np.isnan(array) if allow_infinity else ~np.isfinite(array)]
    if wrong.size:
        raise ValueError(f"{name} = {wrong[0]} is not finite. Give a finite number.")
    return array


def _width(name: str, value: ArrayLike, *, allow_infinity: bool = False) -> FloatArray:
    array = _real(name, value, allow_infinity=allow_infinity)
    if (array < 0).any():
        raise ValueError(f"{name} = {array.min()} is negative. Give 0 or more.")
    return array


def _same_length(first: FloatArray, second: FloatArray) -> tuple[FloatArray, ...]:
    if first.ndim and second.ndim and len(first) != len(second):
        raise ValueError(
            f"One parameter of the rotation has {len(first)} values and another {len(second)}. "
            "Give one for each qubit, or a single number for all."
        )
    return tuple(np.broadcast_arrays(first, second))
