"""From sums over shots to a row: the estimate, its error, and the reasons to doubt it."""

import json
import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

from css_decoders.results.rows import (
    DISAGREES,
    EXACT,
    MEASURES,
    NEAR_RESOLUTION,
    POSTERIOR,
    RARE,
    ROOT_PURITY,
    Row,
)

# With fewer expected failures than this, syndromes not yet seen could outweigh all that were.
_FEW_FAILURES = 10
_RESOLUTION_MARGIN = 100
# The check is repeated after every batch of every point, so each must be this unlikely to misfire.
_FALSE_ALARM = 1e-10


class Tally(NamedTuple):
    """Sums over shots of one quantity's score, which lies in [0, 1] for a decoder.

    A sampled shot has weight 1, and an enumerated syndrome has its probability. `difference` is
    the score minus that of ML with the true noise. `close_calls` counts the shots in which an ML
    student chose between classes that rounding can hardly tell apart.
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

    def plus(self, other: "Tally") -> "Tally":
        """Return the tally of both sets of shots."""
        return Tally._make(a + b for a, b in zip(self, other, strict=True))

    @property
    def mean(self) -> float:
        return self.total / self.weight

    @property
    def stderr(self) -> float:
        return _stderr(self.total, self.squares, self.shots)

    @property
    def rare(self) -> bool:
        return self.total < _FEW_FAILURES


@dataclass(frozen=True, kw_only=True)
class RowIdentity:
    """Everything that one row depends on, apart from the seed and the shots. Stores keep it.

    Attributes:
        labels: the fields of the row that do not change with the shots.
        teacher, student: the digests of the true and the assumed noise.
        teacher_engine: the engine of the teacher's posterior, or "" if there is none.
        options: those given to the engines, if one is approximate.
        resolution: the smallest value that the engines tell from zero.
        syndromes: how many an exact sum has.
    """

    labels: dict[str, Any]
    teacher: str
    student: str
    teacher_engine: str
    options: dict[str, int]
    resolution: float
    syndromes: int | None

    @cached_property
    def description(self) -> str:
        """The fields as canonical JSON."""
        return json.dumps(asdict(self), sort_keys=True)

    @property
    def quantity(self) -> str:
        return str(self.labels["quantity"])

    @property
    def estimator(self) -> str:
        return str(self.labels["estimator"])

    def disagrees(self, tally: Tally) -> bool:
        """Return whether the count is too far from the posterior average to be chance.

        Given the syndromes, failures are independent with the scores as their probabilities, so
        Bennett's inequality bounds the chance of any gap, however few failures there are.
        """
        if self.estimator != POSTERIOR or self.quantity in MEASURES:
            return False
        variance = max(tally.total - tally.squares, 0) + tally.shots * max(self.resolution, 1e-15)
        gap = abs(tally.failures - tally.total) / variance
        return variance * ((1 + gap) * math.log1p(gap) - gap) > -math.log(_FALSE_ALARM / 2)

    def row(self, tally: Tally) -> Row:
        """Return the row of a tally."""
        sampled, decoder = self.estimator != EXACT, self.quantity not in MEASURES
        fields = dict(self.labels)
        if decoder and sampled:
            fields["seconds_per_shot"] = tally.seconds / tally.shots
            low, high = binomial_interval(tally.failures, tally.shots)
            fields |= {"failures": tally.failures, "low": low, "high": high}
        if decoder and self.teacher_engine:
            spread = _stderr(tally.difference, tally.difference_squares, tally.shots)
            fields["difference"] = tally.difference / tally.weight
            fields["difference_stderr"] = spread if sampled else 0.0
        if self.labels["approximate"] and tally.convergence:
            fields["convergence"] = tally.convergence / tally.shots
        return Row(
            **fields,
            value=tally.mean,
            stderr=tally.stderr if sampled else 0.0,
            shots=tally.shots,
            unconverged=tally.unconverged,
            impossible=tally.impossible,
            flags=self._flags(tally),
            metadata=dict(self.options),
        )

    def _flags(self, tally: Tally) -> tuple[str, ...]:
        # The root purity tends to 1 where everything else tends to 0.
        if self.quantity == ROOT_PURITY:
            tally = tally._replace(total=max(tally.weight - tally.total, 0))
        raised = {
            RARE: self.estimator != EXACT and tally.rare,
            NEAR_RESOLUTION: tally.mean < _RESOLUTION_MARGIN * self.resolution
            or 2 * tally.close_calls > tally.shots,
            DISAGREES: self.disagrees(tally),
        }
        return tuple(flag for flag, applies in raised.items() if applies)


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


def _stderr(total: float, squares: float, shots: int) -> float:
    return math.sqrt(max(squares - total**2 / shots, 0) / (shots * max(shots - 1, 1)))
