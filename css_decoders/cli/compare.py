"""Compare decoders on the same shots: failure rates, times, T′ and I′."""

import argparse
from pathlib import Path
from typing import Any

from css_decoders.cli import options
from css_decoders.cli.figure_options import add_figure_argument, check_figure, draw_figure
from css_decoders.cli.noise_options import student_noise_family
from css_decoders.cli.output import add_output_arguments, emit
from css_decoders.cli.run_options import (
    add_own_arguments,
    add_run_arguments,
    own_keywords,
    run_keywords,
)
from css_decoders.cli.subject_options import add_subject_arguments, subject
from css_decoders.plots.kinds import COMPARISON_FIGURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_subject_arguments(parser, student=True)
    rates = parser.add_argument_group("rates: a number, a list, or a:b:n for n values from a to b")
    rates.add_argument("--p", type=options.grid, metavar="GRID", help="of the true noise")
    rates.add_argument(
        "--student",
        type=options.grid,
        metavar="GRID",
        help="also decode the same shots assuming each of these (default with --student-noise: p)",
    )
    decoding = add_run_arguments(parser)
    add_own_arguments(decoding)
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
    parser.add_argument(
        "--exact", action="store_true", help="sum over every syndrome of a small code; no sampling"
    )
    parser.add_argument(
        "--sampling",
        choices=("direct", "rare"),
        default="direct",
        help="rare reaches logical error rates far below threshold (default: direct)",
    )
    add_output_arguments(parser)
    add_figure_argument(parser, COMPARISON_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.comparison import compare

    check_figure(args)
    if args.exact:
        options.refuse_together(args, "--exact", "shots", "failures", "relative_error")
    what, keywords = subject(args)
    if args.p is None and not (args.circuit or args.dem):
        raise ValueError("No rate is given. Add, say, --p 0.1.")
    results = compare(
        *what,
        exact=args.exact,
        sampling=args.sampling,
        post_select=args.post_select or False,
        **keywords | _students(args) | run_keywords(args) | own_keywords(args),
    )
    emit(args.format, results)
    draw_figure(args, results)


def _students(args: argparse.Namespace) -> dict[str, Any]:
    from css_decoders.problems.stim_models import read_circuit, read_model

    if not (args.circuit or args.dem or args.generate):
        options.refuse_together(args, "a code", "student_circuit", "student_dem")
    files = {path: read_circuit(path) for path in args.student_circuit or ()}
    files |= {path: read_model(path) for path in args.student_dem or ()}
    short = {Path(path).name: program for path, program in files.items()}
    return {
        "student": args.student,
        "blind": args.blind,
        "student_noise": student_noise_family(args) if args.student_noise else None,
        "students": short if len(short) == len(files) else files,
    }
