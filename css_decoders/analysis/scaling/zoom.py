"""Choosing the next rates to sample around a crossing."""

import math
from typing import NamedTuple

from css_decoders.analysis.scaling.ansatz import NoThresholdError
from css_decoders.analysis.scaling.crossing_fit import best_fit
from css_decoders.analysis.scaling.curves import Crossing, Curves


class Region(NamedTuple):
    """Where curves cross, and the change in p over which the largest code's odds grow by e."""

    centre: float
    width: float


def critical_region(curves: Curves, crossing: Crossing) -> Region:
    """Return the region of a fit or, failing that, of the rates around the crossing."""
    try:
        ansatz, _ = best_fit(curves, crossing)
    except NoThresholdError:
        return Region(crossing.p, (crossing.high - crossing.low) / 2)
    return Region(ansatz.threshold, ansatz.width)


def round_step(step: float) -> float:
    """Return the nearest 0.01·2**k. Grids of such steps nest, so they share their rates."""
    return math.ldexp(0.01, round(math.log2(step / 0.01)))


def rates_around(centre: float, step: float, *, each_side: int) -> list[float]:
    """Return the multiple of `step` nearest the centre, and its neighbours on each side.

    >>> rates_around(0.1092, 0.005, each_side=2)
    [0.1, 0.105, 0.11, 0.115, 0.12]
    """
    middle = round(centre / step)
    return [float(f"{(middle + k) * step:.12g}") for k in range(-each_side, each_side + 1)]
