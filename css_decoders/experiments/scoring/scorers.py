"""What a row measures. Each scorer turns a chunk of shots into a tally, and pickles."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from css_decoders.arrays import BitArray, BoolArray
from css_decoders.baselines.base import BaselineFactory
from css_decoders.baselines.custom import CustomDecoderError
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.stages import Need
from css_decoders.experiments.features import Feature
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.versions import engine_settings
from css_decoders.experiments.sources.base import Shots, Source
from css_decoders.results import rows
from css_decoders.results.diagnostics import diagnose
from css_decoders.results.tally import Diagnostics, Tally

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
        settings: what else of the engine decides the scores.
    """

    engine: str
    cost: float
    chunk: float
    exact: bool | None = None
    resolution: float = 0.0
    settings: dict[str, int] = field(default_factory=dict)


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
        chunks = inference.chunks(inferences.teacher.block_size, inferences.need)
        return Effort(
            engine=inference.engine,
            cost=inference.cost,
            chunk=next(chunks).stop,
            exact=inference.exact,
            resolution=inference.resolution**self.tail_power if inference.exact else 0.0,
            settings=engine_settings(inference),
        )

    @property
    def features(self) -> set[Feature]:
        """Those by which `features.CONFLICTS` says what it does not go with."""
        return set()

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
        posterior, seconds = chunk.posterior(assumed, Need.of_rule(self.alpha))
        scores, failed = chunk.rule_scores(posterior, self.alpha, estimator)
        tally = chunk.decoder_tally(scores, failed, posterior.possible, seconds)
        counting = chunk.inferences.need is Need.CHOICE
        has_gaps = self.alpha == np.inf and not (counting or tally.samples)
        if has_gaps and assumed != chunk.inferences.teacher:
            tally = tally._replace(close_calls=int((posterior.gap() < _CLOSE_CALL).sum()))
        if has_gaps and chunk.shots.recorded:
            tally = tally._replace(diagnostics=_diagnostics(chunk, posterior, assumed))
        return with_convergence(tally, posterior)

    @property
    def features(self) -> set[Feature]:
        return set() if self.alpha == np.inf else {Feature.RULES}

    @property
    def tail_power(self) -> float:
        return min(self.alpha, 1)


@dataclass(frozen=True)
class PostSelected(Scorer):
    """ML on the shots whose gap is at least `min_gap`."""

    min_gap: float
    kind = rows.POST_SELECTED

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        posterior, seconds = chunk.posterior(assumed, Need.TAILS)
        scores, failed = chunk.rule_scores(posterior, np.inf, estimator)
        tally = chunk.tally(scores, failed, kept=posterior.gap() >= self.min_gap)
        return with_convergence(tally._replace(seconds=seconds), posterior)

    @property
    def features(self) -> set[Feature]:
        return {Feature.POST_SELECTION}

    @property
    def settings(self) -> dict[str, Any]:
        return {"min_gap": self.min_gap}

    @property
    def labels(self) -> dict[str, Any]:
        return super().labels | self.settings


class Predictions(NamedTuple):
    """A baseline's flips, the shots that it can explain and those that it keeps, and its time."""

    flips: BitArray
    possible: BoolArray
    kept: BoolArray
    seconds: float

    def failed(self, truth: BitArray) -> BoolArray:
        """Return (shots,) whether it was wrong."""
        failed: BoolArray = (self.flips != truth).any(axis=1) | ~self.possible
        return failed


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
        predicted = self.predictions(chunk.shots, chunk.inferences.teacher, assumed)
        flips, possible, kept, seconds = predicted
        if chunk.shots.mixed is not None and not kept.all():
            raise CustomDecoderError(
                "it discards shots, whose share rare-event sampling cannot tell. Sample directly."
            )
        truth = chunk.shots.observables
        failed = None if truth is None else predicted.failed(truth)
        if failed is not None and estimator == rows.COUNT:
            scores = failed.astype(float)
        else:
            # With α = 1, q is the posterior itself, so this is 1 − p(the predicted class).
            scores = np.where(possible, chunk.teacher.posterior.failure_given(flips, 1), 1)
        return chunk.decoder_tally(scores, failed, possible, seconds, kept)

    def predictions(self, shots: Shots, teacher: Source, assumed: Source) -> Predictions:
        """Decode the shots that the assumed noise can explain."""
        baseline, rates = prepared.baseline(assumed, self.build), assumed.rates(shots)
        possible, kept = np.ones((2, len(shots)), dtype=bool)
        if shots.recorded or assumed != teacher.twirled:
            possible = baseline.explains(shots.syndromes)
        flips = np.zeros((len(shots), assumed.problem.num_observables), dtype=np.uint8)
        start = time.thread_time()
        if possible.any():
            flips[possible], kept[possible] = baseline.decide(shots.syndromes[possible], rates)
        return Predictions(flips, possible, kept, time.thread_time() - start)

    @property
    def settings(self) -> dict[str, Any]:
        return {"decoder": digest} if (digest := getattr(self.build, "digest", "")) else {}

    @property
    def portable(self) -> bool:
        return getattr(self.build, "portable", True)


ML = Rule("ml", np.inf)
TWIRLED_ML = Rule("twirled-ml", np.inf, twirls=True)


def with_twirled_ml(scorers: Sequence[Scorer]) -> Sequence[Scorer]:
    """Return the scorers with ML for the twirl after the rules, if ML is one of them."""
    if TWIRLED_ML in scorers or not any(scorer.name == ML.name for scorer in scorers):
        return scorers
    rules = sum(scorer.kind == rows.RULE for scorer in scorers)
    return [*scorers[:rules], TWIRLED_ML, *scorers[rules:]]


def _diagnostics(chunk: Chunk, posterior: Posterior, assumed: Source) -> Diagnostics:
    """Return what the assumed noise predicts of recorded shots, beside what occurred."""
    shots, choices = chunk.shots, posterior.choose(np.inf, chunk.rng("choices"))
    assert shots.observables is not None
    chances = posterior.expected_failure(np.inf)
    return diagnose(assumed.problem, shots.syndromes, shots.observables, choices, chances)


def with_convergence(tally: Tally, posterior: Posterior) -> Tally:
    """Return a tally with the convergence figures of the posterior behind it."""
    unconverged = int((~posterior.converged).sum())
    return tally._replace(unconverged=unconverged, convergence=float(posterior.error.sum()))
