"""Fit the rates of a Stim error model to recorded shots."""

import argparse
import sys
from typing import Any

from css_decoders.cli import options, shot_options
from css_decoders.learning.defaults import HELD_OUT, MAX_PASSES
from css_decoders.outputs import check_writable, is_stdout, refuse_overwriting, writing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_stim_arguments(parser, together=True)
    shot_options.add_shot_arguments(parser).add_argument(
        "--out", required=True, metavar="FILE", help="the error model with the learned rates"
    )
    group = parser.add_argument_group("learning")
    group.add_argument(
        "--held-out",
        type=float,
        default=HELD_OUT,
        metavar="SHARE",
        help="of the shots, only scored, to decide when to stop (default: %(default)s)",
    )
    group.add_argument(
        "--tie-rounds",
        action="store_true",
        help="give one rate to errors that are the same up to a shift in time",
    )
    group.add_argument(
        "--max-passes",
        type=options.count,
        default=MAX_PASSES,
        metavar="N",
        help="the most passes over the shots (default: %(default)s)",
    )
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="picks the held-out shots (default: 0)"
    )
    group.add_argument(
        "--workers", type=options.count, metavar="N", help="threads (default: every available core)"
    )
    options.add_engine_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from css_decoders.learning.learn import learn
    from css_decoders.problems.recorded_shots import paths_of
    from css_decoders.problems.stim_models import read_circuit, read_model

    if not (args.dem or args.circuit):
        raise ValueError("There is no model to start from. Give --dem FILE or --circuit FILE.")
    recorded = shot_options.shot_files(args)
    refuse_overwriting([*paths_of(recorded), args.dem, args.circuit], [args.out])
    check_writable(args.out)
    effort: dict[str, Any] = options.engine_options(args)
    learned = learn(
        read_model(args.dem) if args.dem else read_circuit(args.circuit),
        recorded,
        held_out=args.held_out,
        tie_rounds=args.tie_rounds,
        max_passes=args.max_passes,
        allow_gauge_detectors=args.allow_gauge_detectors,
        engine=args.engine,
        workers=args.workers,
        seed=args.seed,
        **effort,
    )
    with writing(args.out) as stream:
        stream.write(f"{learned.model}\n".encode())
    print(learned, file=sys.stderr if is_stdout(args.out) else sys.stdout)
    if learned.interrupted:
        raise KeyboardInterrupt(f"The model so far is in {args.out}.")
