"""The options of commands that work on one decoding problem, from a code or from Stim."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from css_decoders.cli import options
from css_decoders.cli.noise_options import add_noise_arguments, noise_family, refuse_noise_options
from css_decoders.engines.options import EngineOptions
from css_decoders.progress import slow_step

if TYPE_CHECKING:
    import stim

    from css_decoders.decoding.inference import Inference
    from css_decoders.problems.problem import DecodingProblem
    from lattices import StabilizerCode


def add_problem_arguments(
    parser: argparse.ArgumentParser, *, rate_help: str, together: bool = False
) -> None:
    """Add the options for a Stim file, or a code and its noise, and for the engine."""
    options.add_stim_arguments(parser, together=together)
    options.add_code_arguments(parser)
    add_noise_arguments(parser)
    parser.add_argument("--p", type=float, metavar="RATE", help=rate_help)
    options.add_rounds_arguments(parser)
    options.add_engine_arguments(parser)


def stim_program(args: argparse.Namespace) -> stim.Circuit | stim.DetectorErrorModel | None:
    """Return the model of --dem or else the --circuit, or None if a code is given instead."""
    if not (args.circuit or args.dem):
        if not (args.code or args.hx or args.hz):
            raise ValueError(
                "There is nothing to work on. Give --circuit FILE, --dem FILE, or a code, as in "
                "--code planar --distance 5."
            )
        return None
    from css_decoders.problems import stim_models

    options.refuse_together(
        args, "--circuit or --dem", *options.FOR_CODES, "distance", "p", "rounds"
    )
    refuse_noise_options(args, "a Stim file")
    return stim_models.read_model(args.dem) if args.dem else stim_models.read_circuit(args.circuit)


def stim_problem(args: argparse.Namespace) -> DecodingProblem | None:
    """Return the problem of that file, or None if a code is given instead."""
    from css_decoders.problems.stim_models import model_from_circuit, problem_from_model

    if (program := stim_program(args)) is None:
        return None
    if not args.dem:
        program = model_from_circuit(program, allow_gauge_detectors=args.allow_gauge_detectors)
    return problem_from_model(program)


def code_problems(
    code: StabilizerCode, p: float, args: argparse.Namespace
) -> dict[str, DecodingProblem]:
    """Return the problem of a code, over its rounds, for each Pauli form of the noise at p."""
    from css_decoders.experiments.tasks.codes import Codes

    subject = Codes(
        codes=[code],
        noise=noise_family(args),
        rounds=args.rounds,
        measurement_error=args.measurement_error,
    )
    return {variant: source.problem for variant, source in subject.sources(code, p).items()}


def plan(problem: DecodingProblem, args: argparse.Namespace) -> Inference:
    """Plan the engines that the options ask for."""
    from css_decoders.decoding.planning import plan_inference

    effort = EngineOptions.of(options.engine_options(args), args.engine)
    with slow_step("Planning"):
        return plan_inference(problem, engine=args.engine, options=effort)
