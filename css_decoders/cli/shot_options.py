"""The options that name recorded shots, and reading those shots a piece at a time."""

from __future__ import annotations

import argparse
import io
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from css_decoders.outputs import STANDARD_STREAM

if TYPE_CHECKING:
    from css_decoders.arrays import BitArray
    from css_decoders.problems.problem import DecodingProblem

    Piece = tuple[BitArray, BitArray | None]

_FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")


def add_shot_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the options for syndromes or measurements and their observables; return their group."""
    files = parser.add_argument_group("files (a format is 01, b8, r8, ptb64, hits or dets)")
    shots, truth = files.add_mutually_exclusive_group(), files.add_mutually_exclusive_group()
    shots.add_argument(
        "--in", dest="shots", default="-", metavar="FILE", help="the syndromes (default: stdin)"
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


def input_paths(args: argparse.Namespace) -> list[str]:
    """Return the files of shots that are read, having checked that they go together."""
    if args.measurements and not args.circuit:
        raise ValueError("--measurements needs the --circuit that says which make each detector.")
    if args.measurements and args.appended_observables:
        raise ValueError("Measurements hold their observables. Leave out --appended-observables.")
    if not args.measurements and args.sweep:
        raise ValueError("--sweep goes with --measurements. Detection events need no sweep bits.")
    if not args.measurements and args.circuit and args.dem:
        raise ValueError("--circuit goes with --dem only to convert --measurements. Give one.")
    paths = [path for path in (args.measurements or args.shots, args.sweep, args.obs_in) if path]
    if args.shots == args.obs_in and not args.measurements:
        raise ValueError("--in and --obs-in are the same. Use --appended-observables instead.")
    return paths


def pieces(
    args: argparse.Namespace, problem: DecodingProblem, size: int | None = None
) -> Iterator[Piece]:
    """Yield `size` syndromes at a time, with their recorded observables if there are any."""
    from css_decoders.problems.shot_files import shots_per_piece

    size = size or shots_per_piece(problem.num_checks + problem.num_observables)
    recorded = (_converted if args.measurements else _detected)(args, problem, size)
    if not args.obs_in:
        return recorded
    truths = read_bits(args.obs_in, args.obs_in_format, size, observables=problem.num_observables)
    syndromes = (bits for bits, _ in recorded)
    return in_step([(args.measurements or args.shots, syndromes), (args.obs_in, truths)])


def in_step(files: Sequence[tuple[str, Iterable[Any]]]) -> Iterator[Any]:
    """Yield one piece of each named file at a time. A piece may be a tuple of arrays."""
    (first, _), shots = files[0], 0
    for together in zip_longest(*(read for _, read in files), fillvalue=[]):
        sizes = [len(piece[0] if isinstance(piece, tuple) else piece) for piece in together]
        for (name, _), size in zip(files, sizes, strict=True):
            if size != sizes[0]:
                raise ValueError(
                    f"{first} and {name} hold different numbers of shots: one ends before shot "
                    f"{shots + min(size, sizes[0])}. It is cut short, or a format is wrong."
                )
        shots += sizes[0]
        yield together


def read_bits(path: str, form: str, size: int, **counts: int) -> Iterator[BitArray]:
    """Yield the pieces of a file in one of Stim's formats. See `read_shots`."""
    from css_decoders.problems.shot_files import read_shots

    with opened(path) as stream:
        yield from read_shots(stream, form, shots=size, **counts)


@contextmanager
def opened(path: str) -> Iterator[io.BufferedReader]:
    """Open a file, or stdin for "-", and put its name before any ValueError in reading it."""
    is_stdin = path == STANDARD_STREAM
    if is_stdin and sys.stdin.isatty():
        raise ValueError("No shots are given. Add --in FILE, or pipe them in.")
    with cast(io.BufferedReader, sys.stdin.buffer) if is_stdin else Path(path).open("rb") as stream:
        try:
            yield stream
        except ValueError as error:
            raise ValueError(f"{'stdin' if is_stdin else path}: {error}") from None


def _detected(args: argparse.Namespace, problem: DecodingProblem, size: int) -> Iterator[Piece]:
    checks = problem.num_checks
    # The dets format labels its observables, so they can be there without being asked for.
    has_more = args.appended_observables or args.in_format == "dets"
    appended = problem.num_observables if has_more else 0
    for bits in read_bits(args.shots, args.in_format, size, detectors=checks, observables=appended):
        yield bits[:, :checks], bits[:, checks:] if args.appended_observables else None


def _converted(args: argparse.Namespace, problem: DecodingProblem, size: int) -> Iterator[Piece]:
    from css_decoders.problems.stim_models import read_circuit

    def results(path: str, form: str, count: int) -> tuple[str, Iterator[BitArray]]:
        return path, read_bits(path, form, size, measurements=count)

    circuit = read_circuit(args.circuit)
    counts = circuit.num_detectors, circuit.num_observables
    if counts != (own := (problem.num_checks, problem.num_observables)):
        raise ValueError(
            f"The circuit has (detectors, observables) = {counts}, but the model has {own}. Give "
            "a model of this circuit."
        )
    files = [results(args.measurements, args.in_format, circuit.num_measurements)]
    if args.sweep:
        form = args.sweep_format or args.in_format
        files.append(results(args.sweep, form, circuit.num_sweep_bits))
    elif circuit.num_sweep_bits:
        warnings.warn(
            f"The circuit reads {circuit.num_sweep_bits} sweep bits, which are taken to be zero. "
            "If they were not, add --sweep FILE.",
            stacklevel=1,
        )
    converter = circuit.compile_m2d_converter()
    for measured, *swept in in_step(files):
        events, flips = converter.convert(
            measurements=measured.view(bool),
            sweep_bits=swept[0].view(bool) if swept else None,
            separate_observables=True,
        )
        yield events.view("u1"), flips.view("u1")
