"""What a row measures. Each scorer turns a chunk of shots into a tally, and pickles."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.baselines.base import BaselineFactory
from css_decoders.decoding.inference import Rates
from css_decoders.decoding.posterior import Posterior
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.tasks.sources import Source
from css_decoders.results import rows
from css_decoders.results.tally import Tally

# As a student's rate nears 1/2 its log-odds shrink exponentially with the distance, until ML takes
# them for ties. They spread over orders of magnitude, so this lies well above a tie.
_CLOSE_CALL = 1e-6
# The longest that a baseline should go without a look at Ctrl-C and at the store.
_BASELINE_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class Effort:
    """What a scorer runs for one assumed noise.

    Attributes:
        engine: the engine of its posterior, or the library of a baseline.
        cost: estimated seconds a shot, which scorers with the same `engine` may share.
        chunk: the most shots that it should take at once.
        exact: whether the posterior is exact, or None if it uses none.
        resolution: the smallest value of the quantity that it tells from zero.
    """

    engine: str
    cost: float
    chunk: float
    exact: bool | None = None
    resolution: float = 0.0


@dataclass(frozen=True)
class Scorer(ABC):
    """One quantity, by the name that its rows have.

    Attributes:
        kind: that of its rows.
        fallback: its estimator where there is no exact posterior to average over.
        uses_posterior: whether it needs a posterior whatever else is asked for.
    """

    name: str
    kind: ClassVar[str]
    fallback: ClassVar[str] = rows.TRUE_CLASS
    uses_posterior: ClassVar[bool] = True

    @abstractmethod
    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        """Return the sums of its scores."""

    def assumption(self, source: Source) -> Source:
        """Return what it assumes, when told that the noise is that of a source."""
        return source

    def effort(self, inferences: Inferences, assumed: Source) -> Effort:
        """Plan it, or raise UnsupportedError if it does not apply."""
        inference = inferences.of(assumed)
        return Effort(
            engine=inference.engine,
            cost=inference.cost,
            chunk=next(inference.chunks(inferences.teacher.block_size)).stop,
            exact=inference.exact,
            resolution=inference.resolution**self.tail_power if inference.exact else 0.0,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """What decides its scores, besides its name."""
        return {}

    @property
    def labels(self) -> dict[str, Any]:
        """The fields that it gives its rows."""
        return {"quantity": self.name, "kind": self.kind}

    @property
    def portable(self) -> bool:
        """Whether it can be sent to a worker."""
        return True

    @property
    def tail_power(self) -> float:
        """The power of a small class probability in the quantity."""
        return 1


@dataclass(frozen=True)
class Rule(Scorer):
    """Picks a class from q ∝ p**alpha. With `twirls`, p is that of the twirled noise."""

    alpha: float
    twirls: bool = False
    kind = rows.RULE

    def assumption(self, source: Source) -> Source:
        return source.twirled if self.twirls else source

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        posterior, seconds = chunk.posterior(assumed, tails=self.alpha < 1)
        scores, failed = _rule_scores(chunk, posterior, self.alpha, estimator)
        tally = chunk.decoder_tally(scores, failed, posterior.possible, seconds)
        if self.alpha == np.inf and assumed != chunk.inferences.teacher and not tally.samples:
            tally = tally._replace(close_calls=int((posterior.gap() < _CLOSE_CALL).sum()))
        return _with_convergence(tally, posterior)

    @property
    def tail_power(self) -> float:
        return min(self.alpha, 1)


@dataclass(frozen=True)
class PostSelected(Scorer):
    """ML on the shots whose gap is at least `min_gap`."""

    min_gap: float
    kind = rows.POST_SELECTED

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        posterior, seconds = chunk.posterior(assumed, tails=True)
        scores, failed = _rule_scores(chunk, posterior, np.inf, estimator)
        kept = posterior.gap() >= self.min_gap
        failures = 0 if failed is None else int(failed[kept].sum())
        tally = chunk.tally(scores, kept=kept)._replace(failures=failures, seconds=seconds)
        return _with_convergence(tally, posterior)

    @property
    def settings(self) -> dict[str, Any]:
        return {"min_gap": self.min_gap}

    @property
    def labels(self) -> dict[str, Any]:
        return super().labels | self.settings


@dataclass(frozen=True)
class Measure(Scorer):
    """The mean of a function of the true posterior, which goes as a small class's p**power."""

    function: Callable[[Posterior], FloatArray]
    power: float = 1
    kind = rows.MEASURE
    fallback = rows.POSTERIOR

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        posterior = chunk.teacher.posterior
        return _with_convergence(chunk.tally(self.function(posterior)), posterior)

    @property
    def tail_power(self) -> float:
        return self.power


