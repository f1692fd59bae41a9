"""The work of one batch: draw its shots, decode them, and sum each quantity's scores."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.baselines.registry import BASELINES
from css_decoders.decoding.posterior import Posterior
from css_decoders.decoding.rules import rule_alpha
from css_decoders.errors import AccuracyError
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.scoring.plans import Plan
from css_decoders.experiments.scoring.versions import library_versions
from css_decoders.experiments.tasks.sources import Source
from css_decoders.hashing import derived_seed
from css_decoders.results.estimators import RowIdentity, Tally
from css_decoders.results.rows import (
    COUNT,
    INFORMATION,
    MEASURES,
    ROOT_PURITY,
    TRACE_DISTANCE,
    TRUE_CLASS,
)

# A decoder that makes ML's choice differs from it by this relative amount, through rounding.
_ROUNDING = 1e-14
# As a student's rate nears 1/2 its log-odds shrink exponentially with the distance, until ML takes
# them for ties. They spread over orders of magnitude, so this lies well above a tie.
_CLOSE_CALL = 1e-6

_MEASURE_OF = {
    TRACE_DISTANCE: Posterior.trace_distance,
    INFORMATION: Posterior.entropy_bits,
    ROOT_PURITY: Posterior.root_purity,
}


def score_batch(plan: Plan, seed: int, span: range) -> tuple[list[Tally], str]:
    """Return the tally of each of the plan's entries, and the versions that computed them."""
    totals = [Tally()] * len(plan.entries)
    for start in span[:: plan.chunk]:
        chunk = _Chunk(plan, seed, range(start, min(start + plan.chunk, span.stop)))
        totals = [total.plus(tally) for total, tally in zip(totals, chunk.tallies(), strict=True)]
    return totals, library_versions()


@dataclass(frozen=True)
class _Timed:
    posterior: Posterior
    seconds: float


class _Chunk:
    """Shots that every decoder sees. `truth` serves only to score; an exact sum has none."""

    def __init__(self, plan: Plan, seed: int, span: range) -> None:
        self.plan = plan
        self.stream = (plan.teacher.digest, seed, span.start)
        self.truth: BitArray | None = None
        if plan.syndromes is None:
            self.syndromes, self.truth = plan.teacher.shots(seed, span)
        else:
            self.syndromes = prepared.reachable(plan.teacher)[span]
        # A rule that fails with probability f is counted as failing when this is below f.
        self.luck = np.random.default_rng(derived_seed(*self.stream)).random(len(span))
        self.weights, self.ml_scores = np.ones(len(span)), np.zeros(len(span))
        if plan.with_posterior:
            self._consult_teacher()

    def tallies(self) -> Iterator[Tally]:
        """Yield the tally of each entry, holding one student's posterior at a time."""
        for assumed, entries in groupby(self.plan.entries, key=lambda entry: entry.assumed):
            timed = None
            for series, _ in entries:
                if series.quantity in BASELINES:
                    yield self._baseline(series, assumed)
                    continue
                timed = timed or self._posterior_of(assumed)
                yield (self._measure if series.quantity in MEASURES else self._rule)(series, timed)

    def _consult_teacher(self) -> None:
        self.teacher = self._infer(self.plan.teacher)
        posterior = self.teacher.posterior
        if self.truth is None:
            self.weights = np.exp(posterior.log_evidence)
        elif not (self.plan.inference(self.plan.teacher).exact and self.plan.teacher.faithful):
            self.ml_scores = posterior.failure_given(self.truth, np.inf)
            return
        elif not posterior.possible.all():
            raise AccuracyError(
                "An exact engine gave probability zero to a syndrome that its own noise produced. "
                "Try another engine, and please report this."
            )
        self.ml_scores = posterior.expected_failure(np.inf)

    def _posterior_of(self, assumed: Source) -> _Timed:
        return self.teacher if assumed == self.plan.teacher else self._infer(assumed)

    def _infer(self, source: Source) -> _Timed:
        inference = prepared.compiled(self.plan.inference(source))
        rng = np.random.default_rng(derived_seed(*self.stream, source.digest))
        rules = [name for name in self.plan.method.decoders if name not in BASELINES]
        tails = any(rule_alpha(name) < 1 for name in rules)
        start = time.thread_time()
        posterior = inference.posterior(self.syndromes, rng, tails=tails)
        return _Timed(posterior, time.thread_time() - start)

    def _measure(self, series: RowIdentity, timed: _Timed) -> Tally:
        tally = self._sums(series, _MEASURE_OF[series.quantity](timed.posterior))
        return _with_convergence(tally, timed.posterior)

    def _rule(self, series: RowIdentity, timed: _Timed) -> Tally:
        posterior, alpha = timed.posterior, rule_alpha(series.quantity)
        actual = None if self.truth is None else posterior.failure_given(self.truth, alpha)
        if actual is not None and series.estimator == TRUE_CLASS:
            scores = actual
        else:
            scores = posterior.expected_failure(alpha, self.teacher.posterior)
        failed = None if actual is None else self.luck < actual
        tally = self._decoder_sums(series, scores, failed, posterior.possible, timed.seconds)
        if alpha == np.inf and timed is not self.teacher:
            tally = tally._replace(close_calls=int((posterior.gap() < _CLOSE_CALL).sum()))
        return _with_convergence(tally, posterior)

    def _baseline(self, series: RowIdentity, assumed: Source) -> Tally:
        baseline = prepared.baseline(assumed, series.quantity)
        possible = np.ones(len(self.syndromes), dtype=bool)
        if assumed != self.plan.teacher:
            possible = baseline.explains(self.syndromes)
        flips = np.zeros((len(possible), assumed.problem.num_observables), dtype=np.uint8)
        start = time.thread_time()
        if possible.any():
            flips[possible] = baseline.predict(self.syndromes[possible])
        seconds = time.thread_time() - start
        failed = None if self.truth is None else (flips != self.truth).any(axis=1) | ~possible
        if failed is not None and series.estimator == COUNT:
            scores = failed.astype(float)
        else:
            # With α = 1, q is the posterior itself, so this is 1 − p(the predicted class).
            scores = np.where(possible, self.teacher.posterior.failure_given(flips, 1), 1)
        return self._decoder_sums(series, scores, failed, possible, seconds)

    def _decoder_sums(
        self,
        series: RowIdentity,
        scores: FloatArray,
        failed: BoolArray | None,
        possible: BoolArray,
        seconds: float,
    ) -> Tally:
        tally = self._sums(series, scores)._replace(
            failures=0 if failed is None else int(failed.sum()),
            impossible=int(np.count_nonzero(self.weights[~possible])),
            seconds=seconds,
        )
        if not self.plan.with_posterior:
            return tally
        gaps = scores - self.ml_scores
        difference, squares = self._moments(gaps * (np.abs(gaps) > _ROUNDING * scores))
        return tally._replace(difference=difference, difference_squares=squares)

    def _sums(self, series: RowIdentity, scores: FloatArray) -> Tally:
        total, squares = self._moments(scores)
        if not np.isfinite(total):
            raise AccuracyError(
                f"{series.quantity} is not a number for some shot. Try another engine, and please "
                "report this."
            )
        return Tally(len(scores), float(self.weights.sum()), total, squares)

    def _moments(self, scores: FloatArray) -> tuple[float, float]:
        weighted = self.weights * scores
        return float(weighted.sum()), float((weighted * scores).sum())


def _with_convergence(tally: Tally, posterior: Posterior) -> Tally:
    unconverged = int((~posterior.converged).sum())
    return tally._replace(unconverged=unconverged, convergence=float(posterior.error.sum()))
