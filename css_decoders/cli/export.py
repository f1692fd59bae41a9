"""Write a store's results as tidy CSV, JSON, sinter's CSV or a table."""

import argparse
import sys
from pathlib import Path

from css_decoders.cli.output import print_text
from css_decoders.outputs import replacing
from css_decoders.results.results import Results
from css_decoders.results.rows import RARE
from css_decoders.results.storage.tidy import as_csv, as_json
from css_decoders.results.tables import row_warnings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a file made by --store or by merge")
    parser.add_argument(
        "--format",
        choices=("csv", "json", "sinter", "table"),
        help="sinter's holds only counted failures (default: csv, or json for --out NAME.json)",
    )
    parser.add_argument("--out", metavar="FILE", help="(default: stdout)")


def run(args: argparse.Namespace) -> None:
    from css_decoders.results.storage.sqlite_file import is_database

    if args.out and Path(args.out).is_file() and is_database(args.out):
        raise ValueError(f"{args.out} is a store, and would be overwritten. Name another file.")
    by_name = "json" if Path(args.out or "").suffix.lower() == ".json" else "csv"
    text = _exported(args.store, args.format or by_name)
    if not args.out:
        print_text(text)
        return
    with replacing(args.out) as path:
        path.write_text(text, encoding="utf-8")


def _exported(path: str, format_name: str) -> str:
    from css_decoders.results.storage.sinter_csv import as_sinter_csv
    from css_decoders.results.storage.store import Store

    with Store(path) as store:
        totals, provenance = store.totals(), store.provenance()
    results = Results(tuple(series.row(tally) for series, tally in totals))
    if format_name == "table":
        return f"{results}\n"
    for warning in row_warnings(results.rows):
        print(f"note: {warning}", file=sys.stderr)
    if format_name == "json":
        return as_json(results, **provenance)
    if format_name == "csv":
        return as_csv(results.rows)
    if weighted := sum(row.sampling == RARE for row in results.rows):
        print(
            f"note: {weighted} rows of weighted samples are left out, since sinter would read them "
            "as counts. Use --format csv.",
            file=sys.stderr,
        )
    return as_sinter_csv(totals)
