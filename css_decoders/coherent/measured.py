"""Shots of a rotated code: syndromes, amplitudes, and the logical rotation that is left."""

from numbers import Integral

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from css_decoders.arrays import BitArray, ComplexArray, FloatArray, class_bits, class_numbers
from css_decoders.coherent.parts import RotatedPart, flips_about
from css_decoders.coherent.sampler import BornShots, RotationSampler
from css_decoders.decoding.posterior import refuse_large_table
from css_decoders.errors import UnsupportedError
from css_decoders.noise.rotation import Rotation
from lattices import StabilizerCode, gf2


def measure_rotation(
    code: StabilizerCode, noise: Rotation, *, shots: int, seed: int | None = None
) -> "MeasuredRotation":
    """Rotate every qubit of a code, then measure every check, and return what each shot leaves.

    The syndromes follow the Born rule for a maximally mixed logical state. The code must be a
    planar graph, or narrow enough for a trellis; any other raises `UnsupportedError`.

    >>> import lattices
    >>> shots = measure_rotation(lattices.repetition(3), Rotation(0.1), shots=1, seed=0)
    >>> shots.syndromes.tolist(), shots.logical_angles().round(5).tolist()
    ([[0, 0]], [[-0.00101]])
    """
    if not isinstance(noise, Rotation):
        raise TypeError(
            f"The noise is a {type(noise).__name__}, not a rotation. Pass one such as "
            "Rotation(0.1) or Rotation.gaussian(0.1, 0.05)."
        )
    if not isinstance(shots, Integral) or shots < 1:
        raise ValueError(f"shots = {shots!r}. Give a whole number from 1.")
    sampler = RotationSampler(flips_about(code, noise.axis), noise)
    drawn = sampler.sample(np.random.default_rng(seed), shots)
    return MeasuredRotation(sampler, drawn, code.k, noise.axis)


class MeasuredRotation:
    """Shots from `measure_rotation`.

    If the angle has a spread, each shot also drew flips, and its amplitudes and angles are those
    given the flips. They tell what happened, but a decoder could not know them.

    Attributes:
        syndromes: (shots, checks) uint8 bits, the Z checks and then the X checks, as a `Decoder`
            takes them.
    """

    def __init__(self, sampler: RotationSampler, drawn: BornShots, k: int, axis: str) -> None:
        self.syndromes: BitArray = drawn.syndromes
        self._parts = list(zip(sampler.parts, drawn.amplitudes, strict=True))
        self._pure, self._k, self._first = sampler.pure, k, k * "XZ".index(axis)

    def amplitudes(self) -> ComplexArray:
        """Return (shots, 2**k) unit vectors: the amplitude of each class, up to a shot's phase.

        Bit i of a class says whether logical qubit i is flipped about the rotation's axis. A
        correction for class ℓ has an entanglement infidelity of 1 − |amplitude[ℓ]|².
        """
        refuse_large_table(2 * len(self.syndromes), self._k)
        bits = class_bits(np.arange(1 << self._k), self._k)
        table = np.ones((len(self.syndromes), len(bits)), dtype=np.complex128)
        untouched = np.ones(self._k, dtype=bool)
        for part, amplitudes in self._parts:
            logicals = part.observables - self._first
            table *= amplitudes[:, class_numbers(bits[:, logicals])]
            untouched[logicals] = False
        table[:, bits[:, untouched].any(axis=1)] = 0
        return table

    def logical_angles(self, predictions: ArrayLike | None = None) -> FloatArray:
        """Return (shots, k) angles φ in (−π/2, π/2]: a correction leaves e^{iφP} on each logical.

        `predictions` are (shots, 2k) bits from `Decoder.decode_batch`. The default is the likeliest
        class, which leaves |φ| ≤ π/4. Raises `UnsupportedError` if the code leaves no rotation.
        """
        chosen = None if predictions is None else self._checked(predictions)
        if chosen is None and not self._pure:
            raise ValueError(
                "The angle has a spread, so the likeliest class would rest on flips that no "
                "decoder sees. Pass a decoder's predictions for the syndromes."
            )
        angles = np.zeros((len(self.syndromes), self._k))
        if chosen is not None:
            angles += chosen * np.pi / 2
        for part, amplitudes in self._parts:
            if part.observables.size:
                _refuse_unless_rotation(part)
                (logical,) = part.observables - self._first
                flip = np.abs(amplitudes).argmax(axis=1) if chosen is None else chosen[:, logical]
                kept, other = np.where(flip, amplitudes.T[::-1], amplitudes.T)
                sine, cosine = 2 * (other * kept.conj()).imag, abs(kept) ** 2 - abs(other) ** 2
                angles[:, logical] = np.arctan2(sine + 0.0, cosine) / 2
        return angles

    def _checked(self, predictions: ArrayLike) -> BitArray:
        bits, shape = np.asarray(predictions), (len(self.syndromes), 2 * self._k)
        if bits.shape != shape or not np.isin(bits, (0, 1)).all():
            raise ValueError(
                f"The predictions have shape {bits.shape}. Give {shape} zeros and ones, as "
                "Decoder.decode_batch returns for the syndromes."
            )
        return bits[:, self._first : self._first + self._k].astype(np.uint8)


def _refuse_unless_rotation(part: RotatedPart) -> None:
    """An error of weight w has the phase i^w, so the two classes must differ in its parity."""
    checks, observables = part.flips.checks, part.flips.observables
    if len(part.observables) > 1:
        cause = f"{len(part.observables)} logical qubits share checks, and end up entangled"
    else:
        logical = observables.toarray()
        _, spanned = gf2.Solver(scipy.sparse.csr_array(checks.T)).solve([*logical, *1 - logical])
        if spanned.any():
            return
        cause = "a stabiliser has odd weight, or the logical operator has even weight"
    raise UnsupportedError(
        f"Measuring this code leaves no rotation of each logical qubit: {cause}. Use amplitudes(), "
        "or a code such as the rotated one at odd distance."
    )
