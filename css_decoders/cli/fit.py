"""Fit thresholds, Λ and errors per round to a store, a sinter CSV or an export."""

import argparse
import sys
from typing import Any

from css_decoders.cli.output import (
    add_output_arguments,
    add_target_argument,
    check_figure,
    draw_figure,
    print_remarks,
    print_text,
    report,
)
from css_decoders.plots.kinds import THRESHOLD_FIGURES
from css_decoders.results.storage.tidy import records_as_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    add_target_argument(parser)
    add_output_arguments(parser, THRESHOLD_FIGURES)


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
    results = fit(args.file, target=args.target, **selection(args))
    if args.format != "csv":
        report(args, results)
        return
    fitted = results.required_distances or results.fits or results.decays or results.suppression
    records = [each.as_dict() for each in fitted]
    print_text(records_as_csv(records[0], records))
    print(results.table(), file=sys.stderr)
    if results.decays and fitted is not results.decays:
        print("note: This CSV holds no ε. --format json has every fit.", file=sys.stderr)
    print_remarks(results)
    draw_figure(args, results)