@dataclass(frozen=True)
class OtherDecoder(Scorer):
    """A decoder that needs no posterior: another library's, or the user's own."""

    build: BaselineFactory = field(repr=False)
    kind = rows.BASELINE
    fallback = rows.COUNT
    uses_posterior = False

    def assumption(self, source: Source) -> Source:
        return source.twirled

    def effort(self, inferences: Inferences, assumed: Source) -> Effort:
        baseline = prepared.baseline(assumed, self.build)
        chunk = _BASELINE_SECONDS / max(baseline.cost, 1e-9)
        return Effort(engine=baseline.library, cost=baseline.cost, chunk=chunk)

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        syndromes, truth = chunk.shots.syndromes, chunk.shots.observables
        flips, possible, seconds = self.predictions(
            syndromes, chunk.inferences.teacher, assumed, assumed.rates(chunk.shots)
        )
        failed = None if truth is None else (flips != truth).any(axis=1) | ~possible
        if failed is not None and estimator == rows.COUNT:
            scores = failed.astype(float)
        else:
            # With α = 1, q is the posterior itself, so this is 1 − p(the predicted class).
            scores = np.where(possible, chunk.teacher.posterior.failure_given(flips, 1), 1)
        return chunk.decoder_tally(scores, failed, possible, seconds)

    def predictions(
        self, syndromes: BitArray, teacher: Source, assumed: Source, rates: Rates | None = None
    ) -> tuple[BitArray, BoolArray, float]:
        """Return its flips, the shots that it can explain, and the seconds that it took."""
        baseline = prepared.baseline(assumed, self.build)
        possible = np.ones(len(syndromes), dtype=bool)
        if assumed != teacher.twirled:
            possible = baseline.explains(syndromes)
        flips = np.zeros((len(possible), assumed.problem.num_observables), dtype=np.uint8)
        start = time.thread_time()
        if possible.any():
            flips[possible] = baseline.predict(syndromes[possible], rates)
        return flips, possible, time.thread_time() - start

    @property
    def settings(self) -> dict[str, Any]:
        return {"decoder": digest} if (digest := getattr(self.build, "digest", "")) else {}

    @property
    def portable(self) -> bool:
        return getattr(self.build, "portable", True)


TRACE_DISTANCE = Measure(rows.TRACE_DISTANCE, Posterior.trace_distance, power=0.5)
INFORMATION = Measure(rows.INFORMATION, Posterior.entropy_bits)
ROOT_PURITY = Measure(rows.ROOT_PURITY, Posterior.root_purity)
TWIRLED_ML = Rule("twirled-ml", np.inf, twirls=True)


def _rule_scores(
    chunk: Chunk, posterior: Posterior, alpha: float, estimator: str
) -> tuple[FloatArray, BoolArray | None]:
    """Return each shot's score, and whether the rule failed on it if the truth was drawn."""
    truth = chunk.shots.observables
    if truth is None:
        return posterior.expected_failure(alpha, chunk.teacher.posterior), None
    actual = posterior.failure_given(truth, alpha)
    if estimator == rows.TRUE_CLASS:
        return actual, chunk.failed(actual)
    return posterior.expected_failure(alpha, chunk.teacher.posterior), chunk.failed(actual)


def _with_convergence(tally: Tally, posterior: Posterior) -> Tally:
    unconverged = int((~posterior.converged).sum())
    return tally._replace(unconverged=unconverged, convergence=float(posterior.error.sum()))
