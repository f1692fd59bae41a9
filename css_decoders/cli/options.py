"""The options that commands share. Each `add_*` function has a partner that reads them back."""

from __future__ import annotations

import argparse
import math
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from css_decoders.engines.options import EngineOptions

if TYPE_CHECKING:
    from lattices import StabilizerCode

# The options that no circuit takes.
FOR_CODES = ("code", "hx", "hz", "alist_order", "symplectic", "measurement_error")

_MAX_GRID = 10_000


def add_code_arguments(
    parser: argparse.ArgumentParser, *, default: str | None = None, distance: str | None = None
) -> None:
    """Add --code, --distance and the options for a code's files, with optional defaults."""
    group = parser.add_argument_group("code")
    group.add_argument(
        "--code",
        metavar="NAME|FILE",
        help="planar, rotated, toric, color, repetition, xzzx, bacon-shor and more, or a file; "
        "or several codes as a family, such as bb72,bb144,mine.json" + _default_text(default),
    )
    group.add_argument(
        "--distance",
        metavar="LIST",
        help="such as 9,13,17, or 5x7 for a rectangle; for files, the distance of each"
        + _default_text(distance),
    )
    group.add_argument("--hx", metavar="FILE", help="the X checks of your own code")
    group.add_argument("--hz", metavar="FILE", help="its Z checks; alone, a classical code")
    group.add_argument(
        "--alist-order", choices=("columns", "rows"), help="which an alist file lists first"
    )
    group.add_argument(
        "--symplectic", action="store_true", help="the file's one matrix is the stabilisers [X|Z]"
    )
    parser.set_defaults(default_code=default, default_distance=distance)


def codes(args: argparse.Namespace) -> list[StabilizerCode]:
    """Return a built-in family's code of each distance, or the codes that are listed."""
    import lattices
    from lattices.registry import FAMILIES

    names = code_names(args)
    reading = {"alist_order": args.alist_order, "symplectic": args.symplectic}
    if args.hx or args.hz:
        refuse_together(args, "--hx or --hz", "code")
        if not args.hz:
            raise ValueError("--hx needs --hz. For one file that holds both, use --code FILE.")
        return _with_distances([lattices.load(args.hx, args.hz, **reading)], args)
    if not names:
        raise ValueError("No code is given. Add, say, --code planar --distance 5.")
    if not any(map(_is_file, names)):
        refuse_together(args, "a built-in code", "alist_order", "symplectic")
    if len(names) == 1 and not _is_file(name := names[0]):
        single = name in FAMILIES and not FAMILIES[name].distances
        distances = args.distance or (None if single else args.default_distance)
        sizes = [None] if distances is None else dict.fromkeys(items(distances))
        return [lattices.build(name, size) for size in sizes]
    for name in names:
        if name in FAMILIES and FAMILIES[name].distances:
            raise ValueError(
                f"{name} is a family by itself, so it cannot be listed with other codes. Give it "
                "alone, with its --distance."
            )
    listed = [lattices.load(n, **reading) if _is_file(n) else lattices.build(n) for n in names]
    return _with_distances(listed, args)


def code_names(args: argparse.Namespace) -> list[str]:
    """Return the names and files that --code lists. A file's own name may hold commas."""
    text = args.code or args.default_code or ""
    with suppress(OSError):  # A long list is no valid path.
        if Path(text).is_file():
            return [text]
    return [*dict.fromkeys(filter(None, items(text)))]


def whole_distances(args: argparse.Namespace) -> list[int]:
    """Return the numbers that --distance lists, where it cannot hold rectangles."""
    sizes = items(args.distance) if args.distance else ()
    if not all(size.isdecimal() and int(size) for size in sizes):
        raise ValueError(f"--distance is {args.distance}. Give whole numbers, such as 3,5,7.")
    return [*map(int, sizes)]


def _is_file(name: str) -> bool:
    from lattices.registry import FAMILIES

    return name not in FAMILIES and bool(Path(name).suffix or Path(name).is_file() or "/" in name)


