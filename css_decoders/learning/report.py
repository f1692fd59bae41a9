"""What `learn` returns."""

from dataclasses import dataclass, field
from typing import Any

import stim

from css_decoders.columns import aligned
from css_decoders.results.text import with_error


@dataclass(frozen=True, kw_only=True)
class ModelScore:
    """One model on the held-out shots.

    Attributes:
        log_likelihood: the mean of log p(s), or of log p(ℓ, s) if the observables were recorded,
            over the shots that the model can explain. An approximate engine gives a lower bound.
        gain, gain_stderr: the rise in that over the starting model, paired shot by shot.
        mistakes: of ML decoding with the model; None without observables.
        unconverged: the shots whose likelihood an approximate engine did not trust.
    """

    log_likelihood: float
    gain: float
    gain_stderr: float
    mistakes: int | None
    unconverged: int


@dataclass(frozen=True, kw_only=True)
class LearnedModel:
    """A Stim error model with fitted rates, and the evidence for it. It prints as a table.

    Attributes:
        model: the starting model, unrolled, with new probabilities.
        before, after: the scores of the starting model and of `model`.
        passes: the passes over the shots that led to `model`; 0 if the start was kept.
        shots, held_out: all the shots, and those of them that were only scored.
        impossible: the shots met that the starting model cannot explain. They are left out.
        engine, approximate: what weighed the shots, and whether it is approximate.
        interrupted: whether Ctrl-C ended the work early.
        notes: what else a reader should know, such as that there were too few shots.
    """

    model: stim.DetectorErrorModel = field(repr=False)
    before: ModelScore
    after: ModelScore
    passes: int
    shots: int
    held_out: int
    impossible: int
    engine: str
    approximate: bool
    interrupted: bool
    notes: tuple[str, ...]

    def __str__(self) -> str:
        title = (
            f"{self.passes} {'pass' if self.passes == 1 else 'passes'} over "
            f"{self.shots - self.held_out:,} shots, scored on {self.held_out:,} others "
            f"(engine {self.engine}, {'approximate' if self.approximate else 'exact'})"
        )
        header = ["model", "log-likelihood/shot", "gain", "mistakes", "unconverged"]
        lines = [["start", *self._cells(self.before)], ["learned", *self._cells(self.after)]]
        notes = "\n".join(f"note: {note}" for note in self.notes)
        return "\n\n".join(
            filter(None, [f"{self._verdict()}\n{title}", aligned(header, lines), notes])
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _verdict(self) -> str:
        if not self.passes:
            return "The starting rates are kept."
        gain = with_error(self.after.gain, self.after.gain_stderr)
        verdict = f"The learned rates raise the held-out log-likelihood by {gain} a shot"
        if self.after.mistakes is None:
            return f"{verdict}."
        return f"{verdict}. Mistakes go from {self.before.mistakes:,} to {self.after.mistakes:,}."

    def _cells(self, score: ModelScore) -> list[str]:
        return [
            f"{score.log_likelihood:.4f}",
            with_error(score.gain, score.gain_stderr) if score.gain else "",
            "" if score.mistakes is None else f"{score.mistakes:,}",
            f"{score.unconverged:,}" if self.approximate else "",
        ]
