"""The options that choose an output, and printing results. Data alone goes to stdout."""

import argparse
import io
import sys
from collections.abc import Mapping

from css_decoders.plots.saving import check_figure_path
from css_decoders.results.results import Results, remarks, with_remarks
from css_decoders.results.storage.tidy import as_csv, as_json
from css_decoders.results.tables import is_sweep


def add_output_arguments(
    parser: argparse.ArgumentParser, figures: Mapping[str, str] | None = None
) -> None:
    """Add --format and --plot, and --figure if there are several."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format", choices=("table", "csv", "json"), default="table", help="(default: table)"
    )
    group.add_argument("--plot", metavar="FILE", help="also draw a figure: .png, .svg or .pdf")
    parser.set_defaults(figure=None)
    if figures:
        add_figure_argument(parser, figures)


def add_figure_argument(parser: argparse.ArgumentParser, kinds: Mapping[str, str]) -> None:
    """Add --figure, from the name and description of each kind."""
    described = "; ".join(f"{name}: {text}" for name, text in kinds.items())
    parser.add_argument(
        "--figure",
        choices=kinds,
        metavar="KIND",
        help=f"what to draw. {described} (default: the one that suits the results)",
    )


def check_figure(args: argparse.Namespace) -> None:
    """Raise now if the figure could not be saved after the run."""
    if args.plot:
        check_figure_path(args.plot)
    elif args.figure:
        raise ValueError("--figure chooses what --plot draws. Add, say, --plot figure.png.")


def add_target_argument(parser: argparse.ArgumentParser) -> None:
    """Add --target."""
    parser.add_argument(
        "--target",
        type=float,
        metavar="RATE",
        help="extrapolate the distance and the qubits that reach this failure rate per round",
    )


def report(args: argparse.Namespace, results: Results) -> None:
    """Print the results in the format that was asked for, and draw any figure."""
    table = results.table(verbose=args.verbose)
    emit(args.format, results, table)
    if args.format == "csv" and results.sections().keys() & {"fits", "boundary"}:
        print(table, file=sys.stderr)
    if args.format == "table" and not args.verbose and is_sweep(results.rows):
        print_text("--verbose adds the tables behind this one.\n")
    draw_figure(args, results)


def emit(format_name: str, results: Results, table: str) -> None:
    """Print a table, or the rows as CSV, or one JSON object."""
    if format_name == "table":
        print_text(with_remarks(results, table) + "\n")
        return
    print_text(as_csv(results.rows) if format_name == "csv" else as_json(results))
    print_remarks(results)


def draw_figure(args: argparse.Namespace, results: Results) -> None:
    """Save the figure, if one was asked for."""
    if args.plot:
        from css_decoders.plots.drawing import plot

        plot(results, args.plot, figure=args.figure)


def print_remarks(results: Results) -> None:
    """Print the notes and warnings to stderr, where they do not spoil the data."""
    for remark in remarks(results):
        print(f"note: {remark}", file=sys.stderr)


def print_text(text: str) -> None:
    """Write to stdout, in UTF-8 unless it is a terminal."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    sys.stdout.write(text)
