"""What the sweeps of each shot must show, beyond agreeing with each other.

Sweeps can all miss the best error, if its faults cancel each other's checks: it then lags behind
the best state until the last of them comes. Two things outside the sweeps expose that. The error
that they found instead is far heavier than the checks that fired call for, and a witness may
outweigh it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.engines.beam.bias import bias_of
from css_decoders.problems.outcomes import Outcomes, rarity_of
from numba_kernels.beam.bound import Incidence, least_weights

# Where faults are commoner than this, the width limits a list before the depth does.
_LEAST_RARITY = 4.5
# A better error lags by up to this many times the excess weight of the one that was found.
_LAG_PER_EXCESS, _LONGEST_LAG = 2.0, 200.0
# One that lags far cancels checks, so it and what was found exceed the bound by most of a fault.
_LEAST_EXCESS = 0.85
# Faults that meet by chance cause an excess of this many times the density of events.
_CHANCE_EXCESS = 2.0
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class SweepFloor:
    """Each array has an entry for each shot. A weight is minus the log of odds.

    Attributes:
        rarity: the weight of a typical fault under the shot's own rates, plus their bias.
        bias: the nats by which those rates are uneven.
        least_weight: a lower bound on that of any error that explains the shot.
        chance: the share of an error's weight by which it usually exceeds that bound.
        witness_weight: that of an error known to explain the shot, or infinity.
    """

    rarity: FloatArray
    bias: FloatArray
    least_weight: FloatArray
    chance: FloatArray
    witness_weight: FloatArray

    @classmethod
    def of(
        cls, outcomes: Outcomes, odds: FloatArray, syndromes: BitArray, witness: FloatArray | None
    ) -> Self:
        """Return the floor for (1 or shots, outcomes) odds, and the log odds of any witnesses."""
        shots, by_check = len(syndromes), outcomes.by_check
        incidence = Incidence(by_check.indptr.astype(np.uint32), by_check.indices.astype(np.uint32))
        least = np.zeros(shots)
        with np.errstate(divide="ignore"):
            least_weights(incidence, -np.log(odds), syndromes, np.zeros(odds.shape[1]), least)
        events = np.where(odds < 0.5, odds, 0) @ np.diff(outcomes.checks.indptr)
        bias = np.broadcast_to(bias_of(outcomes, odds), shots)
        return cls(
            np.maximum(rarity_of(odds), _LEAST_RARITY) + bias,
            bias,
            least,
            np.broadcast_to(_CHANCE_EXCESS * events / max(syndromes.shape[1], 1), shots),
            np.full(shots, np.inf) if witness is None else -witness,
        )

    def lag(self, shots: IntArray, weight: FloatArray) -> FloatArray:
        """Return how far behind the best state a better error may fall, given the weight found."""
        with np.errstate(invalid="ignore"):
            excess = weight * (1 - self.chance[shots]) - self.least_weight[shots]
        rarity = self.rarity[shots]
        suspect = np.isfinite(excess) & (excess > _LEAST_EXCESS * (rarity - self.bias[shots]))
        return np.where(suspect, np.clip(_LAG_PER_EXCESS * excess, rarity, _LONGEST_LAG), rarity)

    def shortfall(self, shots: IntArray, weight: FloatArray) -> FloatArray:
        """Return the share of a witness's probability by which all that was found falls short."""
        with np.errstate(invalid="ignore"):
            lead = np.fmax(weight * (1 - _ROUNDING) - self.witness_weight[shots] - _ROUNDING, 0)
        return np.asarray(-np.expm1(-lead))
