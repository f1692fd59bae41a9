"""Find the threshold of each decoder, and of T′ and I′, with its error and the paper's bounds."""

import argparse
import sys

from css_decoders.cli import options
from css_decoders.cli.figure_options import add_figure_argument, check_figure, draw_figure
from css_decoders.cli.output import add_output_arguments, emit
from css_decoders.cli.run_options import (
    add_own_arguments,
    add_run_arguments,
    own_keywords,
    run_keywords,
)
from css_decoders.cli.subject_options import add_subject_arguments, subject
from css_decoders.plots.kinds import THRESHOLD_FIGURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_subject_arguments(parser)
    parser.add_argument(
        "--p",
        type=options.grid,
        metavar="GRID",
        help="a list of rates, or a:b:n for n from a to b (default: search for the crossing)",
    )
    add_own_arguments(add_run_arguments(parser))
    add_output_arguments(parser)
    add_figure_argument(parser, THRESHOLD_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.threshold import threshold

    check_figure(args)
    what, keywords = subject(args)
    results = threshold(*what, **keywords | run_keywords(args) | own_keywords(args))
    emit(args.format, results)
    if args.format == "csv":
        print(results.fits_table(), file=sys.stderr)
    draw_figure(args, results)
