"""Decoding recorded shots piece by piece, so that memory does not grow with their number."""

import math
import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from css_decoders.arrays import BitArray
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.loop import DecodeLoop
from css_decoders.engines.stages import Need
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.recorded_shots import Piece
from css_decoders.problems.shot_files import ShotWriter
from css_decoders.problems.timeline import timeline_of

# Shots are suspect if they have this many times the detection events that their model predicts.
_DENSER = 2


@dataclass
class RecordedRun:
    """Decodes successive pieces. All outputs for a shot come from one posterior.

    Attributes:
        counts: of "shots", "unconverged" and "kept" ones, and if the observables are recorded, of
            "mistakes" and "kept_mistakes". A shot is kept if its gap is at least `min_gap`.
        by_observable: (3, observables) the shots with a predicted flip, with a recorded one, and
            with just one of the two.
        inference: the plan that decoded the last piece.
    """

    loop: DecodeLoop
    predictions: ShotWriter | None
    faults: ShotWriter | None
    posteriors: BinaryIO | None
    gaps: BinaryIO | None
    min_gap: float | None
    workers: int
    counts: Counter[str] = field(default_factory=Counter)
    inference: Inference | None = None

    def __post_init__(self) -> None:
        self.by_observable = np.zeros((3, self.loop.problem.num_observables), np.int64)
        if self.posteriors:
            classes = range(2**self.loop.problem.num_observables)
            self.posteriors.write((",".join(f"log_p_{c}" for c in classes) + "\n").encode())
        if self.gaps:
            self.gaps.write(b"gap,error,converged,gap_is_bound\n")

    def decode(self, piece: Piece) -> None:
        loop, with_gaps = self.loop, bool(self.gaps) or self.min_gap is not None
        done = self.counts["shots"]
        batch = loop.batch(piece.syndromes, piece.priors, piece.erased, first_shot=done)
        if not done and not batch.priors:
            warn_if_too_dense(loop.problem, piece.syndromes)
        self.inference = loop.plan(batch.form)
        flips = np.empty((len(batch), loop.problem.num_observables), np.uint8)
        kept = np.ones(len(batch), dtype=bool)
        need = Need.TAILS if self.posteriors or with_gaps else Need.of_rule(loop.alpha)
        table_bytes = 8 << loop.problem.num_observables if self.posteriors else 0
        for shots, posterior in loop.posteriors(
            batch, need, extra_bytes=table_bytes, workers=self.workers
        ):
            flips[shots] = posterior.choose(loop.alpha, loop.rng)
            self.counts.update(unconverged=int(np.count_nonzero(~posterior.converged)))
            if self.posteriors:
                np.savetxt(self.posteriors, posterior.log_table(), fmt="%.17g", delimiter=",")
            if with_gaps:
                gap, is_bound = posterior.gap_and_bound()
                kept[shots] = gap >= (self.min_gap or 0)
                if self.gaps:
                    table = np.column_stack([gap, posterior.error, posterior.converged, is_bound])
                    np.savetxt(self.gaps, table, fmt="%.17g,%.3g,%d,%d")
        if self.predictions:
            self.predictions.write(flips)
        if self.faults:
            for _, errors in loop.faults(batch, flips, workers=self.workers):
                self.faults.write(errors)
        self.counts.update(shots=len(batch), kept=int(kept.sum()))
        if piece.observables is not None:
            differ = flips ^ piece.observables
            self.by_observable += np.count_nonzero([flips, piece.observables, differ], axis=1)
            wrong = differ.any(axis=1)
            self.counts.update(mistakes=int(wrong.sum()), kept_mistakes=int((wrong & kept).sum()))

    def finish(self) -> None:
        """Raise if an output's format cannot hold the last shots."""
        for writer in filter(None, (self.predictions, self.faults)):
            writer.finish()


def warn_if_too_dense(problem: DecodingProblem, syndromes: BitArray) -> None:
    """Warn if far more checks fire in these shots than the problem's rates can account for."""
    short = timeline_of(problem).short
    biases, by_check = 1 - 2 * short.marginals, short.checks.tocsr()
    starts = by_check.indptr[:-1][np.diff(by_check.indptr) > 0]
    fires = (1 - np.multiply.reduceat(biases[by_check.indices], starts)) / 2
    expected = syndromes.size * fires.sum() / max(short.num_checks, 1)
    seen = np.count_nonzero(syndromes)
    # Events come a few to a fault, so their count scatters more widely than Poisson's.
    if seen > _DENSER * expected + 10 * math.sqrt(expected) + 20:
        warnings.warn(
            f"In the first {len(syndromes)} shots, {seen / syndromes.size:.3g} of the checks fire, "
            f"but the model predicts {expected / syndromes.size:.3g}. If these are raw "
            "measurements, give them as --measurements. Otherwise check the format and the model.",
            stacklevel=2,
        )
