"""Find the threshold of each decoder, and of T′ and I′, with its error and the paper's bounds."""

import argparse

from css_decoders.cli.output import add_output_arguments, add_target_argument, check_figure, report
from css_decoders.cli.subject_options import add_sweep_arguments, subject, sweep_keywords
from css_decoders.plots.kinds import THRESHOLD_FIGURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sweep_arguments(parser, rates="to sweep (default: search for the crossing)")
    add_target_argument(parser)
    add_output_arguments(parser, THRESHOLD_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.threshold import threshold

    check_figure(args)
    report(args, threshold(*subject(args), target=args.target, **sweep_keywords(args)))
