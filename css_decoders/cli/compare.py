"""Compare decoders on the same shots: failure rates, times, T′ and I′."""

import argparse

from css_decoders.cli.output import add_figure_argument, add_output_arguments, check_figure, report
from css_decoders.cli.subject_options import add_sweep_arguments, subject, sweep_keywords
from css_decoders.plots.kinds import COMPARISON_FIGURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sweep_arguments(parser, rates="of the true noise")
    add_output_arguments(parser)
    add_figure_argument(parser, COMPARISON_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.comparison import compare

    check_figure(args)
    what = subject(args)
    if args.p is None and not (args.circuit or args.dem):
        raise ValueError("No rate is given. Add, say, --p 0.1.")
    report(args, compare(*what, **sweep_keywords(args)))
