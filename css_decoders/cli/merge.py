"""Join the stores of separate jobs, never counting a batch twice."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stores", nargs="+", metavar="STORE", help="left as they are")
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="a new store, or one to add them to"
    )


def run(args: argparse.Namespace) -> None:
    from css_decoders.results.storage.store import Store

    # A bad file should stop the merge before anything is written.
    for path in args.stores:
        with Store(path):
            pass
    with Store(args.out, create=True) as merged:
        for path in args.stores:
            if Path(path).samefile(args.out):
                continue
            with Store(path) as store:
                new, repeated = merged.merge(store)
            print(f"{path}: {new:,} records added, {repeated:,} already there", file=sys.stderr)
            if repeated and not new:
                print("  Jobs add shots to a point only if their --seed differs.", file=sys.stderr)
