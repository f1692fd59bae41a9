"""Sums over shots, and the estimates and errors that follow from them."""

import math
from typing import NamedTuple

# With fewer expected failures than this, syndromes not yet seen could outweigh all that were.
_FEW_FAILURES = 10


class Tally(NamedTuple):
    """Sums over shots of one quantity's score, which lies in [0, 1] for a decoder.

    Stores keep the fields by position, so a new one goes last.

    Attributes:
        shots: the shots, syndromes or rare-event replicas that were scored.
        weight: 1 for each sampled shot that is kept and for each replica, and its probability for
            each enumerated syndrome.
        total, squares: of the weighted scores. The score of a replica is its estimate.
        difference, difference_squares: of the score minus that of ML with the true noise.
        close_calls: the shots in which an ML student chose between classes that rounding can
            hardly tell apart.
        samples: the weighted shots in all replicas; zero for any other sampling.
        sample_squares: the sum of (weight × score)² over those.
        unmixed: the replicas whose chains failed their check of mixing.
    """

    shots: int = 0
    weight: float = 0.0
    total: float = 0.0
    squares: float = 0.0
    difference: float = 0.0
    difference_squares: float = 0.0
    failures: int = 0
    impossible: int = 0
    unconverged: int = 0
    convergence: float = 0.0
    seconds: float = 0.0
    close_calls: int = 0
    samples: int = 0
    sample_squares: float = 0.0
    unmixed: int = 0

    def plus(self, other: "Tally") -> "Tally":
        """Return the tally of both sets of shots."""
        return Tally._make(a + b for a, b in zip(self, other, strict=True))

    @property
    def mean(self) -> float:
        return self.total / self.weight

    @property
    def stderr(self) -> float:
        return _stderr(self.total, self.squares, self.weight)

    @property
    def difference_stderr(self) -> float:
        return _stderr(self.difference, self.difference_squares, self.weight)

    @property
    def rare(self) -> bool:
        return self.total < _FEW_FAILURES


def binomial_interval(failures: int, shots: int) -> tuple[float, float]:
    """Return the 95% Clopper-Pearson interval of a rate.

    >>> [round(end, 4) for end in binomial_interval(0, 1000)]
    [0.0, 0.0037]
    """
    from scipy.special import betaincinv

    successes = shots - failures
    low = betaincinv(failures, successes + 1, 0.025) if failures else 0
    high = betaincinv(failures + 1, successes, 0.975) if successes else 1
    return float(low), float(high)


def _stderr(total: float, squares: float, count: float) -> float:
    return math.sqrt(max(squares - total**2 / count, 0) / (count * max(count - 1, 1)))
