"""Choose the temperatures, from how the sites would behave if no check bound them."""

import numpy as np

from css_decoders.arrays import FloatArray, IntArray, SparseArray

# Neighbouring rungs differ by this many standard deviations of the energy.
_SPACING = 1.0
# On the hottest rung, even the heaviest move joins distributions that overlap this much.
_OVERLAP = 0.4
_GRID_POINTS = 100


def choose_betas(energies: FloatArray, outcomes: SparseArray) -> FloatArray:
    """Return inverse temperatures that fall from 1.

    `energies` is (sites, 4). `outcomes` is (moves, 4 · sites), with a one where a move adds that
    outcome to that site.
    """
    highest = energies[np.isfinite(energies)].max(initial=1)
    grid = np.geomspace(1, 0.01 / highest, _GRID_POINTS)
    spreads = []
    for beta in grid:
        weights = np.exp(-beta * energies)
        p = weights / weights.sum(axis=1, keepdims=True)
        spreads.append(_energy_spread(p, energies))
        if (outcomes @ _log_overlaps(p).ravel()).min(initial=0) > np.log(_OVERLAP):
            break
    grid = grid[: len(spreads)]
    steps = -np.diff(grid) * (np.array(spreads[1:]) + spreads[:-1]) / 2
    distance = np.concatenate([[0], steps.cumsum()])
    rungs = int(np.ceil(distance[-1] / _SPACING))
    return np.concatenate(
        [[1], np.interp(np.linspace(0, distance[-1], rungs + 1)[1:], distance, grid)]
    )


def _energy_spread(p: FloatArray, energies: FloatArray) -> float:
    finite = np.where(p > 0, energies, 0)
    deviations = finite - (p * finite).sum(axis=1, keepdims=True)
    return float(np.sqrt((p * deviations**2).sum()))


def _log_overlaps(p: FloatArray) -> FloatArray:
    """Return (sites, 4) log Σ √(p(x)·p(x ^ outcome))."""
    shifted: IntArray = np.arange(4) ^ np.arange(4)[:, None]
    overlaps = np.sqrt(p[:, None, :] * p[:, shifted]).sum(axis=2)
    log_overlaps: FloatArray = np.log(np.maximum(overlaps, 1e-300))
    return log_overlaps
