"""What every way of sampling offers. Its defaults are those of independent shots."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple, Self

from css_decoders.experiments.features import Feature
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import Scorer
from css_decoders.experiments.sources.base import Shots, Source
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import DIRECT, Row
from css_decoders.results.tally import Tally


class Assuming(NamedTuple):
    """A scorer, and the noise that it assumes."""

    scorer: Scorer
    assumed: Source


class Sampling(ABC):
    """Which shots a task is scored on. It goes to the worker with every batch.

    Attributes:
        label: the `sampling` of its rows.
        features: by which `features.CONFLICTS` says what it does not go with.
        seeded: whether the seed selects its shots.
        needs_posterior: whether it needs the true posterior, even for baselines alone.
        needs_evidence: whether that posterior must come with p(s).
        estimator: that of all its rows, or "" to leave each scorer its best one.
        unit: what a span counts.
    """

    label: ClassVar[str]
    features: ClassVar[frozenset[Feature]] = frozenset()
    seeded: ClassVar[bool] = True
    needs_posterior: ClassVar[bool] = False
    needs_evidence: ClassVar[bool] = False
    estimator: ClassVar[str] = ""
    unit: ClassVar[str] = "shot"

    @abstractmethod
    def shots(self, inferences: Inferences, seed: int, span: range) -> Shots:
        """Return the shots of one chunk."""

    def planned(self, inferences: Inferences, decoders: Sequence[Assuming]) -> Self:
        """Return it as fitted to one task, or raise UnsupportedError."""
        return self

    def for_batch(self, span: range) -> "Sampling":
        """Return all that a worker needs for these shots."""
        return self

    def stop(self, wanted: Stop) -> Stop:
        """Return the user's stopping rule, in its own units."""
        return wanted

    def largest_chunk(self, teacher: Source) -> int:
        """Return the most units that are scored at once: a power of two."""
        return teacher.block_size

    def cost(self, of_scoring: float) -> float:
        """Return the seconds a unit, given those of scoring one shot."""
        return of_scoring

    def check_duration(self, seconds: float) -> None:
        """Raise UnsupportedError if a task that takes so long is better done another way."""
        return

    def offers(self, measure: Scorer) -> bool:
        """Return whether it can estimate a measure."""
        return True

    def identity(self, usual: RowIdentity, scorer: Scorer) -> RowIdentity:
        """Return a row's identity with all that decides these shots besides the noise and seed."""
        return replace(usual, settings=usual.settings | {"sampling": self.label})

    def row(self, identity: RowIdentity, tally: Tally) -> Row:
        """Return the row of a tally, or raise AccuracyError if it cannot be right."""
        return identity.row(tally)

    @property
    def portable(self) -> bool:
        """Whether it can be sent to a worker."""
        return True


class DirectSampling(Sampling):
    """Independent shots of the true noise."""

    label = DIRECT

    def shots(self, inferences: Inferences, seed: int, span: range) -> Shots:
        return inferences.teacher.shots(seed, span)

    def identity(self, usual: RowIdentity, scorer: Scorer) -> RowIdentity:
        return usual
