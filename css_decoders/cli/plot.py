"""Draw a figure from a store, a sinter CSV or an export, without sampling."""

import argparse
import sys

from css_decoders.cli.fit import add_source_arguments, selection
from css_decoders.cli.output import add_figure_argument, check_figure, draw_figure
from css_decoders.plots.kinds import THRESHOLD_FIGURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument(
        "--plot", "--out", required=True, metavar="FILE", help="the figure: .png, .svg or .pdf"
    )
    add_figure_argument(parser, THRESHOLD_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.analysis.comparison import Comparison
    from css_decoders.analysis.thresholds.results import Thresholds
    from css_decoders.analysis.thresholds.saved import saved_results

    check_figure(args)
    saved, parameter = saved_results(args.file, **selection(args)), args.p_key or "p"
    results: Comparison = Thresholds.of(saved, parameter=parameter)
    # A summary of thresholds would be of no use where no curves cross.
    if args.figure is None and all(fit["threshold"] is None for fit in results.sections()["fits"]):
        results = Comparison.of(saved, parameter=parameter)
    draw_figure(args, results)
    for note in saved.notes:
        print(f"note: {note}", file=sys.stderr)
