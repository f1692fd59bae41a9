"""How wide each sweep of a shot is, and when the sweeps agree well enough to stop.

Depths, gaps and growths are natural logarithms. Depths grow with each shot's `rarity` and `lag`,
which `floor.py` gives.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray
from css_decoders.engines.stages import RESOLVED_GAP

DEFAULT_WIDTH = 2048
# A shot that no rung settles has still converged if its error is at most this.
TOLERANCE = 0.05
# Sweeps go on until the error is below this, unless the likeliest class is all that is wanted.
_AIM = 0.01
# To resolve a gap takes a depth this much greater, and a gap that changes by no more than this.
_HEADROOM, _STEADY_GAP, _STEADY_LARGE_GAP = 6.5, 0.25, 1.0
# A prediction is clear at this gap, if the sweeps are this close.
_CLEAR_GAP, _CLEAR_DISTANCE, _CLEAR_GROWTH = 3.0, 0.1, 0.5
# No informed sweep has a depth under this, so just the rest of a lag is added.
_LAG_COVERED = 4.0


@dataclass(frozen=True)
class Rung:
    """One sweep. Successive rungs run in opposite directions, so that they fail differently.

    Attributes:
        width: the most states that it keeps.
        depth: how far it keeps any below the best score, beyond the weight of a typical fault.
        informed: whether belief propagation looks ahead for it, or the rates alone.
    """

    width: int
    depth: float
    informed: bool = True

    def depth_for(self, rarity: FloatArray, lag: FloatArray) -> FloatArray:
        """Return each shot's whole depth. The quickest sweeps are too narrow to gain by more."""
        extra = np.maximum(lag - rarity - _LAG_COVERED, 0) if self.informed else 0
        return np.asarray(rarity + self.depth + extra)


@dataclass(frozen=True)
class Agreement:
    """How the latest sweep of each shot compares with those before it.

    Attributes:
        distance: the total variation between their posteriors.
        growth: the size of the log ratio of their total weights.
        gap, earlier_gap: the log odds of the two likeliest classes, with that sweep and without.
        reach: how far the deepest sweep saw beyond a typical fault, where it was shallowest.
        alive: whether any sweep got through.
        witness_gap: an estimate from outside the sweeps, or zero.
    """

    distance: FloatArray
    growth: FloatArray
    gap: FloatArray
    earlier_gap: FloatArray
    reach: FloatArray
    alive: BoolArray
    witness_gap: FloatArray

    @property
    def error(self) -> FloatArray:
        """From 0 to 1: the distance, or a tenth of the growth if that is more."""
        return np.minimum(np.maximum(self.distance, self.growth / 10), 1)


@dataclass(frozen=True)
class Ladder:
    """The rungs, and the rule that says which shots need no further one."""

    rungs: list[Rung]
    settled: Callable[[Agreement, Rung], BoolArray]


def posterior_ladder(width: int) -> Ladder:
    """Return the sweeps that find the posterior, and any gap that is not large."""
    strict = strictness(width)

    def settled(seen: Agreement, rung: Rung) -> BoolArray:
        with np.errstate(invalid="ignore"):
            change = np.abs(seen.gap - seen.earlier_gap)
        # A list that the width cut short may have lost most of the second class, or all of it.
        far = np.maximum(seen.reach + 1.5, seen.witness_gap) >= RESOLVED_GAP
        confirmed = (change <= _STEADY_LARGE_GAP) & (rung.depth >= RESOLVED_GAP + _HEADROOM)
        large = (seen.gap >= RESOLVED_GAP) & (far | confirmed)
        resolved = (change <= _STEADY_GAP) & (seen.gap + _HEADROOM <= rung.depth)
        return (seen.error <= _AIM * strict) & (large | resolved)

    first = [Rung(64, 7.5), Rung(128, 9.5), Rung(256, 15)]
    return Ladder(_up_to(width, first), settled)


def prediction_ladder(width: int) -> Ladder:
    """Return the sweeps that find the likeliest class."""
    strict = strictness(width)

    def settled(seen: Agreement, _: Rung) -> BoolArray:
        close = (seen.distance <= _CLEAR_DISTANCE) & (seen.growth <= _CLEAR_GROWTH * strict)
        # Near a tie, the sweeps have to agree closely enough to tell which side it is on.
        aim = strict * np.clip(seen.gap / 20, _AIM / 2, 3 * _AIM)
        return close & (seen.gap * strict >= _CLEAR_GAP) | (seen.error <= aim)

    first = 2 * [Rung(16, 0, informed=False)] + 2 * [Rung(64, 4)]
    return Ladder(_up_to(width, [*first, Rung(128, 6)]), settled)


def likelihood_ladder(width: int) -> Ladder:
    """Return the sweeps that find the total weight, where there are no classes to compare."""
    aim = _AIM * strictness(width)
    first = [Rung(64, 6), Rung(128, 7)]
    return Ladder(_up_to(width, first), lambda seen, _: seen.error <= aim)


def error_ladder(width: int) -> Ladder:
    """Return the sweeps that find one likely error."""
    first = 2 * [Rung(16, 0, informed=False)] + 2 * [Rung(64, 4)]
    return Ladder(_up_to(min(width, 256), first), lambda seen, _: seen.growth <= _CLEAR_GROWTH)


def unpruned_ladder(width: int) -> Ladder:
    """Return a single sweep that keeps every state, given a width that can hold them."""
    return Ladder([Rung(width, math.inf, informed=False)], _survived)


def rescue_ladder(width: int) -> Ladder:
    """Return wider and much deeper sweeps, for shots whose lists all died out."""
    widest = max(2 * width, DEFAULT_WIDTH)
    widths = [wider for wider in (widest // 64, widest // 8) if wider > width] + [widest]
    # Each width is tried in both directions.
    return Ladder([Rung(wider, 55) for wider in widths for _ in range(2)], _survived)


def _survived(seen: Agreement, _: Rung) -> BoolArray:
    return seen.alive


def strictness(width: int) -> float:
    """A beam wider than the default is also held to a closer agreement."""
    return math.sqrt(min(DEFAULT_WIDTH / width, 1))


def _up_to(width: int, first: list[Rung]) -> list[Rung]:
    """Continue the first rungs, doubling up to a width."""
    rungs = [replace(rung, width=min(rung.width, width)) for rung in first]
    while rungs[-1].width < width:
        rungs.append(Rung(min(2 * rungs[-1].width, width), rungs[-1].depth + 1))
    return rungs
