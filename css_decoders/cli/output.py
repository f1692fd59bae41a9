"""The options that choose an output, and printing results. Data alone goes to stdout."""

import argparse
import io
import sys
from typing import Any

from css_decoders.results.results import Results
from css_decoders.results.storage.tidy import as_csv, as_json
from css_decoders.results.tables import row_warnings, with_remarks


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --format and --plot."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format", choices=("table", "csv", "json"), default="table", help="(default: table)"
    )
    group.add_argument("--plot", metavar="FILE", help="also draw a figure: .png, .svg or .pdf")


def emit(format_name: str, results: Results, table: str | None = None, **sections: Any) -> None:
    """Print a table, or the rows as CSV, or one JSON object that also holds the sections."""
    sections = results.sections() | sections
    table = table or results.table()
    if format_name == "table":
        print_text(with_remarks(table, results.rows, results.notes) + "\n")
        return
    print_text(as_csv(results.rows) if format_name == "csv" else as_json(results, **sections))
    for remark in (*results.notes, *row_warnings(results.rows)):
        print(f"note: {remark}", file=sys.stderr)


def print_text(text: str) -> None:
    """Write to stdout, in UTF-8 unless it is a terminal."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    sys.stdout.write(text)
