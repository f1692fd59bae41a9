"""Decode recorded shots in Stim's formats, and count the mistakes."""

from __future__ import annotations

import argparse
import math
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

from css_decoders.cli import options, shot_options
from css_decoders.cli.noise_options import noise_family
from css_decoders.cli.problem_options import add_problem_arguments, code_problems, stim_problem
from css_decoders.errors import ApproximationWarning
from css_decoders.outputs import STANDARD_STREAM, is_stdout, writing
from css_decoders.results.tables import duration

if TYPE_CHECKING:
    from css_decoders.decoding.inference import Inference
    from css_decoders.decoding.loop import DecodeLoop
    from css_decoders.decoding.recorded import RecordedRun
    from css_decoders.noise.pauli import PauliNoise
    from css_decoders.problems.problem import DecodingProblem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    files = shot_options.add_shot_arguments(parser)
    files.add_argument(
        "--priors", metavar="FILE", help="each shot's own rates, as .npy or a line of text a shot"
    )
    files.add_argument(
        "--erased", metavar="FILE", help="each shot's mask of erased qubits, as .npy or bits"
    )
    files.add_argument(
        "--out", metavar="FILE", help="the predictions (default: stdout, unless counting mistakes)"
    )
    for flag in ("--erased-format", "--out-format"):
        shot_options.add_format_argument(files, flag)
    files.add_argument("--posteriors", metavar="FILE", help="write every log p(class), as CSV")
    files.add_argument(
        "--gaps", metavar="FILE", help="write the log-odds of the two likeliest classes, as CSV"
    )
    parser.add_argument(
        "--min-gap",
        type=float,
        metavar="GAP",
        help="post-selection: also count the shots with at least this gap, and their mistakes",
    )
    parser.add_argument(
        "--rule", type=_rule, default="ml", help="ml (the default), petz, sw, or an exponent"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="for sampling and ties (default: 0)"
    )
    add_problem_arguments(parser, rate_help="the rate of the noise on a code", together=True)


def run(args: argparse.Namespace) -> None:
    from css_decoders.decoding.recorded import RecordedRun
    from css_decoders.problems.shot_files import write_observables

    out = args.out or (None if args.obs_in or args.appended_observables else STANDARD_STREAM)
    outputs = (out, args.posteriors, args.gaps)
    _refuse_overwriting(args, [path for path in outputs if path])
    loop = _loop(args)
    with ExitStack() as stack:
        predictions, *tables = (stack.enter_context(writing(p)) if p else None for p in outputs)
        recording = RecordedRun(loop, tables[0], tables[1], args.min_gap)
        for (syndromes, observed), known in _pieces(args, loop.problem):
            flips = recording.decode(syndromes, observed, **known)
            if predictions:
                write_observables(predictions, args.out_format, flips)
        # A full disk shows here, before any one output has taken its place.
        for stream in filter(None, (predictions, *tables)):
            stream.flush()
    counting = bool(args.obs_in or args.appended_observables or args.measurements)
    stdout_is_taken = any(map(is_stdout, filter(None, outputs)))
    print(_summary(recording, counting), file=sys.stderr if stdout_is_taken else sys.stdout)


def _rule(text: str) -> str | float:
    with suppress(ValueError):
        return float(text)
    return text


def _loop(args: argparse.Namespace) -> DecodeLoop:
    import numpy as np

    from css_decoders.decoding.loop import DecodeLoop
    from css_decoders.decoding.posterior import refuse_large_table
    from css_decoders.decoding.rules import rule_exponent

    alpha, effort = rule_exponent(args.rule), options.engine_effort(args)
    if args.seed < 0:
        raise ValueError(f"The seed is {args.seed}. Give a whole number from 0.")
    if args.min_gap is not None and not 0 <= args.min_gap < math.inf:
        raise ValueError(f"--min-gap is {args.min_gap}. Give a log of odds from 0, such as 4.6.")
    problem, noise = stim_problem(args), None
    if problem is None:
        problem, noise = _code_problem(args)
    if args.posteriors:
        refuse_large_table(1, problem.num_observables)
    rng = np.random.default_rng(args.seed)
    loop = DecodeLoop(problem, alpha, rng, args.engine, effort, _announce, noise)
    if not (args.priors or args.erased):
        loop.plan()
    return loop


