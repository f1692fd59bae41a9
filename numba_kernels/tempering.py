"""Parallel tempering of spins with energy Σ coupling · spin, eight independent chains at a time.

A move flips a fixed set of spins. Each chain has one replica at each of several inverse
temperatures, and `replicas[rung]` holds their spins as ±1, followed by the rows ENERGY and FRESH.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import kernel, step
from numba_kernels.lanes import (
    LaneArray,
    Lanes,
    any_lane,
    keep_rolled,
    load,
    multiply_add,
    rows_from,
    splat,
    store,
    where,
)

Floats = NDArray[np.float64]
Counter = NDArray[np.uint64]

# Offsets after the last spin. FRESH is 1 from a visit to the hottest rung to one to the coldest.
ENERGY, FRESH, EXTRA_ROWS = range(3)

# A move that costs nothing must sometimes be refused, or sweeps in a fixed order could cycle.
_WILLINGNESS = 0.875
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


class SpinSystem(NamedTuple):
    """Move m flips the spins `flipped[bounds[m] : bounds[m + 1]]`."""

    couplings: Floats
    bounds: NDArray[np.uint32]
    flipped: NDArray[np.uint32]


@kernel
def temper(
    system: SpinSystem,
    betas: Floats,
    replicas: LaneArray,
    counter: Counter,
    thresholds: LaneArray,
    readout: Floats,
    records: LaneArray,
    arrivals: LaneArray,
) -> None:
    """Fill the (sweeps, outputs, 8) records with readout · the coldest spins after each sweep.

    `betas` falls from the coldest rung to the hottest. `counter` is the (1,) state of the random
    numbers, and `thresholds` is scratch with a row for each move and each rung. The (1, 8)
    `arrivals` count the replicas that come all the way from hottest to coldest.
    """
    spins, moves = len(system.couplings), len(system.bounds) - 1
    for sweep in range(len(records)):
        for rung in range(len(betas)):
            draw_thresholds(thresholds, moves, counter)
            metropolis_sweep(system, betas[rung], replicas[rung], thresholds)
        draw_thresholds(thresholds, len(betas), counter)
        # Even and odd pairs take turns, so a replica tends to keep its direction.
        for rung in range(sweep % 2, len(betas) - 1, 2):
            slack = load(thresholds, rung) / (betas[rung] - betas[rung + 1])
            _exchange(replicas[rung], replicas[rung + 1], spins + ENERGY, slack)
        store(replicas[-1], spins + FRESH, 1.0)
        store(arrivals, 0, load(arrivals, 0) + load(replicas[0], spins + FRESH))
        store(replicas[0], spins + FRESH, 0.0)
        for output in range(len(readout)):
            store(records[sweep], output, _dot(readout[output], replicas[0]))


@step
def metropolis_sweep(
    system: SpinSystem, beta: float, spins: LaneArray, thresholds: LaneArray
) -> None:
    """Try each move once, and make it in the lanes where β·ΔE is below its threshold."""
    energy_row = len(system.couplings) + ENERGY
    energy = load(spins, energy_row)
    for move in range(len(system.bounds) - 1):
        entries = range(system.bounds[move], system.bounds[move + 1])
        held = splat(0.0)
        for entry in entries:
            keep_rolled()
            spin = system.flipped[entry]
            held = multiply_add(system.couplings[spin], load(spins, spin), held)
        accepted = held * (-2 * beta) < load(thresholds, move)
        if not any_lane(accepted):
            continue
        energy = energy - where(accepted, held + held, 0.0)
        sign = where(accepted, -1.0, 1.0)
        for entry in entries:
            keep_rolled()
            spin = system.flipped[entry]
            store(spins, spin, sign * load(spins, spin))
    store(spins, energy_row, energy)


@step
def _exchange(cold: LaneArray, hot: LaneArray, energy_row: int, slack: Lanes) -> None:
    """Swap two replicas in the lanes where the hotter has less than `slack` more energy."""
    accepted = load(hot, energy_row) - load(cold, energy_row) < slack
    for row in range(len(cold)):
        a, b = load(cold, row), load(hot, row)
        store(cold, row, where(accepted, b, a))
        store(hot, row, where(accepted, a, b))


@step
def _dot(weights: Floats, spins: LaneArray) -> Lanes:
    total = splat(0.0)
    for spin in range(len(weights)):
        total = multiply_add(weights[spin], load(spins, spin), total)
    return total


@step
def draw_thresholds(thresholds: LaneArray, rows: int, counter: Counter) -> None:
    """Fill some rows with exponential variates, of which one in eight is -inf instead."""
    flat, start = rows_from(thresholds, 0), counter[0]
    count = rows * thresholds.shape[1]
    for index in range(count):
        u = _uniform(start + np.uint64(index)) * (1 / _WILLINGNESS)
        threshold = -_log(u)
        flat[index] = threshold if u < 1 else -np.inf
    counter[0] = start + np.uint64(count)


@step
def _uniform(count: np.uint64) -> float:
    """Return that member of the SplitMix64 sequence, as a number in (0, 1)."""
    z = count * _GOLDEN
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return (float(z >> np.uint64(12)) + 0.5) * 2.0**-52


@step
def _log(x: float) -> float:
    """Return log x to 1e-9. Unlike a call to the library, this vectorises.

    With x = m·2**e and m between √½ and √2, log m = 2 artanh((m - 1) / (m + 1)).
    """
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    m = np.int64(bits - (exponent << 52)).view(np.float64)
    z = (m - 1) / (m + 1)
    y = z * z
    series = z * (2 + y * (2 / 3 + y * (2 / 5 + y * (2 / 7 + y * (2 / 9)))))
    return float(exponent * math.log(2) + series)