def _with_distances(listed: list[StabilizerCode], args: argparse.Namespace) -> list[StabilizerCode]:
    if len(distances := whole_distances(args)) not in (0, len(listed)):
        raise ValueError(
            f"--distance is {args.distance}, but here it only labels the codes. Give one whole "
            f"number for each, {len(listed)} in all, or leave it out."
        )
    for code, distance in zip(listed, distances, strict=False):
        if distance > code.n or code.distance not in (None, distance):
            own = f"distance {code.distance}" if code.distance else f"only {code.n} qubits"
            raise ValueError(
                f"{code.name or 'The code'} has {own}, but --distance says {distance}. Correct "
                "that, or leave it out."
            )
        code.distance = distance
    return listed


def add_rounds_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --rounds and --measurement-error."""
    group = parser.add_argument_group("faulty measurements (phenomenological noise)")
    group.add_argument(
        "--rounds",
        type=lambda text: text if text == "d" else count(text),
        metavar="N|d",
        help="rounds of noise and measurement, of which the last is perfect; d is the distance",
    )
    group.add_argument(
        "--measurement-error", type=float, metavar="Q", help="of each check's outcome (default: p)"
    )


def add_stim_arguments(
    parser: argparse.ArgumentParser, *, many: bool = False, together: bool = False
) -> argparse._ArgumentGroup:
    """Add --circuit, --dem and --allow-gauge-detectors, and return the group of the first two."""
    group = parser.add_argument_group("Stim, in place of a code and noise")
    either = group if together else group.add_mutually_exclusive_group()
    several: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {}
    named = "; one or several, named as in d=5,p=0.001,r=5.stim" if many else ""
    either.add_argument("--circuit", metavar="FILE", help=f"a noisy circuit{named}", **several)
    either.add_argument("--dem", metavar="FILE", help="a detector error model", **several)
    group.add_argument(
        "--allow-gauge-detectors",
        action="store_true",
        help="accept a circuit with detectors that are not deterministic",
    )
    return either


def add_engine_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add --engine and its options, and return their group."""
    group = parser.add_argument_group("decoding")
    group.add_argument(
        "--engine",
        default="auto",
        metavar="NAME",
        help="trellis, free-fermion, beam, mps or monte-carlo; blocks or lanczos for the variant "
        "coherent (default: auto, exact if affordable)",
    )
    for option in fields(EngineOptions):
        flag = f"--{option.name.replace('_', '-')}"
        group.add_argument(flag, type=count, metavar="N", help=option.metadata["meaning"])
    return group


def engine_options(args: argparse.Namespace) -> dict[str, int | None]:
    """Return the engine's options as keywords."""
    return {option.name: getattr(args, option.name) for option in fields(EngineOptions)}


def refuse_together(args: argparse.Namespace, given: str, *options: str) -> None:
    """Raise if any of the options, by its name in `args`, is set."""
    for option in options:
        if getattr(args, option) is not None and getattr(args, option) is not False:
            raise ValueError(
                f"--{option.replace('_', '-')} does not go with {given}. Leave one of them out."
            )


def grid(text: str) -> list[float]:
    """Parse numbers and a:b:n ranges, separated by commas.

    >>> grid("0.01,0.100:0.106:3")
    [0.01, 0.1, 0.103, 0.106]
    """
    try:
        values = [value for item in items(text) for value in _range(item)]
    except ValueError:
        values = []
    if not values or not all(map(math.isfinite, values)):
        raise argparse.ArgumentTypeError(
            f"cannot read {text!r}. Give a number, a list such as 0.1,0.2, or a:b:n for n values "
            f"from a to b, with n from 2 to {_MAX_GRID}."
        )
    return list(dict.fromkeys(values))


def count(text: str) -> int:
    """Parse a whole number of 1 or more, which may be written as 1e6."""
    try:
        number = float(text)
    except ValueError:
        number = 0.0
    if not (number >= 1 and number.is_integer()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more.")
    return int(number)


def _range(item: str) -> list[float]:
    if ":" not in item:
        return [float(item)]
    start, end, size = item.split(":")
    low, high, steps = float(start), float(end), int(size) - 1
    if not (0 < steps < _MAX_GRID or (steps == 0 and low == high)):
        raise ValueError
    # Rounded, so that a rate in a range is the same rate, with the same shots, when typed out.
    shares = (index / max(steps, 1) for index in range(steps + 1))
    return [float(f"{low * (1 - share) + high * share:.12g}") for share in shares]


def items(text: str) -> tuple[str, ...]:
    """Split a list at its commas."""
    return tuple(item.strip() for item in text.strip(", ").split(","))


def _default_text(default: str | None) -> str:
    return f" (default: {default})" if default else ""
