"""Decode recorded shots in Stim's formats, and count the mistakes."""

from __future__ import annotations

import argparse
import io
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, cast

from css_decoders.cli import options
from css_decoders.cli.noise_options import noise_family
from css_decoders.cli.problem_options import add_problem_arguments, plan, stim_problem
from css_decoders.errors import ApproximationWarning
from css_decoders.outputs import replacing
from css_decoders.results.tables import duration

if TYPE_CHECKING:
    from css_decoders.arrays import BitArray
    from css_decoders.decoding.inference import Inference
    from css_decoders.decoding.recorded import RecordedRun
    from css_decoders.problems.problem import DecodingProblem

_FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
_STANDARD_STREAM = "-"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("files (a format is 01, b8, r8, ptb64, hits or dets)")
    truth = files.add_mutually_exclusive_group()
    files.add_argument(
        "--in", dest="shots", default="-", metavar="FILE", help="the syndromes (default: stdin)"
    )
    files.add_argument(
        "--out", metavar="FILE", help="the predictions (default: stdout, unless counting mistakes)"
    )
    truth.add_argument("--obs-in", metavar="FILE", help="count mistakes against these observables")
    truth.add_argument(
        "--appended-observables",
        action="store_true",
        help="count mistakes against observables that follow each syndrome in --in",
    )
    for flag in ("--in-format", "--out-format", "--obs-in-format"):
        files.add_argument(
            flag, choices=_FORMATS, default="01", metavar="FORMAT", help="(default: 01)"
        )
    files.add_argument("--posteriors", metavar="FILE", help="write every log p(class), as CSV")
    files.add_argument(
        "--gaps", metavar="FILE", help="write the log-odds of the two likeliest classes, as CSV"
    )
    parser.add_argument(
        "--rule", type=_rule, default="ml", help="ml (the default), petz, sw, or an exponent"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="for sampling and ties (default: 0)"
    )
    add_problem_arguments(parser, rate_help="the rate of the noise on a code")


def run(args: argparse.Namespace) -> None:
    import numpy as np

    from css_decoders.decoding.posterior import refuse_large_table
    from css_decoders.decoding.recorded import RecordedRun
    from css_decoders.decoding.rules import rule_exponent
    from css_decoders.problems.shot_files import write_observables

    counting = bool(args.obs_in or args.appended_observables)
    out = args.out or (None if counting else _STANDARD_STREAM)
    _refuse_overwriting(args, out)
    alpha = rule_exponent(args.rule)
    if args.seed < 0:
        raise ValueError(f"The seed is {args.seed}. Give a whole number from 0.")
    problem = stim_problem(args) or _code_problem(args)
    if args.posteriors:
        refuse_large_table(1, problem.num_observables)

    with ExitStack() as stack:
        predictions, posteriors, gaps = (
            stack.enter_context(_whole_or_nothing(path)) if path else None
            for path in (out, args.posteriors, args.gaps)
        )
        rng = np.random.default_rng(args.seed)
        recording = RecordedRun(plan(problem, args), alpha, rng, posteriors, gaps)
        if not recording.inference.exact:
            _announce_approximation(recording.inference)
        for syndromes, observed in _pieces(args, problem):
            flips = recording.decode(syndromes, observed)
            if predictions:
                write_observables(predictions, args.out_format, flips)
    stdout_is_taken = _STANDARD_STREAM in (out, args.posteriors, args.gaps)
    print(_summary(recording, counting), file=sys.stderr if stdout_is_taken else sys.stdout)


def _rule(text: str) -> str | float:
    with suppress(ValueError):
        return float(text)
    return text


def _code_problem(args: argparse.Namespace) -> DecodingProblem:
    from css_decoders.problems.problem import DecodingProblem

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
    return DecodingProblem.from_code(code, noise)


def _refuse_overwriting(args: argparse.Namespace, out: str | None) -> None:
    def places(*paths: str | None) -> list[Path | str]:
        return [p if p == _STANDARD_STREAM else Path(p).resolve() for p in paths if p]

    if args.shots == args.obs_in:
        raise ValueError("--in and --obs-in are the same. Use --appended-observables instead.")
    inputs = places(args.shots, args.obs_in, args.dem, args.circuit, args.code, args.hx, args.hz)
    outputs = places(out, args.posteriors, args.gaps)
    for path in outputs:
        if outputs.count(path) > 1 or (path in inputs and path != _STANDARD_STREAM):
            raise ValueError(f"{path} is used twice. Give each output a file of its own.")


def _pieces(
    args: argparse.Namespace, problem: DecodingProblem
) -> Iterator[tuple[BitArray, BitArray | None]]:
    """Yield syndromes, with their recorded observables if there are any."""
    from css_decoders.problems.shot_files import shots_per_piece

    checks, observables = problem.num_checks, problem.num_observables
    size = shots_per_piece(checks + observables)
    # The dets format labels its observables, so they can be there without being asked for.
    appended = observables if args.appended_observables or args.in_format == "dets" else 0
    recorded = _read(args.shots, args.in_format, checks, appended, size)
    if not args.obs_in:
        for bits in recorded:
            yield bits[:, :checks], bits[:, checks:] if args.appended_observables else None
        return
    truths = _read(args.obs_in, args.obs_in_format, 0, observables, size)
    for bits, truth in zip_longest(recorded, truths):
        if bits is None or truth is None or len(bits) != len(truth):
            raise ValueError(
                f"{args.shots} and {args.obs_in} hold different numbers of shots. One is cut "
                "short, or --in-format or --obs-in-format is wrong."
            )
        yield bits[:, :checks], truth


def _read(path: str, form: str, detectors: int, observables: int, size: int) -> Iterator[BitArray]:
    from css_decoders.problems.shot_files import read_shots

    is_stdin = path == _STANDARD_STREAM
    if is_stdin and sys.stdin.isatty():
        raise ValueError("No shots are given. Add --in FILE, or pipe them in.")
    with cast(io.BufferedReader, sys.stdin.buffer) if is_stdin else Path(path).open("rb") as stream:
        try:
            yield from read_shots(
                stream, form, detectors=detectors, observables=observables, shots=size
            )
        except ValueError as error:
            raise ValueError(f"{'stdin' if is_stdin else path}: {error}") from None


@contextmanager
def _whole_or_nothing(path: str) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes reach the file, or stdout, only if the block succeeds."""
    if path != _STANDARD_STREAM:
        with replacing(path) as partial, partial.open("wb") as stream:
            yield stream
        return
    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout.buffer)


def _announce_approximation(inference: Inference) -> None:
    warnings.warn(
        f"The {inference.engine} engine is approximate, and needs about "
        f"{duration(inference.cost)} a shot. --gaps shows its convergence.",
        ApproximationWarning,
        stacklevel=1,
    )


def _summary(recording: RecordedRun, counting: bool) -> str:
    inference = recording.inference
    engine = f"engine {inference.engine}, exact"
    if not inference.exact:
        engine = f"engine {inference.engine}, approximate, {recording.unconverged} unconverged"
    mistakes = f"{recording.mistakes} mistakes in " if counting else ""
    return f"{mistakes}{recording.shots} shots ({engine})"
