"""What a run is about: codes under a noise, or circuits. It makes the tasks of any rates."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from css_decoders.experiments.running.stopping import checked_integer
from css_decoders.experiments.tasks.method import Method
from css_decoders.experiments.tasks.task import Task

Rounds: TypeAlias = int | Literal["d"] | None

# A rate that any sensible noise allows, for questions that do not depend on it.
ANY_RATE = 0.001


@dataclass(frozen=True, kw_only=True)
class Subject(ABC):
    """All that defines a run's points, besides their rates.

    Attributes:
        rounds: of measurement, or "d" for as many as the distance.
        students: fixed noises for decoders to assume, by name.
        student_rates: rates for decoders to assume, of the same noise unless another is named.
        metadata: labels for every row.
    """

    rounds: Rounds = None
    students: Mapping[str, Any] = field(default_factory=dict)
    student_rates: Sequence[float] = ()
    metadata: Mapping[str, Any] = field(default_factory=dict)

    @abstractmethod
    def tasks(self, rates: Sequence[float] | None, method: Method) -> Iterator[Task]:
        """Yield a task for each point. There are no rates if the subject has its own."""

    @abstractmethod
    def check_rate(self, p: float) -> None:
        """Raise ValueError if the noise has no such rate."""

    @property
    @abstractmethod
    def swept(self) -> bool:
        """Whether it is a function of the rate."""

    @property
    @abstractmethod
    def distances(self) -> list[int | None]:
        """The distance of each code or circuit."""

    @property
    def parameter(self) -> str:
        """What the rate stands for."""
        return "p"

    @property
    def repeats_rounds(self) -> bool:
        """Whether checks are measured over time, which brings thresholds far down."""
        return True

    def by_variant(self, p: float = ANY_RATE) -> "list[Subject]":
        """Return a subject for each variant of the noise, as it is at p."""
        return [self]

    def allows(self, p: float) -> bool:
        """Return whether a search may sample it at p."""
        try:
            self.check_rate(p)
        except ValueError:
            return False
        return p >= 0

    def rounds_at(self, distance: int | None) -> int | None:
        """Return the number of rounds for one distance."""
        if self.rounds != "d":
            return None if self.rounds is None else checked_integer("rounds", self.rounds, least=1)
        if distance is None:
            raise ValueError('Rounds are "d", but there is no known distance. Give a number.')
        return distance
