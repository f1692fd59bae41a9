"""The options that say what `compare` and `threshold` run: codes under a noise, or circuits."""

import argparse
from typing import Any

from css_decoders.cli import options
from css_decoders.cli.noise_options import add_noise_arguments, noise_family, refuse_noise_options


def add_subject_arguments(parser: argparse.ArgumentParser, *, student: bool = False) -> None:
    """Add the options for codes, noise, rounds and Stim's circuits. --p is not added."""
    options.add_code_arguments(parser)
    add_noise_arguments(parser, student=student).add_argument(
        "--variants",
        metavar="LIST",
        help="rotation: among undone, twirled and measured (default: the first two)",
    )
    options.add_rounds_arguments(parser)
    options.add_stim_arguments(parser, many=True).add_argument(
        "--generate",
        metavar="NAME",
        help="Stim's circuit at each --distance with every noise rate at --p, such as "
        "surface_code:rotated_memory_z",
    )


def subject(args: argparse.Namespace) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """Return the first arguments of `compare` or `threshold`, and their keywords."""
    keywords = {
        "p": args.p,
        "rounds": args.rounds,
        "allow_gauge_detectors": args.allow_gauge_detectors,
    }
    if not (args.generate or args.circuit or args.dem):
        keywords["measurement_error"] = args.measurement_error
        keywords["variants"] = args.variants and options.items(args.variants)
        noise = noise_family(args)
        _refuse_before_building(args, flips=noise.parameter == "p")
        return (options.codes(args), noise), keywords
    given = "--generate" if args.generate else "a Stim file"
    for_codes = ("code", "hx", "hz", "alist_order", "symplectic", "measurement_error", "variants")
    options.refuse_together(args, given, *for_codes)
    refuse_noise_options(args, given)
    if args.generate:
        return (args.generate,), keywords | {"distance": _distances(args)}
    options.refuse_together(args, given, "distance", "p")
    from css_decoders.experiments.tasks.circuits import LabelledProgram
    from css_decoders.problems.stim_models import read_circuit, read_model

    read = read_circuit if args.circuit else read_model
    paths = dict.fromkeys(args.circuit or args.dem)
    return ([LabelledProgram.from_file(read(path), path) for path in paths],), keywords


def _refuse_before_building(args: argparse.Namespace, *, flips: bool) -> None:
    """Refuse an endless run of a built-in family, whose largest codes are slow to build."""
    from css_decoders.cores import available_cores
    from css_decoders.experiments.running.limits import least_seconds, refuse_endless
    from lattices.registry import FAMILIES, estimated_qubits

    may_end_early = args.failures or args.relative_error
    if (
        args.code in FAMILIES
        and args.distance
        and args.shots
        and not (may_end_early or args.scheduler)
    ):
        qubits = sum(estimated_qubits(args.code, size) for size in options.items(args.distance))
        rate = sum(min(p, 1 - p) for p in args.p or ()) * flips
        seconds = least_seconds(faults=2 * qubits, errors=qubits * rate, shots=args.shots)
        refuse_endless(seconds, args.workers or available_cores())


def _distances(args: argparse.Namespace) -> list[int]:
    sizes = options.items(args.distance or "")
    if not all(map(str.isdecimal, sizes)):
        raise ValueError("--generate needs whole distances. Add, say, --distance 3,5,7.")
    return [*map(int, sizes)]
