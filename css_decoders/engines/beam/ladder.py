"""How wide each sweep of a shot is, and when the sweeps agree well enough to stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray

DEFAULT_WIDTH = 2048
# A shot has converged if its error is at most this.
TOLERANCE = 0.05


@dataclass(frozen=True)
class Rung:
    """One sweep. Successive rungs run in opposite directions, so that they fail differently.

    Attributes:
        width: the most states that it keeps.
        depth: how far below the best state, in log score, it keeps any.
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
        gap: the log odds of the two likeliest classes, by all sweeps together.
    """

    distance: FloatArray
    growth: FloatArray
    gap: FloatArray

    @property
    def error(self) -> FloatArray:
        """From 0 to 1: the distance, or a tenth of the growth if that is more."""
        return np.minimum(np.maximum(self.distance, self.growth / 10), 1)


@dataclass(frozen=True)
class Ladder:
    """The rungs, and the rule that says which shots need no further one."""

    rungs: list[Rung]
    settled: Callable[[Agreement], BoolArray]


def posterior_ladder(width: int) -> Ladder:
    tolerance = 0.01 * _strictness(width)
    first = [Rung(128, 12), Rung(128, 12)]
    return Ladder(_up_to(width, first), lambda seen: seen.error <= tolerance)


def prediction_ladder(width: int) -> Ladder:
    strictness = _strictness(width)

    def settled(seen: Agreement) -> BoolArray:
        clear = (
            (seen.growth <= 0.5 * strictness) & (seen.gap * strictness >= 3) & (seen.distance < 0.1)
        )
        return clear | (seen.error <= 0.01 * strictness)

    first = [Rung(16, 5, informed=False)] * 2 + [Rung(64, 8)] * 2
    return Ladder(_up_to(width, first), settled)


def unpruned_ladder(width: int) -> Ladder:
    """Return a single sweep that keeps every state, given a width that can hold them."""
    return Ladder([Rung(width, math.inf, informed=False)], lambda seen: seen.gap >= 0)


def rescue_ladder(width: int) -> Ladder:
    """Return wider sweeps, for shots whose lists all died out."""
    widest = max(4 * width, DEFAULT_WIDTH)
    widths = [wider for step in range(1, 7) if (wider := width * 4**step) <= widest]
    rungs = [Rung(wider, 40, informed) for wider in widths for informed in (True, False)]
    return Ladder(rungs, lambda seen: seen.growth < math.inf)


def _strictness(width: int) -> float:
    """A wider beam than the default is also held to a closer agreement."""
    return math.sqrt(min(DEFAULT_WIDTH / width, 1))


def _up_to(width: int, first: list[Rung]) -> list[Rung]:
    """Continue the first rungs, doubling up to a width."""
    rungs = [Rung(min(rung.width, width), rung.depth, rung.informed) for rung in first]
    while rungs[-1].width < width:
        rungs.append(Rung(min(2 * rungs[-1].width, width), max(rungs[-1].depth + 1, 10)))
    return rungs
