"""Map where a student that assumes the rate p_s recovers from a teacher's true rate p*."""

import argparse
import sys

from css_decoders.cli import options
from css_decoders.cli.noise_options import add_noise_arguments, noise_family
from css_decoders.cli.output import add_output_arguments, check_figure, report
from css_decoders.cli.run_options import add_experiment_arguments, experiment_keywords
from css_decoders.experiments import defaults
from css_decoders.plots.kinds import PHASE_FIGURES
from css_decoders.plots.saving import unused_path

_DEFAULT_FIGURE = "phase-diagram.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code_arguments(parser, default="planar", distance="9,17,25")
    add_noise_arguments(parser, student=True)
    grid = parser.add_argument_group("rates: a list, or a:b:n for n values from a to b")
    for name, text, rates in (
        ("--teacher", "the true rates p*", defaults.TEACHER_RATES),
        ("--student", "the assumed rates p_s", defaults.STUDENT_RATES),
    ):
        text += f" (default: {','.join(f'{rate:g}' for rate in rates)})"
        grid.add_argument(name, type=options.grid, default=rates, metavar="GRID", help=text)
    grid.add_argument(
        "--refinements",
        type=int,
        default=defaults.REFINEMENTS,
        metavar="N",
        help="rounds of further rates around the boundaries (default: %(default)s)",
    )
    grid.add_argument(
        "--variant",
        metavar="NAME",
        help="the form in which noise that is not Pauli runs, as for compare (default: its first)",
    )
    add_experiment_arguments(parser, defaults.PHASE_DECODERS)
    add_output_arguments(parser, PHASE_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.phase_diagram import PhaseOptions, phase_diagram

    if args.plot is None and args.format == "table":
        args.plot = unused_path(_DEFAULT_FIGURE)
    check_figure(args)
    if args.student_noise == args.noise:
        args.student_noise = None
    diagram = phase_diagram(
        options.codes(args),
        noise_family(args),
        teacher=args.teacher,
        student=args.student,
        variant=args.variant,
        refinements=args.refinements,
        **experiment_keywords(args, PhaseOptions),
    )
    report(args, diagram)
    if args.plot:
        print(f"The figure is in {args.plot}.", file=sys.stderr)
