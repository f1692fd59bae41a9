"""Fit the rates of a Stim error model to recorded shots."""

import argparse
import os
import sys

from css_decoders.cli import options, shot_options
from css_decoders.learning.defaults import HELD_OUT, MAX_PASSES
from css_decoders.outputs import check_writable, is_stdout, writing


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
    from css_decoders.learning.recording import spooled
    from css_decoders.learning.training import Training
    from css_decoders.problems import stim_models

    _check_files(args)
    if args.dem:
        model = stim_models.read_model(args.dem)
    else:
        model = stim_models.model_from_circuit(
            stim_models.read_circuit(args.circuit),
            decompose=True,
            allow_gauge_detectors=args.allow_gauge_detectors,
        )
    training = Training(
        model=model,
        held_out=args.held_out,
        tie_rounds=args.tie_rounds,
        max_passes=args.max_passes,
        engine=args.engine,
        options=options.engine_effort(args),
        workers=args.workers,
        seed=args.seed,
        progress=True,
    )
    with spooled(shot_options.pieces(args, training.problem)) as recording:
        learned = training.run(recording)
    with writing(args.out) as stream:
        stream.write(f"{learned.model}\n".encode())
    print(learned, file=sys.stderr if is_stdout(args.out) else sys.stdout)
    if learned.interrupted:
        raise KeyboardInterrupt(f"The model so far is in {args.out}.")


def _check_files(args: argparse.Namespace) -> None:
    if not (args.dem or args.circuit):
        raise ValueError("There is no model to start from. Give --dem FILE or --circuit FILE.")
    inputs = filter(None, [*shot_options.input_paths(args), args.dem, args.circuit])
    if not is_stdout(args.out) and os.path.realpath(args.out) in map(os.path.realpath, inputs):
        raise ValueError(f"{args.out} is also an input. Give the output a file of its own.")
    check_writable(args.out)
