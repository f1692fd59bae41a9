"""Draw a figure from a store, a sinter CSV or an export, without sampling."""

import argparse

from css_decoders.cli.figure_options import add_figure_argument, check_figure, draw_figure
from css_decoders.cli.fit import add_source_arguments, selection
from css_decoders.plots.kinds import COMPARISON_FIGURES, THRESHOLD_FIGURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument(
        "--plot", "--out", required=True, metavar="FILE", help="the figure: .png, .svg or .pdf"
    )
    add_figure_argument(parser, THRESHOLD_FIGURES | COMPARISON_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.analysis.thresholds.results import Thresholds
    from css_decoders.analysis.thresholds.saved import saved_rows
    from css_decoders.results.results import Results

    check_figure(args)
    results = Results(tuple(saved_rows(args.file, **selection(args))))
    rates = {row.p for row in results.rows} - {None}
    distances = {row.distance for row in results.rows} - {None}
    curves = len(rates) > 1 and len(distances) > 1
    if args.figure in THRESHOLD_FIGURES or (curves and not args.figure):
        results = Thresholds.of(results, parameter=args.p_key or "p")
    draw_figure(args, results)
