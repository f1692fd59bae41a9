"""Write a store's results as tidy CSV, JSON, sinter's CSV or a table."""

import argparse
from pathlib import Path

from css_decoders.cli.output import print_remarks, print_text
from css_decoders.outputs import replacing
from css_decoders.results.results import with_remarks
from css_decoders.results.storage.tidy import as_csv, as_json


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
    text = _exported(args.store, args.format or by_name, verbose=args.verbose)
    if not args.out:
        print_text(text)
        return
    with replacing(args.out) as path:
        path.write_text(text, encoding="utf-8")


def _exported(path: str, format_name: str, *, verbose: bool) -> str:
    from css_decoders.analysis.comparison import Comparison
    from css_decoders.results.beam_versions import version_notes
    from css_decoders.results.storage.sinter_csv import as_sinter_csv
    from css_decoders.results.storage.store import Store

    with Store(path) as store:
        totals, notes, provenance = store.totals(), store.omissions(), store.provenance()
    rows = tuple(identity.row(tally) for identity, tally in totals)
    notes += version_notes(rows)
    if format_name == "sinter" and (uncounted := sum(row.failures is None for row in rows)):
        notes.append(
            f"{uncounted} rows are left out, since sinter's format holds only counts, and not "
            "measures, exact sums or weighted samples. Use --format csv."
        )
    results = Comparison(rows, tuple(notes))
    if format_name == "table":
        return with_remarks(results, results.table(verbose=verbose)) + "\n"
    print_remarks(results)
    if format_name == "json":
        return as_json(results, **provenance)
    return as_csv(rows) if format_name == "csv" else as_sinter_csv(totals)
