"""From the state that a sweep leaves on its chords to the weight of each class."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray, class_bits
from css_decoders.engines.free_fermion.front import Sweep
from css_decoders.engines.free_fermion.graph import MAX_CLASS_BITS
from css_decoders.errors import UnsupportedError
from lattices import gf2


@dataclass(frozen=True, eq=False)
class HomologySectors:
    """A partition of the sets of chords such that Pfaffians can weigh each piece.

    A Pfaffian counts a set of chords with the sign (−1)^crossings. A sector fixes the observables
    and the crossing parity with every chord; on a torus the sectors are the four homology classes.
    With suitable signs on the odds, the sign is then constant on each sector.

    Attributes:
        signs: (sectors, chords) signs of the odds in each Pfaffian.
        transform: (sectors, sectors) matrix that takes the Pfaffians to ± the sectors' weights.
        classes: (sectors,) the observables that each flips, as a bit mask.
    """

    signs: FloatArray
    transform: FloatArray
    classes: IntArray

    @classmethod
    def of(cls, sweep: Sweep) -> Self:
        crossings = _crossings(sweep.chords)
        functionals = np.vstack([class_bits(sweep.chord_labels, MAX_CLASS_BITS).T, crossings])
        basis = functionals[gf2.independent_rows(functionals)]
        if len(basis) > MAX_CLASS_BITS:
            raise UnsupportedError(
                f"The graph needs 2^{len(basis)} Pfaffians a shot, more than 2^{MAX_CLASS_BITS}: "
                "it is far from a plane or a torus. Choose another engine, or leave it on auto."
            )
        sectors = class_bits(np.arange(2 ** len(basis)), len(basis))
        members, _ = gf2.Solver(basis).solve(sectors)
        return cls(
            signs=(-1.0) ** ((sectors @ basis + _sign_correction(crossings, basis)) % 2),
            transform=(-1.0) ** (sectors @ sectors.T % 2) / len(sectors),
            classes=np.bitwise_xor.reduce(members * sweep.chord_labels, axis=1),
        )


def _crossings(chords: IntArray) -> BitArray:
    """Return (chords, chords): whether each two chords cross."""
    first, second = chords[:, 1], chords[:, 2]
    starts_inside, ends_inside = (
        (first[:, None] < end) & (end < second[:, None]) for end in (first, second)
    )
    return np.asarray(starts_inside ^ ends_inside, dtype=np.uint8)


def _sign_correction(crossings: BitArray, basis: BitArray) -> BitArray:
    """Return chords to negate so that every set in the trivial sector counts with a plus sign."""
    trivial = gf2.null_space(basis)
    # Sums of bytes overflow, but keep their parity.
    parity = ((trivial @ np.triu(crossings)) * trivial).sum(axis=1) % 2
    corrections, _ = gf2.Solver(trivial).solve(parity[None].astype(np.uint8))
    correction: BitArray = corrections[0]
    return correction
