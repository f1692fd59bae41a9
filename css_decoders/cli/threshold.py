"""Find the threshold of each decoder, and of T′ and I′, with its error and the paper's bounds."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from css_decoders.cli import options
from css_decoders.cli.figure_options import add_figure_argument, check_figure, draw_figure
from css_decoders.cli.noise_options import add_noise_arguments, noise_family
from css_decoders.cli.output import add_output_arguments, emit
from css_decoders.plots.kinds import THRESHOLD_FIGURES

if TYPE_CHECKING:
    from css_decoders.analysis.thresholds.results import Thresholds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code_arguments(parser)
    add_noise_arguments(parser)
    parser.add_argument(
        "--p",
        type=options.grid,
        metavar="GRID",
        help="a list of rates, or a:b:n for n from a to b (default: search for the crossing)",
    )
    options.add_method_arguments(parser)
    options.add_stop_arguments(parser)
    options.add_runner_arguments(parser)
    add_output_arguments(parser)
    add_figure_argument(parser, THRESHOLD_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.analysis.thresholds.tables import fits_table, threshold_table
    from css_decoders.experiments.threshold import run_threshold

    check_figure(args)
    codes, noise = options.codes(args), noise_family(args)
    method, stop = options.method(args), options.stop(args)
    results = run_threshold(codes, noise, args.p, method, stop, lambda: options.runner(args))
    table = threshold_table(results.rows, results.bounds, results.fits, results.parameter)
    emit(args.format, results, table, **json_sections(results))
    if args.format == "csv":
        print(fits_table(results.fits, results.parameter), file=sys.stderr)
    draw_figure(args, results)


def json_sections(results: Thresholds) -> dict[str, object]:
    """Return what the JSON output holds besides its rows and notes."""
    return {
        "parameter": results.parameter,
        "fits": [fit.as_dict() for fit in results.fits],
        "bounds": [point.as_dict() for point in results.bounds],
    }
