"""Noise of which the hardware reports something in each shot: erasures, and analog readout."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import FloatArray
from css_decoders.noise.pauli import IndependentXZ, PauliNoise, checked_rates

# The shift that is a logical Pauli of a square GKP qubit.
GKP_SPACING = math.sqrt(math.pi)
# A Gaussian is below the rounding error of its peak beyond so many standard deviations.
_REACH = 8.6
_WIDEST = 10


class HeraldedNoise(ABC):
    """Pauli noise whose rates change with the shot, and are known."""

    _made_from: tuple[ArrayLike | None, dict[str, ArrayLike]]

    @abstractmethod
    def averaged(self) -> PauliNoise:
        """Return the noise as it looks to a decoder that ignores what each shot reports."""


class Erasure(HeraldedNoise):
    """Each qubit is erased with probability q, on top of any Pauli `noise`.

    An erased qubit has I, X, Y or Z with probability 1/4 each, and the decoder is told which
    qubits those are. `q` is a number, or an array with one for each qubit.

    >>> Erasure(0.4).averaged().probabilities(1)
    array([[0.7, 0.1, 0.1, 0.1]])
    """

    def __init__(self, q: ArrayLike, noise: PauliNoise | None = None) -> None:
        if not isinstance(noise, PauliNoise | None):
            raise ValueError(
                f"Erasures go on top of Pauli noise, not of {type(noise).__name__}. Choose, say, "
                "bit flips, or twirl the channel first."
            )
        (self.q,) = checked_rates(erasure=q)
        self.noise = noise or PauliNoise(0, 0, 0)
        self._made_from = (q if noise is None else None, {})

    def averaged(self) -> PauliNoise:
        q, *rates = checked_rates(
            erasure=self.q, px=self.noise.px, py=self.noise.py, pz=self.noise.pz
        )
        return PauliNoise(*((1 - q) * rate + q / 4 for rate in rates))

    def __repr__(self) -> str:
        return f"Erasure({self.q.tolist()}, {self.noise!r})"


class GKP(HeraldedNoise):
    """Square GKP qubits, with both quadratures shifted by a Gaussian of standard deviation sigma.

    Each shift is corrected to the nearest multiple of √π, and an odd multiple is an X or a Z. The
    decoder is told the remainder. `sigma` is a number, or an array with one for each qubit.

    >>> print(f"{GKP(0.5).averaged().probabilities(1)[0, [1, 3]].sum():.4f}")
    0.0763
    """

    def __init__(self, sigma: ArrayLike) -> None:
        self.sigma: FloatArray = np.array(sigma, dtype=np.float64)
        if self.sigma.ndim > 1 or not ((self.sigma >= 0) & (self.sigma <= _WIDEST)).all():
            raise ValueError(
                f"sigma is {sigma!r:.60}. Give a standard deviation from 0 to {_WIDEST}, such as "
                "0.5, or one for each qubit."
            )
        self._made_from = (sigma, {})

    def averaged(self) -> PauliNoise:
        from scipy.special import ndtr

        odd = np.arange(1, self._farthest + 2, 2)
        with np.errstate(divide="ignore"):
            step = GKP_SPACING / self.sigma[..., None]
        return IndependentXZ(2 * (ndtr((0.5 - odd) * step) - ndtr((-0.5 - odd) * step)).sum(-1))

    def flip_rates(self, remainders: FloatArray) -> FloatArray:
        """Return the probability of an odd multiple, for (shots, qubits, 2) remainders."""
        scale = -0.5 / np.maximum(self.sigma[..., None] ** 2, 1e-200)
        by_parity = [np.ones_like(remainders), np.zeros_like(remainders)]
        for multiple in range(-self._farthest, self._farthest + 1):
            if shift := multiple * GKP_SPACING:
                by_parity[multiple % 2] += np.exp(scale * shift * (shift + 2 * remainders))
        return by_parity[1] / (by_parity[0] + by_parity[1])

    @property
    def _farthest(self) -> int:
        """The largest multiple that adds anything beside the nearest odd one."""
        return math.ceil(_REACH * float(self.sigma.max()) / GKP_SPACING) + 1

    def __repr__(self) -> str:
        return f"GKP({self.sigma.tolist()})"
