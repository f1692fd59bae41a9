"""Fit thresholds to a store, a sinter CSV or an export, without sampling."""

import argparse
from typing import Any

from css_decoders.cli.figure_options import add_figure_argument, check_figure, draw_figure
from css_decoders.cli.output import add_output_arguments, emit, print_text
from css_decoders.plots.kinds import THRESHOLD_FIGURES
from css_decoders.results.storage.tidy import cell_text, csv_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    add_output_arguments(parser)
    add_figure_argument(parser, THRESHOLD_FIGURES)


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the file of saved results, and the options that choose among its rows."""
    parser.add_argument("file", metavar="FILE", help="a store, a sinter CSV, or an export")
    group = parser.add_argument_group("choosing rows")
    group.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="CONDITION",
        help="keep rows by a field or a metadata key, as in code=color, decoder=ml,mwpm or "
        "'d>=7'; repeat it to narrow further",
    )
    group.add_argument("--p-key", metavar="KEY", help="the key of the swept parameter, if not p")
    group.add_argument("--distance-key", metavar="KEY", help="the key of the size, if not d")


def selection(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that choose rows, as keywords."""
    return {"where": args.where, "p_key": args.p_key, "distance_key": args.distance_key}


def run(args: argparse.Namespace) -> None:
    from css_decoders.analysis.thresholds.saved import fit

    check_figure(args)
    results = fit(args.file, **selection(args))
    if args.format == "csv":
        records = [each.as_dict() for each in results.fits]
        print_text(csv_text([records[0], *(map(cell_text, each.values()) for each in records)]))
    else:
        emit(args.format, results, results.fits_table())
    draw_figure(args, results)
