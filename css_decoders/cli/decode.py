"""Decode recorded shots in Stim's formats, and count the mistakes."""

import argparse
import sys
from contextlib import suppress
from typing import Any

from css_decoders.cli import options, shot_options
from css_decoders.cli.noise_options import noise_family
from css_decoders.cli.problem_options import add_problem_arguments, stim_program
from css_decoders.outputs import STANDARD_STREAM, is_stdout, refuse_overwriting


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
    files.add_argument(
        "--faults-out",
        metavar="FILE",
        help="an error of the predicted class that explains each shot",
    )
    for flag in ("--erased-format", "--out-format", "--faults-out-format"):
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
    parser.add_argument(
        "--workers", type=options.count, default=1, metavar="N", help="threads (default: 1)"
    )
    add_problem_arguments(parser, rate_help="the rate of the noise on a code", together=True)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.decode import decode

    out = args.out or (None if args.obs_in or args.appended_observables else STANDARD_STREAM)
    outputs: dict[str, Any] = {"out": out} | {
        name: getattr(args, name) for name in ("faults_out", "posteriors", "gaps")
    }
    refuse_overwriting([args.dem, args.circuit, args.code, args.hx, args.hz], outputs.values())
    recorded = shot_options.shot_files(
        args, priors=args.priors, erased=args.erased, erased_format=args.erased_format
    )
    keywords: dict[str, Any] = _subject(args) | options.engine_options(args)
    summary = decode(
        **keywords,
        recorded=recorded,
        **outputs,
        out_format=args.out_format,
        faults_out_format=args.faults_out_format,
        min_gap=args.min_gap,
        rule=args.rule,
        engine=args.engine,
        seed=args.seed,
        workers=args.workers,
    )
    stdout_is_taken = any(map(is_stdout, filter(None, outputs.values())))
    print(summary, file=sys.stderr if stdout_is_taken else sys.stdout)


def _rule(text: str) -> str | float:
    with suppress(ValueError):
        return float(text)
    return text


def _subject(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `decode` for the Stim file, or for the code with its noise."""
    if (program := stim_program(args)) is not None:
        return {"subject": program, "allow_gauge_detectors": args.allow_gauge_detectors}
    code, *others = options.codes(args)
    if others or args.p is None:
        raise ValueError(
            "Shots of a code need one distance and one rate, as in --distance 5 --p 0.1."
        )
    own = {name: getattr(args, name) for name in ("p", "rounds", "measurement_error")}
    return {"subject": code, "noise": noise_family(args), **own}
