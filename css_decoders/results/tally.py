"""Sums over shots, and the estimates and errors that follow from them."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

# With fewer expected failures than this, syndromes not yet seen could outweigh all that were.
_FEW_FAILURES = 10
_FEWEST_REPLICAS = 20
_FEWEST_EFFECTIVE_REPLICAS = 10
_FEWEST_EFFECTIVE_SAMPLES = 100

Z_95 = 1.959964


class Diagnostics(NamedTuple):
    """What ML's posteriors and the model predict for some shots, beside what occurred.

    Attributes:
        fired, expected: for each detector, the shots in which it fired, and the model's mean.
        shots, failures, predicted, variance: for each bin, its shots, ML's mistakes in them, and
            the mean and variance of that count according to the posteriors.
        corrected, flipped, wrong: for each observable, the shots in which ML predicted a flip,
            those in which one was recorded, and those in which the two differ.
    """

    fired: Sequence[float] = ()
    expected: Sequence[float] = ()
    shots: Sequence[float] = ()
    failures: Sequence[float] = ()
    predicted: Sequence[float] = ()
    variance: Sequence[float] = ()
    corrected: Sequence[float] = ()
    flipped: Sequence[float] = ()
    wrong: Sequence[float] = ()

    def plus(self, other: "Diagnostics") -> "Diagnostics":
        """Return the sums over both sets of shots."""
        if not any(other):
            return self
        return Diagnostics._make(
            [a + b for a, b in zip_longest(*pair, fillvalue=0)]
            for pair in zip(self, other, strict=True)
        )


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
        upper, upper_squares: of the upper bound of a measure that is only bracketed. `total` and
            `squares` are then those of the lower one.
        diagnostics: of ML on recorded shots.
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
    upper: float = 0.0
    upper_squares: float = 0.0
    diagnostics: Diagnostics = Diagnostics()

    @classmethod
    def from_stored(cls, sums: Sequence[Any]) -> "Tally":
        """Return the tally of a store's list, in which JSON has made lists of all tuples."""
        fields: Any = (Diagnostics(*each) if isinstance(each, list) else each for each in sums)
        return cls(*fields)

    def plus(self, other: "Tally") -> "Tally":
        """Return the tally of both sets of shots."""
        pairs: Any = zip(self, other, strict=True)
        return Tally._make(a.plus(b) if isinstance(a, Diagnostics) else a + b for a, b in pairs)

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
    def upper_end(self) -> "Tally":
        """The tally of a bracket's upper bound."""
        return self._replace(total=self.upper, squares=self.upper_squares)

    @property
    def rare(self) -> bool:
        return self.total < _FEW_FAILURES

    @property
    def is_frozen(self) -> bool:
        """Whether most replicas' chains failed to mix, which more replicas cannot mend."""
        return self.shots >= _FEWEST_REPLICAS and 2 * self.unmixed > self.shots

    @property
    def has_mixed(self) -> bool:
        """Whether the chains mixed, and no few replicas or samples carry the estimate.

        (Σx)²/Σx² is the number of equal terms that would be as informative as the terms x.
        """
        return (
            self.shots >= _FEWEST_REPLICAS
            and not self.is_frozen
            and self.total**2 > _FEWEST_EFFECTIVE_REPLICAS * self.squares
            and self.total**2 > _FEWEST_EFFECTIVE_SAMPLES * self.sample_squares
        )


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


def chance_of_gap(count: float, mean: float, variance: float) -> float:
    """Return Bennett's bound on the chance that independent events stray so far from their mean.

    Unlike a normal tail, it holds however few events there are.
    """
    gap = abs(count - mean) / (variance := max(variance, 1e-15))
    return min(1.0, 2 * math.exp(-variance * ((1 + gap) * math.log1p(gap) - gap)))


def _stderr(total: float, squares: float, count: float) -> float:
    return math.sqrt(max(squares - total**2 / count, 0) / (count * max(count - 1, 1)))
