"""The options that name recorded shots."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from css_decoders.problems.recorded_shots import ShotFiles

_FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")


def add_shot_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the options for syndromes or measurements and their observables; return their group."""
    files = parser.add_argument_group("files (a format is 01, b8, r8, ptb64, hits or dets)")
    shots, truth = files.add_mutually_exclusive_group(), files.add_mutually_exclusive_group()
    shots.add_argument(
        "--in", dest="syndromes", default="-", metavar="FILE", help="the syndromes (default: stdin)"
    )
    shots.add_argument(
        "--measurements",
        metavar="FILE",
        help="raw measurements in --in-format, which --circuit turns into detection events",
    )
    files.add_argument("--sweep", metavar="FILE", help="the sweep bits of those measurements")
    truth.add_argument("--obs-in", metavar="FILE", help="the observables that really flipped")
    truth.add_argument(
        "--appended-observables",
        action="store_true",
        help="those observables follow each syndrome in --in",
    )
    for flag in ("--in-format", "--obs-in-format"):
        add_format_argument(files, flag)
    add_format_argument(files, "--sweep-format", default=None)
    return files


def add_format_argument(
    group: argparse._ArgumentGroup, flag: str, default: str | None = "01"
) -> None:
    """Add an option that chooses one of Stim's formats."""
    words = f"(default: {default or 'as --in-format'})"
    group.add_argument(flag, choices=_FORMATS, default=default, metavar="FORMAT", help=words)


def shot_files(args: argparse.Namespace, **more: str) -> ShotFiles:
    """Return the files that those options name, with `more` of the keywords of `ShotFiles`."""
    from css_decoders.problems.recorded_shots import ShotFiles
    from css_decoders.problems.stim_models import read_circuit

    if args.measurements and not args.circuit:
        raise ValueError("--measurements needs the --circuit that says which make each detector.")
    if not args.measurements and args.circuit and args.dem:
        raise ValueError("--circuit goes with --dem only to convert --measurements. Give one.")
    return ShotFiles(
        args.measurements or args.syndromes,
        args.in_format,
        observables=args.obs_in,
        observables_format=args.obs_in_format,
        appended_observables=args.appended_observables,
        circuit=read_circuit(args.circuit) if args.measurements else None,
        sweep=args.sweep,
        sweep_format=args.sweep_format,
        **more,
    )
