"""Join the stores of separate jobs, never counting a batch twice, or salvage a damaged store."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from css_decoders.results.storage.records import Records


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stores", nargs="+", metavar="STORE", help="left as they are")
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="a new store, or one to add them to"
    )
    parser.add_argument(
        "--salvage", action="store_true", help="take the intact records of damaged stores too"
    )


def run(args: argparse.Namespace) -> None:
    from css_decoders.results.storage.store import Store

    # A bad file should stop the merge before anything is written.
    sources = [(path, _records(path, salvage=args.salvage)) for path in args.stores]
    with Store(args.out, create=True) as merged:
        for path, records in sources:
            if Path(path).samefile(args.out):
                continue
            new = merged.records.add_all(records)
            repeated = sum(map(len, records.batches.values())) - new
            merged.flush()
            print(f"{path}: {new:,} records added, {repeated:,} already there", file=sys.stderr)
            if repeated and not new:
                print("  Jobs add shots to a point only if their --seed differs.", file=sys.stderr)


def _records(path: str, *, salvage: bool) -> Records:
    from css_decoders.results.storage.store import Store, salvaged

    try:
        with Store(path) as store:
            return store.records
    except (ValueError, OSError):
        if not (salvage and Path(path).is_file()):
            raise
    records = salvaged(path)
    print(
        f"{path} is damaged, so rows may lack shots or be missing. Repeat the runs that made it "
        "with the new store: they compute only what was lost.",
        file=sys.stderr,
    )
    return records
