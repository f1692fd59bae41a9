"""How far some noise is from even circuit noise, on which the depths of the sweeps were measured.

There a missing fault seldom matters, since a few common ones can stand in for it. Other noise
upsets that in three ways, and each makes the right state fall further behind the best:

- Small faults may be rare, as X is among Y errors, and then have no stand-in.
- The common faults may be the large ones, so that a state that lacks one has many open checks.
- There may be few faults for each check, as when only Y occurs, or only data qubits fail.
"""

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray, IntArray
from css_decoders.problems.outcomes import Outcomes, rarity_of

SOME_BIAS, STRONG_BIAS = 1.0, 4.0

# In circuits, small faults are on average up to this many nats rarer than the typical fault.
_USUAL_SPREAD, _NATS_PER_SPREAD = 2.0, 4.0
# The faults that occur flip up to this many more checks than the average fault.
_USUAL_SURPLUS, _NATS_PER_SURPLUS = 0.2, 5.0
# There are at least this many faults for each check.
_USUAL_DENSITY, _NATS_PER_LACK = 8.0, 0.6
_MOST_NATS = 8.0


def bias_of(outcomes: Outcomes, odds: FloatArray) -> FloatArray:
    """Return the nats of depth that each row of odds needs beyond that of a circuit."""
    possible, sizes = odds > 0, np.diff(outcomes.checks.indptr)
    size = odds @ sizes / np.maximum(odds.sum(axis=1), np.finfo(float).tiny)
    with np.errstate(divide="ignore"):
        rarer = np.minimum(-np.log(odds) - rarity_of(odds)[:, None], _MOST_NATS)
    spread = _mean(rarer, possible & (sizes <= np.rint(size)[:, None]))
    surplus = size - _mean(np.broadcast_to(sizes, odds.shape), possible)
    density = possible.sum(axis=1) / max(outcomes.checks.shape[0], 1)
    nats = (
        _NATS_PER_SPREAD * (spread - _USUAL_SPREAD),
        _NATS_PER_SURPLUS * (surplus - _USUAL_SURPLUS),
        _NATS_PER_LACK * (_USUAL_DENSITY - density),
    )
    return np.asarray(np.clip(np.max(nats, axis=0), 0, _MOST_NATS))


def _mean(values: FloatArray | IntArray, counted: BoolArray) -> FloatArray:
    return np.asarray(values.sum(axis=1, where=counted) / np.maximum(counted.sum(axis=1), 1))
