"""From the classes that independent chains visited to a posterior, and how far to trust it."""

from dataclasses import dataclass

import numpy as np

from css_decoders.arrays import FloatArray, IntArray
from numba_kernels.lanes import LANES

MAX_ERROR = 0.05
# Replicas that must come from hottest to coldest while the chains are recorded, on average a chain.
MIN_ARRIVALS = 2


@dataclass(frozen=True, eq=False)
class SampledPosterior:
    """The posterior of one shot.

    Attributes:
        words: (classes, words) the visited classes.
        p: (classes,) the share of the samples in each.
        error: half the sum of the standard errors of p, so on the scale of a total variation.
        converged: whether the chains both agree and keep renewing themselves.
        floor: the most probability that a class which was not visited is expected to have.
    """

    words: FloatArray
    p: FloatArray
    error: float
    converged: bool
    floor: float = 1.0


class Visits:
    """How often each chain has given each sample: whether it is forbidden, and its class."""

    def __init__(self, outputs: int) -> None:
        self._samples: FloatArray = np.empty((0, outputs))
        self._counts: FloatArray = np.empty((0, LANES))
        self._arrivals = 0.0

    def add(self, samples: FloatArray, arrivals: FloatArray) -> None:
        """Count (sweeps, 1 + words, chains) samples, as `SpinModel.read` gives them."""
        rows = samples.transpose(0, 2, 1).reshape(-1, samples.shape[1])
        known = len(self._samples)
        self._samples, slot = _distinct_rows(np.vstack([self._samples, rows]))
        cells = slot[known:].reshape(-1, LANES) * LANES + np.arange(LANES)
        counts = np.bincount(cells.ravel(), minlength=len(self._samples) * LANES).astype(float)
        counts.reshape(-1, LANES)[slot[:known]] += self._counts
        self._counts = counts.reshape(-1, LANES)
        self._arrivals += arrivals.mean()

    def estimate(self) -> SampledPosterior:
        allowed = self._samples[:, 0] == 0
        if not allowed.any():
            # The best guess left is the likeliest class of those that were forbidden.
            return SampledPosterior(
                self._samples[[self._counts.sum(1).argmax()], 1:], np.ones(1), 1.0, False
            )
        words, counts = self._samples[allowed, 1:], self._counts[allowed]
        p, lengths = counts.sum(axis=1) / counts.sum(), counts.sum(axis=0)
        if not lengths.all():
            return SampledPosterior(words, p, 1.0, False)
        residuals = (counts - p[:, None] * lengths) / lengths.mean()
        error = residuals.std(axis=1, ddof=1).sum() / np.sqrt(LANES) / 2
        # Chains that all stay in one class show no spread, but cannot resolve less than one sample.
        error = float(np.clip(error, 1 / counts.sum(), 1))
        converged = error <= MAX_ERROR and self._arrivals >= MIN_ARRIVALS
        # Samples are correlated, but each replica that comes from the hottest is a fresh draw.
        draws = LANES * self._arrivals * counts.sum() / self._counts.sum()
        return SampledPosterior(words, p, error, converged, floor=1 / (1 + draws))


def _distinct_rows(rows: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the distinct rows and the place of each row among them, faster than unique(axis=0)."""
    first, slot = np.zeros(1, dtype=np.int64), np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        rank = np.unique(column, return_inverse=True)[1]
        _, first, slot = np.unique(slot * len(rows) + rank, return_index=True, return_inverse=True)
    return rows[first], slot
