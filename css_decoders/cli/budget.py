"""Find which gates, qubits or tagged noise cause a circuit's logical errors."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import fields
from typing import TYPE_CHECKING

from css_decoders.cli import options
from css_decoders.cli.output import add_output_arguments, print_text
from css_decoders.cli.run_options import add_run_arguments, run_keywords
from css_decoders.plots.saving import check_figure_path
from css_decoders.results.storage.tidy import records_as_csv
from css_decoders.results.text import paragraphs, wrapped

if TYPE_CHECKING:
    from css_decoders.analysis.budget import ErrorBudget


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_stim_arguments(parser)
    parser.add_argument(
        "--by",
        choices=("gate", "qubit", "tag"),
        default="gate",
        help="how the noise is grouped; an error model has only tags (default: gate)",
    )
    options.add_engine_arguments(parser)
    add_run_arguments(parser)
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.budget import budget
    from css_decoders.experiments.options import RunOptions
    from css_decoders.experiments.tasks.circuits import LabelledProgram
    from css_decoders.problems.stim_models import read_circuit, read_model

    if not (args.circuit or args.dem):
        raise ValueError("There is no noise to account for. Give --circuit FILE.")
    if args.plot:
        check_figure_path(args.plot)
    program = read_model(args.dem) if args.dem else read_circuit(args.circuit)
    try:
        found = budget(
            LabelledProgram.from_file(program, args.dem or args.circuit),
            by=args.by,
            allow_gauge_detectors=args.allow_gauge_detectors,
            **run_keywords(args, RunOptions),
        )
    except KeyboardInterrupt as interrupt:
        if so_far := vars(interrupt).pop("results", None):
            _print(args, so_far)
        raise
    _print(args, found)
    if args.plot:
        from css_decoders.plots.drawing import plot

        plot(found, args.plot)


def _print(args: argparse.Namespace, found: ErrorBudget) -> None:
    from css_decoders.analysis.budget import Share

    if args.format == "table":
        print_text(paragraphs(found.table(verbose=args.verbose), wrapped(found.notes)) + "\n")
        return
    if args.format == "csv":
        header = [column.name for column in fields(Share)]
        print_text(records_as_csv(header, (share.as_dict() for share in found.rows)))
    else:
        print_text(json.dumps(found.as_dict(), indent=2, allow_nan=False) + "\n")
    for note in found.notes:
        print(f"note: {note}", file=sys.stderr)
