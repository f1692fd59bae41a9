"""The options of commands that work on one decoding problem, from a code or from Stim."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from css_decoders.cli import options
from css_decoders.cli.noise_options import add_noise_arguments, noise_family, refuse_noise_options
from css_decoders.progress import slow_step

if TYPE_CHECKING:
    from css_decoders.decoding.inference import Inference
    from css_decoders.noise.family import Model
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


def stim_problem(args: argparse.Namespace) -> DecodingProblem | None:
    """Return the problem of --circuit or --dem, or None if a code is given instead."""
    if not (args.circuit or args.dem):
        if not (args.code or args.hx or args.hz):
            raise ValueError(
                "There is nothing to work on. Give --circuit FILE, --dem FILE, or a code, as in "
                "--code planar --distance 5."
            )
        return None
    from css_decoders.problems import stim_models

    for_codes = (
        "code",
        "distance",
        "hx",
        "hz",
        "alist_order",
        "symplectic",
        "p",
        "rounds",
        "measurement_error",
    )
    options.refuse_together(args, "--circuit or --dem", *for_codes)
    refuse_noise_options(args, "a Stim file")
    if args.dem:
        return stim_models.problem_from_model(stim_models.read_model(args.dem))
    circuit = stim_models.read_circuit(args.circuit)
    model = stim_models.model_from_circuit(
        circuit, allow_gauge_detectors=args.allow_gauge_detectors
    )
    return stim_models.problem_from_model(model)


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


def assumed_noise(args: argparse.Namespace) -> Model:
    """Return the one model that a decoder assumes at --p: the noise itself, or its twirl."""
    from css_decoders.experiments.sources.registry import chosen_variants

    variant, *others = chosen_variants(noise_family(args)(args.p)).values()
    if others:
        raise ValueError(
            f"{args.noise} noise has several Pauli forms. Give the one to assume, such as "
            "--noise bitflip."
        )
    return variant.noise


def plan(problem: DecodingProblem, args: argparse.Namespace) -> Inference:
    """Plan the engines that the options ask for."""
    from css_decoders.decoding.inference import Inference

    effort = options.engine_effort(args)
    with slow_step("Planning"):
        return Inference(problem, engine=args.engine, options=effort)
