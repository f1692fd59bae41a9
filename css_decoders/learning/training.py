"""Steps of expectation-maximisation, which go on while the held-out shots grow likelier."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import NamedTuple

import stim

from css_decoders.arrays import FloatArray
from css_decoders.cores import available_cores
from css_decoders.decoding.recorded import warn_if_too_dense
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.registry import ENGINES
from css_decoders.errors import ImpossibleSyndromeError, UnsupportedError
from css_decoders.learning import rates
from css_decoders.learning.passes import HeldOutScore, ShotWeigher
from css_decoders.learning.report import LearnedModel, ModelScore
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.spooled_shots import Recording
from css_decoders.problems.stim_models import problem_from_model
from css_decoders.progress import slow_step
from css_decoders.results.text import duration

# The start is given up only for a gain of this many standard errors.
_CONVINCING = 2
_FEWEST_SHOTS = 20
_DENSITY_SHOTS = 256
_LONGEST_PASS_SECONDS = 86_400


class _Candidate(NamedTuple):
    """The rates after some passes. `impossible` counts the shots that the start left out."""

    passes: int
    probabilities: FloatArray
    score: HeldOutScore
    impossible: int


@dataclass(kw_only=True)
class Training:
    """A model and how to fit it, checked and planned before any shot is read. See `learn`."""

    model: stim.DetectorErrorModel
    held_out: float
    tie_rounds: bool
    max_passes: int
    engine: str
    options: EngineOptions
    workers: int | None
    seed: int
    progress: bool

    def __post_init__(self) -> None:
        self._threads = available_cores() if self.workers is None else self.workers
        _require_whole("workers", self._threads, least=1)
        _require_whole("max_passes", self.max_passes, least=1)
        _require_whole("seed", self.seed, least=0)
        if not (isinstance(self.held_out, Real) and 0 < self.held_out < 1):
            raise ValueError(f"The held-out share is {self.held_out!r}. Give one between 0 and 1.")
        self.problem: DecodingProblem = problem_from_model(self.model)
        tie = rates.up_to_time_shifts(self.model) if self.tie_rounds else None
        self._shared: rates.SharedRates = rates.SharedRates(self.problem, tie)
        if not (self._shared.start.size and self.problem.num_checks):
            raise ValueError(
                "The model has no detectors, or no rate other than 0, 1/2 and 1, so there is "
                "nothing to learn. Start from a circuit with detectors and a guess at its noise."
            )
        self._first_plan: WholeInference = self._plan(self.problem.probabilities)
        # Likelihoods are compared from pass to pass, so "auto" may choose only once.
        if self._first_plan.engine in [engine.name for engine in ENGINES]:
            self.engine = self._first_plan.engine

    def run(self, recording: Recording) -> LearnedModel:
        """Return the best model found. Ctrl-C keeps the last pass that was finished, if any."""
        held_out = round(self.held_out * len(recording))
        self._check_size(len(recording), held_out)
        first = recording.unpacked(recording.packed(range(_DENSITY_SHOTS)))
        warn_if_too_dense(self.problem, first.syndromes)
        threads, interrupted = ThreadPoolExecutor(self._threads), False
        found: list[_Candidate] = []
        try:
            weigher = ShotWeigher(recording, held_out, self.seed, threads, self.progress)
            for candidate in self._candidates(weigher):
                found[1:] = [candidate]  # Only the start and the latest are kept.
        except KeyboardInterrupt:
            if len(found) < 2:
                raise KeyboardInterrupt("No pass was finished, so nothing was learned.") from None
            interrupted = True
        finally:
            threads.shutdown(cancel_futures=True)
        return self._report(found[0], found[-1], len(recording), interrupted=interrupted)

    def _candidates(self, weigher: ShotWeigher) -> Iterator[_Candidate]:
        """Yield the start, and then the best model so far after each pass."""
        earlier, current, plan = self._shared.start, self._shared.start, self._first_plan
        score = weigher.score(plan, "scoring the start")
        impossible = weigher.held_out - len(score.explained)
        _refuse_mostly_impossible(impossible, weigher.held_out)
        yield (best := _Candidate(0, self.problem.probabilities, score, impossible))
        for number in range(1, self.max_passes + 1):
            counts, explained = weigher.expected_counts(plan, f"pass {number}")
            if number == 1:
                _refuse_mostly_impossible(weigher.learned_from - explained, weigher.learned_from)
                best = best._replace(impossible=impossible + weigher.learned_from - explained)
            plain = self._shared.likeliest(counts, explained)
            is_needed = self._shared.differ_clearly(current, plain, explained)
            earlier, current = current, rates.stretched(earlier, current, plain)
            plan = self._plan(self._shared.probabilities(current))
            score = weigher.score(plan, f"scoring pass {number}")
            gain, stderr = score.gain_over(best.score)
            # The held-out shots are few, so a step that the others demand need only do no harm.
            is_needed &= gain > -_CONVINCING * stderr
            if gain > 0 or is_needed:
                best = _Candidate(number, plan.problem.probabilities, score, best.impossible)
            yield best
            if gain <= stderr and not is_needed:
                return

    def _plan(self, probabilities: FloatArray) -> WholeInference:
        problem = replace(self.problem, probabilities=probabilities)
        with slow_step("Planning", wanted=self.progress):
            return WholeInference(problem, engine=self.engine, options=self.options, faults=True)

    def _check_size(self, shots: int, held_out: int) -> None:
        if min(held_out, shots - held_out) < _FEWEST_SHOTS:
            raise ValueError(
                f"There are too few shots: {shots - held_out} to learn from and {held_out} held "
                f"out, and each part needs {_FEWEST_SHOTS}. Record more; thousands are usual."
            )
        if (seconds := shots * self._first_plan.cost / self._threads) > _LONGEST_PASS_SECONDS:
            raise UnsupportedError(
                f"One pass over {shots:,} shots would take at least {duration(seconds)}. Give "
                "fewer shots, or fewer rounds."
            )

    def _report(
        self, start: _Candidate, best: _Candidate, shots: int, *, interrupted: bool
    ) -> LearnedModel:
        gain, stderr = best.score.gain_over(start.score)
        kept = best if gain > _CONVINCING * stderr else start
        held_out = len(start.score.log_likelihoods)
        usual_count = self._shared.usual_count(shots - held_out)
        notes = {
            "Stopped early. This is the last pass that was finished.": interrupted,
            "The likelihood may still rise with more passes.": kept.passes == self.max_passes,
            "No rates explain the held-out shots clearly better, so the starting ones are kept. "
            "Either they are right, or there is too little data to tell.": kept is start,
            f"There is too little data for most rates, which stay near their start: a typical "
            f"error is expected {usual_count:.2g} times. Record more shots, or tie the rounds.": (
                usual_count < rates.PRIOR_COUNTS
            ),
            f"{best.impossible:,} shots are left out, as no errors of the model explain them. "
            "It may lack an error that the device has.": best.impossible > 0,
        }
        return LearnedModel(
            model=rates.with_probabilities(self.model, kept.probabilities),
            before=_summary(start.score, start.score),
            after=_summary(kept.score, start.score),
            passes=kept.passes,
            shots=shots,
            held_out=held_out,
            impossible=best.impossible,
            engine=self._first_plan.engine,
            approximate=not self._first_plan.exact,
            interrupted=interrupted,
            notes=tuple(note for note, applies in notes.items() if applies),
        )


def _summary(score: HeldOutScore, start: HeldOutScore) -> ModelScore:
    gain, stderr = score.gain_over(start)
    return ModelScore(
        log_likelihood=float(score.explained.mean()),
        gain=gain,
        gain_stderr=stderr,
        mistakes=score.mistakes,
        unconverged=score.unconverged,
    )


def _refuse_mostly_impossible(impossible: int, shots: int) -> None:
    if 2 * impossible > shots:
        raise ImpossibleSyndromeError(
            f"No errors of the model explain {impossible:,} of the {shots:,} shots tried. Check "
            "that the shots belong to this model and format, and that no error has rate zero."
        )


def _require_whole(name: str, value: object, *, least: int) -> None:
    if not (isinstance(value, Integral) and int(value) >= least):
        raise ValueError(f"{name} is {value!r}. Give a whole number of {least} or more.")
