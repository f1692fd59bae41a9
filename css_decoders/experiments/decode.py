"""Decode recorded shots to files, and count the mistakes."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import stim

from css_decoders.analysis.model_check import doubtful_observables, observable_warnings
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.loop import DecodeLoop
from css_decoders.decoding.posterior import refuse_large_table
from css_decoders.decoding.recorded import RecordedRun
from css_decoders.decoding.rules import rule_exponent
from css_decoders.engines.options import EngineOptions, takes_engine_options
from css_decoders.errors import ApproximationWarning
from css_decoders.experiments.running.stopping import checked_integer
from css_decoders.experiments.sources.registry import chosen_variants
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.task import Rounds
from css_decoders.noise.family import Model, NoiseOfRate
from css_decoders.noise.heralded import Erasure, HeraldedNoise
from css_decoders.noise.labels import LabelledNoise
from css_decoders.noise.pauli import PauliNoise
from css_decoders.outputs import refuse_overwriting, writing_all
from css_decoders.problems import recorded_shots
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.recorded_shots import Recorded, ShotFiles
from css_decoders.problems.shot_files import ShotWriter, shots_per_piece
from css_decoders.problems.stim_models import model_from_circuit, problem_from_model
from css_decoders.results.tally import Diagnostics
from lattices import StabilizerCode
from lattices.files.text import FilePath


@dataclass(frozen=True, kw_only=True)
class DecodeSummary:
    """The counts of a run of `decode`. It prints as a line, and another for post-selection.

    Attributes:
        mistakes: the shots with a wrong observable; None if the recording holds no observables.
        engine, approximate: what decoded the shots, and whether it is approximate.
        unconverged: the shots whose posterior an approximate engine did not trust.
        kept, kept_mistakes: the same counts among the shots with a gap of at least `min_gap`.
    """

    shots: int
    mistakes: int | None
    engine: str
    approximate: bool
    unconverged: int
    min_gap: float | None
    kept: int
    kept_mistakes: int | None

    def __str__(self) -> str:
        def counts(mistakes: int | None, shots: int) -> str:
            among = "1 shot" if shots == 1 else f"{shots} shots"
            return among if mistakes is None else f"{mistakes} mistakes in {among}"

        accuracy = f"approximate, {self.unconverged} unconverged" if self.approximate else "exact"
        line = f"{counts(self.mistakes, self.shots)} (engine {self.engine}, {accuracy})"
        if self.min_gap is None:
            return line
        return (
            f"{line}\n{counts(self.kept_mistakes, self.kept)} with a gap of at least "
            f"{self.min_gap:g} ({1 - self.kept / max(self.shots, 1):.2%} discarded)"
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


@takes_engine_options
def decode(
    subject: stim.Circuit | stim.DetectorErrorModel | StabilizerCode,
    noise: Model | NoiseOfRate | None = None,
    *,
    recorded: Recorded,
    p: float | None = None,
    out: FilePath | None = None,
    out_format: str = "01",
    faults_out: FilePath | None = None,
    faults_out_format: str = "01",
    posteriors: FilePath | None = None,
    gaps: FilePath | None = None,
    min_gap: float | None = None,
    rounds: Rounds = None,
    measurement_error: float | None = None,
    allow_gauge_detectors: bool = False,
    rule: str | float = "ml",
    engine: str = "auto",
    seed: int = 0,
    workers: int = 1,
    **options: int | None,
) -> DecodeSummary:
    """Decode recorded shots in pieces, write the results to files, and count the mistakes.

    No output appears until every shot is decoded. For results in memory, use `Decoder`.

    Args:
        subject, noise: a Stim circuit or error model, or a code and the noise to assume.
        recorded: `ShotFiles`, or a tuple of (shots, detectors) and (shots, observables) bits.
        out, out_format: the file for the predictions, "-" for stdout, and its Stim format.
        faults_out, faults_out_format: the same for one error of the predicted class that explains
            each shot, as `Decoder.decode_to_faults` gives it.
        posteriors: a CSV file for the log probability of every class.
        gaps: a CSV file for the log-odds of the two likeliest classes, and their convergence.
        min_gap: also count the shots with at least this gap, and their mistakes.
        p, rounds, measurement_error: for a code, as in `compare`.
        allow_gauge_detectors: accept a circuit with detectors that are random without noise.
        rule, engine, seed: as for `Decoder`.
        workers: threads. The results do not depend on their number.
    """
    alpha, effort = rule_exponent(rule), EngineOptions.of(options, engine)
    rng = np.random.default_rng(checked_integer("seed", seed, least=0))
    threads = checked_integer("workers", workers, least=1)
    if min_gap is not None and not 0 <= min_gap < math.inf:
        raise ValueError(f"--min-gap is {min_gap}. Give a log of odds from 0, such as 4.6.")
    refuse_overwriting(recorded_shots.paths_of(recorded), [out, faults_out, posteriors, gaps])
    pauli = None
    if isinstance(subject, StabilizerCode) and noise is not None:
        codes = Codes(
            codes=[subject], noise=noise, rounds=rounds, measurement_error=measurement_error
        )
        problem, pauli = _code_problem(codes, p, recorded)
    elif isinstance(subject, StabilizerCode) or {noise, p, rounds, measurement_error} != {None}:
        raise ValueError(
            "Give a code with its noise, such as BitFlip(0.1), or a Stim model without noise, p "
            "or rounds."
        )
    elif isinstance(subject, stim.Circuit):
        model = model_from_circuit(subject, allow_gauge_detectors=allow_gauge_detectors)
        problem = problem_from_model(model)
    else:
        problem = problem_from_model(subject)
    if posteriors:
        refuse_large_table(1, problem.num_observables)
    loop = DecodeLoop(problem, alpha, rng, engine, effort, partial(_announce, bool(gaps)), pauli)
    if not recorded_shots.has_rates(recorded):
        loop.plan()
    size = shots_per_piece(recorded_shots.bytes_per_shot(recorded, problem))
    # Threads need several chunks in a piece, but monte-carlo's draws depend on where it is cut.
    if threads > 1 and engine != "monte-carlo":
        size <<= (2 * threads - 1).bit_length()

    with writing_all(out, faults_out, posteriors, gaps) as (out_stream, faults_stream, *tables):
        predictions = ShotWriter(out_stream, out_format) if out_stream else None
        # Stim's own files of errors label them as measurements.
        faults = (
            ShotWriter(faults_stream, faults_out_format, "measurements") if faults_stream else None
        )
        run = RecordedRun(loop, predictions, faults, tables[0], tables[1], min_gap, threads)
        for piece in recorded_shots.pieces(recorded, problem, size):
            run.decode(piece)
        run.finish()
    return _summary(run)


def _code_problem(
    codes: Codes, p: float | None, recorded: Recorded
) -> tuple[DecodingProblem, PauliNoise]:
    """Return the problem of a code over its rounds, and the Pauli noise on its qubits."""
    if codes.swept == (p is None):
        raise ValueError("Give a noise with its rate, such as BitFlip(0.1), or a function and p.")
    noise: Any = codes.noise
    variant, *others = chosen_variants(noise(p) if codes.swept else noise).values()
    if others:
        raise ValueError(
            "This noise has several Pauli forms. Give the one to assume, such as --noise bitflip."
        )
    rate = LabelledNoise(noise).rate if p is None else p
    (source,) = codes.sources(codes.codes[0], rate).values()
    has_priors = isinstance(recorded, ShotFiles) and bool(recorded.priors)
    if has_priors and source.problem.num_singles:
        raise ValueError(
            "--priors does not go with --rounds. For rates that change with the round and the "
            "shot, give the faults as --dem or --circuit."
        )
    assumed = variant.noise
    if isinstance(assumed, PauliNoise):
        return source.problem, assumed
    if isinstance(assumed, Erasure) and recorded_shots.has_rates(recorded):
        return source.problem, assumed.noise
    if isinstance(assumed, HeraldedNoise) and has_priors:
        return source.problem, assumed.averaged()
    needed = "--erased FILE" if isinstance(assumed, Erasure) else "its rates as --priors FILE"
    raise ValueError(
        f"Under {type(assumed).__name__} noise the decoder is told what happened in each shot. Add "
        f"{needed} (in Python, to ShotFiles), or assume Pauli noise instead."
    )


def _summary(run: RecordedRun) -> DecodeSummary:
    inference, counts = run.inference or run.loop.plan(), run.counts
    if "mistakes" in counts:
        corrected, flipped, wrong = run.by_observable.tolist()
        sums = Diagnostics(corrected=corrected, flipped=flipped, wrong=wrong)
        for warning in observable_warnings(*doubtful_observables(sums, counts["shots"])):
            warnings.warn(warning, stacklevel=3)
    return DecodeSummary(
        shots=counts["shots"],
        mistakes=counts.get("mistakes"),
        engine=inference.engine,
        approximate=not inference.exact,
        unconverged=counts["unconverged"],
        min_gap=run.min_gap,
        kept=counts["kept"],
        kept_mistakes=counts.get("kept_mistakes"),
    )


def _announce(writes_gaps: bool, inference: Inference) -> None:
    advice = "" if writes_gaps else " --gaps shows its convergence."
    warnings.warn(
        f"The {inference.engine} engine is approximate.{advice}",
        ApproximationWarning,
        stacklevel=1,
    )
