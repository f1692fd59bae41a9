"""Decoding recorded shots piece by piece, so that memory does not grow with their number."""

import math
import warnings
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.loop import DecodeLoop
from css_decoders.problems.problem import DecodingProblem

# Shots are suspect if they have this many times the detection events that their model predicts.
_DENSER = 2


@dataclass
class RecordedRun:
    """Decodes successive pieces of one recording, and keeps the totals.

    Predictions, posteriors and gaps all come from one posterior for each shot. The last two are
    appended to their streams as CSV.

    Attributes:
        min_gap: if given, shots with a smaller gap are discarded, and `kept_mistakes` omits them.
        inference: the plan that decoded the last piece.
    """

    loop: DecodeLoop
    posteriors: BinaryIO | None = None
    gaps: BinaryIO | None = None
    min_gap: float | None = None
    inference: Inference | None = field(default=None, init=False)
    shots: int = 0
    mistakes: int = 0
    unconverged: int = 0
    kept: int = 0
    kept_mistakes: int = 0

    def __post_init__(self) -> None:
        if self.posteriors:
            classes = range(2**self.loop.problem.num_observables)
            self.posteriors.write((",".join(f"log_p_{c}" for c in classes) + "\n").encode())
        if self.gaps:
            self.gaps.write(b"gap,error,converged,gap_is_bound\n")

    def decode(
        self,
        syndromes: BitArray,
        observed: BitArray | None,
        priors: FloatArray | None = None,
        erased: BitArray | None = None,
    ) -> BitArray:
        """Return (shots, observables) predictions, and count those that differ from `observed`."""
        loop, with_gaps = self.loop, bool(self.gaps) or self.min_gap is not None
        batch = loop.batch(syndromes, priors, erased, first_shot=self.shots)
        if not self.shots and not batch.priors:
            warn_if_too_dense(loop.problem, syndromes)
        self.inference = loop.plan(batch.form)
        predictions = np.empty((len(batch), loop.problem.num_observables), np.uint8)
        kept = np.ones(len(batch), dtype=bool)
        for shots, posterior in loop.posteriors(
            batch, "table" if self.posteriors else "gap" if with_gaps else "choice"
        ):
            predictions[shots] = posterior.choose(loop.alpha, loop.rng)
            self.unconverged += int(np.count_nonzero(~posterior.converged))
            if self.posteriors:
                np.savetxt(self.posteriors, posterior.log_table(), fmt="%.17g", delimiter=",")
            if with_gaps:
                gap, is_bound = posterior.gap_and_bound()
                kept[shots] = gap >= (self.min_gap or 0)
                if self.gaps:
                    table = np.column_stack([gap, posterior.error, posterior.converged, is_bound])
                    np.savetxt(self.gaps, table, fmt="%.17g,%.3g,%d,%d")
        self.shots, self.kept = self.shots + len(batch), self.kept + int(kept.sum())
        if observed is not None:
            wrong = (predictions != observed).any(axis=1)
            self.mistakes += int(wrong.sum())
            self.kept_mistakes += int((wrong & kept).sum())
        return predictions


def warn_if_too_dense(problem: DecodingProblem, syndromes: BitArray) -> None:
    """Warn if far more checks fire in these shots than the problem's rates can account for."""
    biases, by_check = 1 - 2 * problem.marginals, problem.checks.tocsr()
    starts = by_check.indptr[:-1][np.diff(by_check.indptr) > 0]
    fires = (1 - np.multiply.reduceat(biases[by_check.indices], starts)) / 2
    expected, seen = len(syndromes) * fires.sum(), np.count_nonzero(syndromes)
    # Events come a few to a fault, so their count scatters more widely than Poisson's.
    if seen > _DENSER * expected + 10 * math.sqrt(expected) + 20:
        warnings.warn(
            f"In the first {len(syndromes)} shots, {seen / syndromes.size:.3g} of the checks fire, "
            f"but the model predicts {expected / syndromes.size:.3g}. If these are raw "
            "measurements, give them as --measurements. Otherwise check the format and the model.",
            stacklevel=2,
        )
