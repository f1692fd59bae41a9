"""The options that say what `compare` and `threshold` run: codes under a noise, or circuits."""

import argparse
from pathlib import Path
from typing import Any

from css_decoders.cli import options
from css_decoders.cli.noise_options import add_noise_arguments, noise_family, refuse_noise_options
from css_decoders.cli.run_options import add_experiment_arguments, experiment_keywords


def add_sweep_arguments(parser: argparse.ArgumentParser, *, rates: str) -> None:
    """Add a flag for each of `SweepOptions`, and those for codes, noise and circuits."""
    options.add_code_arguments(parser)
    add_noise_arguments(parser, student=True).add_argument(
        "--variants",
        type=options.items,
        metavar="LIST",
        help="the forms in which noise that is not Pauli runs: twirled and measured, coherent for "
        "amplitude damping, and undone for a rotation (default: all but measured and coherent)",
    )
    options.add_stim_arguments(parser, many=True, together=True).add_argument(
        "--generate",
        metavar="NAME",
        help="Stim's circuit at each --distance with every noise rate at --p, such as "
        "surface_code:rotated_memory_z",
    )
    grids = parser.add_argument_group("rates: a number, a list, or a:b:n for n values from a to b")
    grids.add_argument("--p", type=options.grid, metavar="GRID", help=rates)
    grids.add_argument(
        "--student",
        type=options.grid,
        metavar="GRID",
        help="also decode the same shots assuming each of these (default with --student-noise: p)",
    )
    decoding = add_experiment_arguments(parser)
    for kind, flag in (("circuit", "--student-circuit"), ("error model", "--student-dem")):
        text = f"also decode a circuit's shots assuming each such {kind}"
        decoding.add_argument(flag, nargs="+", action="extend", metavar="FILE", help=text)
    decoding.add_argument(
        "--blind",
        action="store_true",
        help="also decode without the erasures or analog values of each shot",
    )
    decoding.add_argument(
        "--post-select",
        nargs="?",
        const=True,
        type=options.grid,
        metavar="GAPS",
        help="also give ML's failure rate against the share of shots discarded for a gap below "
        "each of these log-odds (default: ten from 0 to 10)",
    )


def subject(args: argparse.Namespace) -> tuple[Any, ...]:
    """Return the first arguments of `compare` or `threshold`."""
    from css_decoders.experiments.tasks.circuits import LabelledProgram
    from css_decoders.experiments.tasks.codes import one_family
    from css_decoders.problems.stim_models import read_circuit, read_model

    if not (args.generate or args.circuit or args.dem):
        options.refuse_together(args, "a code", "student_circuit", "student_dem")
        noise = noise_family(args)
        _refuse_before_building(args, flips=noise.parameter == "p")
        codes = options.codes(args)
        return one_family(codes) if len(options.code_names(args)) > 1 else codes, noise
    given = "--generate" if args.generate else "a Stim file"
    options.refuse_together(args, given, *options.FOR_CODES, "variants")
    refuse_noise_options(args, given)
    if args.generate:
        options.refuse_together(args, given, "circuit", "dem")
        if not args.distance:
            raise ValueError("--generate needs distances. Add, say, --distance 3,5,7.")
        return (args.generate,)
    if args.circuit and not getattr(args, "measurements", None):
        options.refuse_together(args, "--circuit", "dem")
    options.refuse_together(args, given, "p")
    read, paths = (read_model, args.dem) if args.dem else (read_circuit, args.circuit)
    return ([LabelledProgram.from_file(read(path), path) for path in dict.fromkeys(paths)],)


def sweep_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `compare` or `threshold`."""
    from css_decoders.experiments.options import SweepOptions

    return experiment_keywords(args, SweepOptions) | {
        "distance": options.whole_distances(args)
        if args.generate or args.circuit or args.dem
        else None,
        "students": _students(args),
        "post_select": args.post_select or False,
    }


def _students(args: argparse.Namespace) -> dict[str, Any]:
    from css_decoders.problems.stim_models import read_circuit, read_model

    files = {path: read_circuit(path) for path in args.student_circuit or ()}
    files |= {path: read_model(path) for path in args.student_dem or ()}
    short = {Path(path).name: program for path, program in files.items()}
    return short if len(short) == len(files) else files


def _refuse_before_building(args: argparse.Namespace, *, flips: bool) -> None:
    """Refuse an endless run of a built-in family, whose largest codes are slow to build."""
    from css_decoders.cores import available_cores
    from css_decoders.experiments.running.stopping import least_seconds, refuse_endless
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
