"""When a point has had enough shots, and when a run would be too long to start."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from css_decoders.errors import UnsupportedError
from css_decoders.experiments.features import Feature
from css_decoders.results.tally import Tally
from css_decoders.results.text import duration

DEFAULT_SHOTS = 10_000
_OPEN_ENDED_SHOTS = 10**8
_LARGEST_INTEGER = 2**63 - 1
_LONGEST_RUN_SECONDS = 30 * 86_400
# No sampler and decoder together are quicker, for each fault and for each error that occurs.
_LEAST_SECONDS_PER_FAULT = 2e-10
_LEAST_SECONDS_PER_ERROR = 5e-8


@dataclass(frozen=True, kw_only=True)
class Stop:
    """Stop at `shots`, or sooner once every decoder has `failures` or has `relative_error`."""

    shots: int
    failures: int | None = None
    relative_error: float | None = None
    shots_given: bool = True

    def __post_init__(self) -> None:
        vars(self)["shots"] = checked_integer("shots", self.shots, least=1)
        if self.failures is not None:
            checked_integer("failures", self.failures, least=1)
        if self.relative_error is not None and not 0 < self.relative_error < 1:
            raise ValueError(
                f"The relative error is {self.relative_error}. Give a fraction between 0 and 1, "
                "such as 0.01 for 1%."
            )

    @classmethod
    def at(
        cls,
        shots: int | None,
        failures: int | None = None,
        relative_error: float | None = None,
    ) -> Self:
        """Return the rule for a user's options. The default yields to any other target."""
        targeted = failures is not None or relative_error is not None
        default = _OPEN_ENDED_SHOTS if targeted else DEFAULT_SHOTS
        return cls(
            shots=default if shots is None else shots,
            failures=failures,
            relative_error=relative_error,
            shots_given=shots is not None,
        )

    @property
    def features(self) -> set[Feature]:
        """The targets that the user gave."""
        given = {
            Feature.SHOTS: self.shots_given or self.relative_error is not None,
            Feature.FAILURES: self.failures is not None,
        }
        return {feature for feature, is_given in given.items() if is_given}

    @property
    def may_end_early(self) -> bool:
        return self.failures is not None or self.relative_error is not None

    @property
    def fewest_shots(self) -> float:
        """Roughly the shots that a point takes if its decoders fail as often as any do."""
        for_error = 0.1 / self.relative_error / self.relative_error if self.relative_error else None
        return min(filter(None, (self.shots, self.failures, for_error)))

    def satisfied(self, decoder: Tally) -> bool:
        """Return whether one decoder has met a target other than the shots, or never will."""
        if self.failures is not None and decoder.failures >= self.failures:
            return True
        if self.relative_error is not None and decoder.is_frozen:
            return True
        if self.relative_error is None or (
            not decoder.has_mixed if decoder.samples else decoder.rare
        ):
            return False
        return decoder.stderr <= self.relative_error * decoder.mean


def least_seconds(*, faults: int, errors: float, shots: float) -> float:
    """Return a time that no engine beats, from the faults and the mean errors of a shot."""
    return (_LEAST_SECONDS_PER_FAULT * faults + _LEAST_SECONDS_PER_ERROR * errors) * shots


def refuse_endless(seconds: float, workers: int) -> None:
    """Raise if so much processor time is too long to wait for."""
    if seconds / workers > _LONGEST_RUN_SECONDS:
        raise UnsupportedError(
            f"This run would take about {duration(seconds / workers)} or more on {workers} "
            "workers. Ask for fewer shots (a run with a store can be extended), or use a cluster."
        )


def checked_integer(name: str, value: float, *, least: int) -> int:
    """Return a whole number that a store can hold, even one written as 1e6."""
    numeric = isinstance(value, int | float | np.integer) and least <= value <= _LARGEST_INTEGER
    if not numeric or value % 1:
        raise ValueError(f"{name} is {value!r}. Give a whole number from {least} to below 2**63.")
    return int(value)
