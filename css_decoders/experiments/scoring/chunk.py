"""Shots that are scored together, with the posteriors that their scorers share."""

import time
from typing import NamedTuple

import numpy as np

from css_decoders.arrays import BoolArray, FloatArray
from css_decoders.decoding.posterior import Posterior
from css_decoders.errors import AccuracyError
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.tasks.shots import Shots
from css_decoders.experiments.tasks.sources import Source
from css_decoders.hashing import derived_seed
from css_decoders.results.tally import Tally

# A decoder that makes ML's choice differs from it by this relative amount, through rounding.
_ROUNDING = 1e-14


class TimedPosterior(NamedTuple):
    """A posterior, and the processor time that it took."""

    posterior: Posterior
    seconds: float


class Chunk:
    """Shots that every decoder sees.

    Attributes:
        weights: (shots,) 1, the probability of an enumerated syndrome, or a rare-event weight.
        teacher: the posterior under the true noise, if the task has one.
    """

    def __init__(
        self, shots: Shots, inferences: Inferences, *, seed: int, first: int, with_posterior: bool
    ) -> None:
        self.shots, self.inferences = shots, inferences
        self._seed, self._first, self._with_posterior = seed, first, with_posterior
        self._latest: dict[tuple[Source, bool], TimedPosterior] = {}
        self.weights = np.ones(len(shots)) if shots.weights is None else shots.weights
        self._luck = self._draw_luck()
        if with_posterior:
            self.teacher = self._infer(inferences.teacher, tails=False)
            if inferences.evidence:
                self.weights = np.exp(self.teacher.posterior.log_evidence)
            self._ml_scores = self._scores_of_ml()

    def posterior(self, assumed: Source, *, tails: bool = False) -> TimedPosterior:
        """Return the posterior under some noise. Only the teacher's and the latest are kept."""
        if assumed == self.inferences.teacher and not tails:
            return self.teacher
        if (assumed, tails) not in self._latest:
            self._latest = {(assumed, tails): self._infer(assumed, tails=tails)}
        return self._latest[assumed, tails]

    def failed(self, probabilities: FloatArray) -> BoolArray:
        """Return (shots,) whether a rule that fails with these probabilities did so."""
        return self._luck < probabilities

    def tally(self, scores: FloatArray, *, kept: BoolArray | None = None) -> Tally:
        """Return the sums of (shots,) scores, over the shots that are kept."""
        weights = self.weights if kept is None else self.weights * kept
        total, squares = self._moments(scores, weights)
        if not np.isfinite(total):
            raise AccuracyError(
                "A score is not a number for some shot. Try another engine, and please report this."
            )
        if self.shots.weights is None:
            return Tally(len(scores), float(weights.sum()), total, squares)
        return Tally(1, 1.0, total, squares)._replace(
            samples=len(scores),
            sample_squares=float(np.square(weights * scores).sum()),
            unmixed=int(not self.shots.mixed),
        )

    def decoder_tally(
        self, scores: FloatArray, failed: BoolArray | None, possible: BoolArray, seconds: float
    ) -> Tally:
        """Return the sums of a decoder's scores, with its count and its difference from ML."""
        tally = self.tally(scores)._replace(
            failures=0 if failed is None else int(failed.sum()),
            impossible=int(np.count_nonzero(self.weights[~possible])),
            seconds=seconds,
        )
        if not self._with_posterior:
            return tally
        gaps = scores - self._ml_scores
        gaps *= np.abs(gaps) > _ROUNDING * scores
        difference, squares = self._moments(gaps, self.weights)
        return tally._replace(difference=difference, difference_squares=squares)

    def _moments(self, scores: FloatArray, weights: FloatArray) -> tuple[float, float]:
        weighted = weights * scores
        total = float(weighted.sum())
        # The shots of a replica are not independent, so it counts as one.
        return total, float((weighted * scores).sum()) if self.shots.weights is None else total**2

    def _draw_luck(self) -> FloatArray:
        """Return a uniform number for each shot, which does not depend on where chunks are cut."""
        teacher = self.inferences.teacher
        offset = self._first % teacher.block_size
        rng = np.random.default_rng(derived_seed(teacher.digest, self._seed, self._first - offset))
        rng.bit_generator.advance(offset)  # type: ignore[attr-defined]
        return rng.random(len(self.shots))

    def _scores_of_ml(self) -> FloatArray:
        source, posterior = self.inferences.teacher, self.teacher.posterior
        truth = self.shots.observables
        if truth is not None and not (self.inferences.of(source).exact and source.faithful):
            return posterior.failure_given(truth, np.inf)
        if truth is not None and not posterior.possible.all():
            raise AccuracyError(
                "An exact engine gave probability zero to a syndrome that its own noise produced. "
                "Try another engine, and please report this."
            )
        return posterior.expected_failure(np.inf)

    def _infer(self, source: Source, *, tails: bool) -> TimedPosterior:
        teacher = self.inferences.teacher
        if source == teacher and self.shots.posterior is not None:
            return TimedPosterior(self.shots.posterior, self.shots.seconds)
        inference = self.inferences.compiled(source)
        rng = np.random.default_rng(
            derived_seed(teacher.digest, self._seed, self._first, source.digest)
        )
        rates, start = source.rates(self.shots), time.thread_time()
        posterior = inference.posterior(self.shots.syndromes, rng, tails=tails, rates=rates)
        return TimedPosterior(posterior, time.thread_time() - start)
