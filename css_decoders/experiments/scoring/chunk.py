"""Shots that are scored together, with the posteriors that their scorers share."""

import time
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.stages import Need
from css_decoders.errors import AccuracyError
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.sources.base import AmplitudeSource, Shots, Source
from css_decoders.hashing import derived_seed
from css_decoders.results.rows import COUNT, EXACT, POSTERIOR, TRUE_CLASS
from css_decoders.results.tally import Tally

# A decoder that makes ML's choice differs from it by this relative amount, through rounding.
_ROUNDING = 1e-14


class TimedPosterior(NamedTuple):
    """A posterior, and the processor time that it took."""

    posterior: Posterior
    seconds: float


class Chunk:
    """Shots that every decoder sees.

    Args:
        first: the number of its first shot.
        estimator: that of ML with the true noise, or "" if there is no such posterior.

    Attributes:
        weights: (shots,) 1, the probability of an enumerated syndrome, or a rare-event weight.
        teacher: the posterior under the true noise, if the task has one.
        shared: where scorers may leave what several of them need.
    """

    def __init__(
        self, shots: Shots, inferences: Inferences, *, seed: int, first: int, estimator: str
    ) -> None:
        self.shots, self.inferences = shots, inferences
        self.shared: dict[Hashable, Any] = {}
        self._seed, self._first = seed, first
        self._latest: dict[tuple[Source, Need], TimedPosterior] = {}
        self._uniform = self._draw_uniform()
        self._ml_scores = None
        self.weights = np.ones(len(shots)) if shots.weights is None else shots.weights
        if estimator:
            self.teacher = self._infer(inferences.teacher, inferences.need)
            posterior = self.teacher.posterior
            if estimator == EXACT and shots.weights is None:
                self.weights = np.exp(posterior.log_evidence)
            if estimator == POSTERIOR and not (
                shots.observables is None or posterior.possible.all()
            ):
                raise AccuracyError(
                    "An exact engine gave probability zero to a syndrome that its own noise "
                    "produced. Try another engine, and please report this."
                )
            self._ml_scores, _ = self.rule_scores(posterior, np.inf, estimator)

    def posterior(self, assumed: Source, need: Need) -> TimedPosterior:
        """Return the posterior under some noise. Only the teacher's and the latest are kept."""
        # Rows share what the task needs. Only exact engines resolve tails, and run again for them.
        if not (need is Need.TAILS and self.inferences.of(assumed).exact):
            need = self.inferences.need
        if assumed == self.inferences.teacher and need is self.inferences.need:
            return self.teacher
        if (assumed, need) not in self._latest:
            self._latest = {(assumed, need): self._infer(assumed, need)}
        return self._latest[assumed, need]

    def rng(self, purpose: str) -> np.random.Generator:
        """Return random numbers that depend on the run's seed, these shots and the purpose."""
        teacher = self.inferences.teacher
        return np.random.default_rng(derived_seed(teacher.digest, self._seed, self._first, purpose))

    def rule_scores(
        self, posterior: Posterior, alpha: float, estimator: str
    ) -> tuple[FloatArray, BoolArray | None]:
        """Return each shot's score, and whether the rule failed on it if the truth is known."""
        if self.shots.observables is None:
            return posterior.expected_failure(alpha, self.teacher.posterior), None
        chances = posterior.failure_given(self.shots.observables, alpha)
        failed = self._uniform < chances
        if estimator == COUNT:
            return failed.astype(float), failed
        if estimator == TRUE_CLASS:
            return chances, failed
        return posterior.expected_failure(alpha, self.teacher.posterior), failed

    def tally(
        self, scores: FloatArray, failed: BoolArray | None = None, kept: BoolArray | None = None
    ) -> Tally:
        """Return the sums of (shots,) scores and the failures, over the shots that are kept."""
        weights = self.weights if kept is None else self.weights * kept
        total, squares = self._moments(scores, weights)
        if not np.isfinite(total):
            raise AccuracyError(
                "A score is not a number for some shot. Try another engine, and please report this."
            )
        failures = 0 if failed is None else int((failed if kept is None else failed[kept]).sum())
        tally = Tally(len(scores), float(weights.sum()), total, squares, failures=failures)
        if self.shots.mixed is None:
            return tally
        return tally._replace(
            shots=1,
            weight=1.0,
            samples=len(scores),
            sample_squares=float(np.square(weights * scores).sum()),
            unmixed=int(not self.shots.mixed),
        )

    def decoder_tally(
        self,
        scores: FloatArray,
        failed: BoolArray | None,
        possible: BoolArray,
        seconds: float,
        kept: BoolArray | None = None,
    ) -> Tally:
        """Return the sums of a decoder's scores, with its count and its difference from ML."""
        impossible = int(np.count_nonzero(self.weights[~possible]))
        tally = self.tally(scores, failed, kept)._replace(impossible=impossible, seconds=seconds)
        if self._ml_scores is None:
            return tally
        excess = scores - self._ml_scores
        excess *= np.abs(excess) > _ROUNDING * scores
        difference, squares = self._moments(excess, self.weights)
        return tally._replace(difference=difference, difference_squares=squares)

    def _moments(self, scores: FloatArray, weights: FloatArray) -> tuple[float, float]:
        weighted = weights * scores
        total = float(weighted.sum())
        # The shots of a replica are not independent, so it counts as one.
        return total, float((weighted * scores).sum()) if self.shots.mixed is None else total**2

    def _draw_uniform(self) -> FloatArray:
        """Return a uniform number for each shot, which does not depend on where chunks are cut."""
        teacher = self.inferences.teacher
        offset = self._first % teacher.block_size
        rng = np.random.default_rng(derived_seed(teacher.digest, self._seed, self._first - offset))
        rng.bit_generator.advance(offset)  # type: ignore[attr-defined]
        return rng.random(len(self.shots))

    def _infer(self, source: Source, need: Need) -> TimedPosterior:
        shots = self.shots
        if source == self.inferences.teacher and shots.posterior is not None:
            return TimedPosterior(shots.posterior, shots.seconds)
        if isinstance(source, AmplitudeSource):
            start = time.thread_time()
            return TimedPosterior(source.posterior(shots), time.thread_time() - start)
        inference, rng = self.inferences.compiled(source), self.rng(source.digest)
        rates, start = source.rates(shots), time.thread_time()
        posterior = inference.posterior(shots.syndromes, rng, need, rates=rates)
        return TimedPosterior(posterior, time.thread_time() - start)
