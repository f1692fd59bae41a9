"""How wide each sweep of a shot is, and when the sweeps agree well enough to stop.

Depths, gaps and growths are natural logarithms. They scale with `rarity`, the log odds against a
typical fault: the rarer faults are, the further a good state may fall before it proves itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray

DEFAULT_WIDTH = 2048
# A shot that no rung settles has still converged if its error is at most this.
TOLERANCE = 0.05
# Sweeps go on until the error is below this, unless the likeliest class is all that is wanted.
_AIM = 0.01
# Gaps up to here are resolved. That takes a depth this much greater, and a gap that stays put.
_RESOLVED_GAP, _HEADROOM, _STEADY_GAP = 8.5, 6.5, 0.25
# A prediction is clear at this gap, if the sweeps are this close.
_CLEAR_GAP, _CLEAR_DISTANCE, _CLEAR_GROWTH = 3.0, 0.1, 0.5


@dataclass(frozen=True)
class Rung:
    """One sweep. Successive rungs run in opposite directions, so that they fail differently.

    Attributes:
        width: the most states that it keeps.
        depth: how far below the best score it keeps any.
        informed: whether belief propagation looks ahead for it, or the rates alone.
    """

    width: int
    depth: float
    informed: bool = True


@dataclass(frozen=True)
class Agreement:
    """How the latest sweep of each shot compares with those before it.

    Attributes:
        distance: the total variation between their posteriors.
        growth: the size of the log ratio of their total weights.
        gap, earlier_gap: the log odds of the two likeliest classes, with that sweep and without.
        margin: the line over the best score, where the deepest sweep was shallowest.
    """

    distance: FloatArray
    growth: FloatArray
    gap: FloatArray
    earlier_gap: FloatArray
    margin: FloatArray

    @property
    def error(self) -> FloatArray:
        """From 0 to 1: the distance, or a tenth of the growth if that is more."""
        return np.minimum(np.maximum(self.distance, self.growth / 10), 1)


@dataclass(frozen=True)
class Ladder:
    """The rungs, and the rule that says which shots need no further one."""

    rungs: list[Rung]
    settled: Callable[[Agreement, Rung], BoolArray]


def posterior_ladder(width: int, rarity: float) -> Ladder:
    """Return the sweeps that find the posterior, and any gap that is not large."""
    strictness = _strictness(width)

    def settled(seen: Agreement, rung: Rung) -> BoolArray:
        unseen_gap = -np.log(seen.margin) - rarity
        large = np.where(seen.gap < math.inf, seen.gap, unseen_gap + 1.5) >= _RESOLVED_GAP
        steady = np.isclose(seen.gap, seen.earlier_gap, rtol=0, atol=_STEADY_GAP)
        resolved = steady & (seen.gap + _HEADROOM + rarity <= rung.depth)
        return (seen.error <= _AIM * strictness) & (large | resolved)

    first = [Rung(64, rarity + 7.5), Rung(128, rarity + 9.5), Rung(256, rarity + 15)]
    return Ladder(_up_to(width, first), settled)


def prediction_ladder(width: int, rarity: float) -> Ladder:
    """Return the sweeps that find the likeliest class."""
    strictness = _strictness(width)

    def settled(seen: Agreement, _: Rung) -> BoolArray:
        close = (seen.distance <= _CLEAR_DISTANCE) & (seen.growth <= _CLEAR_GROWTH * strictness)
        # Near a tie, the sweeps have to agree closely enough to tell which side it is on.
        aim = strictness * np.clip(seen.gap / 20, _AIM / 2, 3 * _AIM)
        return close & (seen.gap * strictness >= _CLEAR_GAP) | (seen.error <= aim)

    first = 2 * [Rung(16, rarity, informed=False)] + 2 * [Rung(64, rarity + 4)]
    return Ladder(_up_to(width, [*first, Rung(128, rarity + 6)]), settled)


def likelihood_ladder(width: int, rarity: float) -> Ladder:
    """Return the sweeps that find the total weight, where there are no classes to compare."""
    aim = _AIM * _strictness(width)
    first = [Rung(64, rarity + 6), Rung(128, rarity + 7)]
    return Ladder(_up_to(width, first), lambda seen, _: seen.error <= aim)


def unpruned_ladder(width: int) -> Ladder:
    """Return a single sweep that keeps every state, given a width that can hold them."""
    return Ladder([Rung(width, math.inf, informed=False)], _survived)


def rescue_ladder(width: int) -> Ladder:
    """Return wider and much deeper sweeps, for shots whose lists all died out."""
    widest = max(2 * width, DEFAULT_WIDTH)
    widths = [wider for wider in (widest // 64, widest // 8) if wider > width] + [widest]
    # Each width is tried in both directions.
    return Ladder([Rung(wider, 60) for wider in widths for _ in range(2)], _survived)


def _survived(seen: Agreement, _: Rung) -> BoolArray:
    return seen.margin < 1


def _strictness(width: int) -> float:
    """A beam wider than the default is also held to a closer agreement."""
    return math.sqrt(min(DEFAULT_WIDTH / width, 1))


def _up_to(width: int, first: list[Rung]) -> list[Rung]:
    """Continue the first rungs, doubling up to a width."""
    rungs = [replace(rung, width=min(rung.width, width)) for rung in first]
    while rungs[-1].width < width:
        rungs.append(Rung(min(2 * rungs[-1].width, width), rungs[-1].depth + 1))
    return rungs
