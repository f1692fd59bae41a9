"""Find the threshold of each decoder, and of T′ and I′, with its error and the paper's bounds."""

import argparse
import sys

from css_decoders.cli.figure_options import add_figure_argument, check_figure, draw_figure
from css_decoders.cli.output import add_output_arguments, emit
from css_decoders.cli.subject_options import add_sweep_arguments, subject, sweep_keywords
from css_decoders.plots.kinds import THRESHOLD_FIGURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sweep_arguments(parser, rates="to sweep (default: search for the crossing)")
    add_output_arguments(parser)
    add_figure_argument(parser, THRESHOLD_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.threshold import threshold

    check_figure(args)
    results = threshold(*subject(args), **sweep_keywords(args))
    emit(args.format, results)
    if args.format == "csv":
        print(results.fits_table(), file=sys.stderr)
    draw_figure(args, results)
