"""A lower bound on the weight of any error that explains a syndrome."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.beam.route import Floats
from numba_kernels.jit import inlined_step, kernel


class Incidence(NamedTuple):
    """The outcomes of each check, as lists that begin at `starts`."""

    starts: NDArray[np.uint32]
    outcomes: NDArray[np.uint32]


@kernel
def least_weights(
    incidence: Incidence,
    weights: Floats,
    syndromes: NDArray[np.uint8],
    fired: Floats,
    least: Floats,
) -> None:
    """Add Σ_c min_o weight(o) / fired(o) to `least`, over the checks c that fired in each shot.

    Here o is an outcome that flips c, and fired(o) counts its checks that fired. `fired` is zeroed
    room for that, and `weights` has one row, or one for each shot.
    """
    for shot in range(len(syndromes)):
        row = min(shot, len(weights) - 1)
        _count(incidence, syndromes, shot, fired, 1.0)
        for check in range(syndromes.shape[1]):
            if syndromes[shot, check]:
                share = np.inf
                for entry in range(incidence.starts[check], incidence.starts[check + 1]):
                    outcome = incidence.outcomes[entry]
                    share = min(share, weights[row, outcome] / fired[outcome])
                least[shot] += share
        _count(incidence, syndromes, shot, fired, -1.0)


@inlined_step
def _count(
    incidence: Incidence, syndromes: NDArray[np.uint8], shot: int, fired: Floats, change: float
) -> None:
    for check in range(syndromes.shape[1]):
        if syndromes[shot, check]:
            for entry in range(incidence.starts[check], incidence.starts[check + 1]):
                fired[incidence.outcomes[entry]] += change
