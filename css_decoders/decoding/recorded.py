"""Decoding recorded shots piece by piece, so that memory does not grow with their number."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from css_decoders.arrays import BitArray
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.posterior import Posterior
from css_decoders.errors import ImpossibleSyndromeError


@dataclass
class RecordedRun:
    """Decodes successive pieces of one recording, and keeps the totals.

    Predictions, posteriors and gaps all come from one posterior for each shot. The last two are
    appended to their streams as CSV.
    """

    inference: Inference
    alpha: float
    rng: np.random.Generator
    posteriors: BinaryIO | None = None
    gaps: BinaryIO | None = None
    shots: int = 0
    mistakes: int = 0
    unconverged: int = 0

    def __post_init__(self) -> None:
        if self.posteriors:
            classes = range(2**self.inference.problem.num_observables)
            self.posteriors.write((",".join(f"log_p_{c}" for c in classes) + "\n").encode())
        if self.gaps:
            self.gaps.write(b"gap,error,converged\n")

    def decode(self, syndromes: BitArray, observed: BitArray | None) -> BitArray:
        """Return (shots, observables) predictions, and count those that differ from `observed`."""
        predictions = np.empty((len(syndromes), self.inference.problem.num_observables), np.uint8)
        for chunk in self.inference.chunks(len(syndromes)):
            tails = bool(self.posteriors or self.gaps)
            posterior = self.inference.posterior(syndromes[chunk], self.rng, tails=tails)
            self._record(posterior)
            predictions[chunk] = posterior.choose(self.alpha, self.rng)
        if observed is not None:
            self.mistakes += int((predictions != observed).any(axis=1).sum())
        return predictions

    def _record(self, posterior: Posterior) -> None:
        if not posterior.possible.all():
            raise ImpossibleSyndromeError(
                f"Shot {self.shots + posterior.possible.argmin()} (counting from 0) is impossible: "
                "no error in the model gives its syndrome. Check that the shots belong to this "
                "model and format, and that no fault which can occur has rate zero."
            )
        self.shots += len(posterior)
        self.unconverged += int((~posterior.converged).sum())
        if self.posteriors:
            np.savetxt(self.posteriors, posterior.log_table(), fmt="%.17g", delimiter=",")
        if self.gaps:
            columns = np.column_stack([posterior.gap(), posterior.error, posterior.converged])
            np.savetxt(self.gaps, columns, fmt="%.17g,%.3g,%d")