def _code_problem(args: argparse.Namespace) -> tuple[DecodingProblem, PauliNoise]:
    code, *others = options.codes(args)
    if others or args.p is None:
        raise ValueError(
            "Shots of a code need one distance and one rate, as in --distance 5 --p 0.1."
        )
    noise, *variants = noise_family(args).pauli_noises(args.p).values()
    if variants:
        raise ValueError(
            f"{args.noise} noise has several Pauli forms. Give the one to assume, such as "
            "--noise bitflip."
        )
    problem, *_ = code_problems(code, args.p, args).values()
    if args.priors and problem.num_singles:
        raise ValueError(
            "--priors does not go with --rounds. For rates that change with the round and the "
            "shot, give the faults as --dem or --circuit."
        )
    return problem, noise


def _refuse_overwriting(args: argparse.Namespace, outputs: list[str]) -> None:
    shots = [*shot_options.input_paths(args), args.priors, args.erased]
    if shots.count(STANDARD_STREAM) > 1:
        raise ValueError("Two inputs would come from stdin. Give a file for each but one.")
    named = [*shots, args.dem, args.circuit, args.code, args.hx, args.hz]
    inputs = [os.path.realpath(path) for path in named if path and path != STANDARD_STREAM]
    places = [STANDARD_STREAM if is_stdout(path) else os.path.realpath(path) for path in outputs]
    for path, place in zip(outputs, places, strict=True):
        if place != os.devnull and (places.count(place) > 1 or os.path.realpath(path) in inputs):
            raise ValueError(f"{path} is used twice. Give each output a file of its own.")


def _pieces(
    args: argparse.Namespace, problem: DecodingProblem
) -> Iterator[tuple[shot_options.Piece, dict[str, Any]]]:
    """Yield syndromes and observables, with the `priors` and `erased` of the same shots."""
    from css_decoders.problems.shot_files import shots_per_piece

    given = {name: path for name in ("priors", "erased") if (path := getattr(args, name))}
    size = shots_per_piece(problem.num_checks + 8 * problem.num_faults * len(given))
    files: list[tuple[str, Any]] = [
        (args.measurements or args.shots, shot_options.pieces(args, problem, size)),
        *((path, _known(name, path, args, problem, size)) for name, path in given.items()),
    ]
    for piece, *known in shot_options.in_step(files):
        yield piece, dict(zip(given, known, strict=True))


def _known(
    name: str, path: str, args: argparse.Namespace, problem: DecodingProblem, size: int
) -> Iterator[Any]:
    from css_decoders.problems import prior_files
    from css_decoders.problems.shot_files import read_shots

    with shot_options.opened(path) as stream:
        if prior_files.is_npy(path):
            yield from prior_files.read_npy_rows(path, size)
        elif name == "priors":
            yield from prior_files.read_text_rows(stream, size, most=problem.num_faults)
        else:
            sites = problem.num_pairs or problem.num_faults
            yield from read_shots(stream, args.erased_format, shots=size, measurements=sites)


def _announce(inference: Inference) -> None:
    warnings.warn(
        f"The {inference.engine} engine is approximate, and needs about "
        f"{duration(inference.cost)} a shot. --gaps shows its convergence.",
        ApproximationWarning,
        stacklevel=1,
    )


def _summary(recording: RecordedRun, counting: bool) -> str:
    def tally(mistakes: int, shots: int) -> str:
        return f"{mistakes} mistakes in {shots} shots" if counting else f"{shots} shots"

    inference = recording.inference or recording.loop.plan()
    accuracy = "exact" if inference.exact else f"approximate, {recording.unconverged} unconverged"
    summary = (
        f"{tally(recording.mistakes, recording.shots)} (engine {inference.engine}, {accuracy})"
    )
    if recording.min_gap is None:
        return summary
    return (
        f"{summary}\n{tally(recording.kept_mistakes, recording.kept)} with a gap of at least "
        f"{recording.min_gap:g} ({1 - recording.kept / max(recording.shots, 1):.2%} discarded)"
    )
