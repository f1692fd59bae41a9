"""The options that commands share. Each `add_*` function has a partner that reads them back."""

from __future__ import annotations

import argparse
import math
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from css_decoders.engines.options import EngineOptions

if TYPE_CHECKING:
    from css_decoders.experiments.running.runner import Runner
    from css_decoders.experiments.running.stopping import Stop
    from css_decoders.experiments.tasks.task import Method
    from lattices import CSSCode

_MAX_GRID = 10_000


def add_code_arguments(
    parser: argparse.ArgumentParser, *, default: str | None = None, distance: str | None = None
) -> None:
    """Add --code, --distance, --hx, --hz and --alist-order, with optional defaults."""
    group = parser.add_argument_group("code")
    group.add_argument(
        "--code",
        metavar="NAME|FILE",
        help="planar, rotated, toric, color, repetition, steane and more, or a file"
        + _default_text(default),
    )
    group.add_argument(
        "--distance",
        metavar="LIST",
        help="such as 9,13,17, or 5x7 for a rectangle" + _default_text(distance),
    )
    group.add_argument("--hx", metavar="FILE", help="the X checks of your own code")
    group.add_argument("--hz", metavar="FILE", help="its Z checks; alone, a classical code")
    group.add_argument(
        "--alist-order", choices=("columns", "rows"), help="which an alist file lists first"
    )
    parser.set_defaults(default_code=default, default_distance=distance)


def codes(args: argparse.Namespace) -> list[CSSCode]:
    """Return the code of each distance, or the one code of a file."""
    import lattices
    from lattices.registry import FAMILIES

    if args.hx or args.hz:
        refuse_together(args, "--hx or --hz", "code", "distance")
        if not args.hz:
            raise ValueError("--hx needs --hz. For one file that holds both, use --code FILE.")
        return [lattices.load(args.hx, args.hz, alist_order=args.alist_order)]
    name = args.code or args.default_code
    if not name:
        raise ValueError("No code is given. Add, say, --code planar --distance 5.")
    if name not in FAMILIES and (Path(name).suffix or Path(name).is_file() or "/" in name):
        refuse_together(args, "a code file", "distance")
        return [lattices.load(name, alist_order=args.alist_order)]
    single = name in FAMILIES and not FAMILIES[name].distances
    distances = args.distance or (None if single else args.default_distance)
    if distances is None:
        return [lattices.build(name)]
    return [lattices.build(name, size) for size in dict.fromkeys(_items(distances))]


def add_stim_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --circuit and --dem."""
    group = parser.add_argument_group("Stim, in place of a code and noise")
    either = group.add_mutually_exclusive_group()
    either.add_argument("--circuit", metavar="FILE", help="a circuit with noise and detectors")
    either.add_argument("--dem", metavar="FILE", help="a detector error model")


def add_engine_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add --engine and its options, and return their group."""
    group = parser.add_argument_group("decoding")
    group.add_argument(
        "--engine",
        default="auto",
        metavar="NAME",
        help="trellis, free-fermion, beam, mps or monte-carlo (default: auto, exact if affordable)",
    )
    for option in fields(EngineOptions):
        flag = f"--{option.name.replace('_', '-')}"
        group.add_argument(flag, type=count, metavar="N", help=option.metadata["meaning"])
    return group


def engine_options(args: argparse.Namespace) -> dict[str, int | None]:
    """Return the engine's options as keywords."""
    return {option.name: getattr(args, option.name) for option in fields(EngineOptions)}


def add_method_arguments(
    parser: argparse.ArgumentParser, *, decoders: str = "ml,petz,sw,mwpm"
) -> None:
    """Add --decoders and the engine's options."""
    add_engine_arguments(parser).add_argument(
        "--decoders",
        default=decoders,
        metavar="LIST",
        help="ml, petz, sw, a number α for the rule q ∝ p^α, mwpm, mwpm-correlated or bposd"
        + _default_text(decoders),
    )


def method(args: argparse.Namespace, *, exact: bool = False) -> Method:
    """Return the decoders and their engine."""
    from css_decoders.experiments.tasks.task import Method

    return Method(
        decoders=_items(args.decoders), engine=args.engine, exact=exact, **engine_options(args)
    )


def add_stop_arguments(parser: argparse.ArgumentParser, *, shots: int = 10_000) -> None:
    """Add --shots, --failures and --relative-error."""
    group = parser.add_argument_group("when to stop a point (whichever comes first)")
    group.add_argument(
        "--shots",
        type=count,
        metavar="N",
        help=f"at this many shots (default: {shots}, or 1e8 with either option below)",
    )
    group.add_argument(
        "--failures", type=count, metavar="N", help="once every decoder has failed this often"
    )
    group.add_argument(
        "--relative-error",
        type=float,
        metavar="R",
        help="once every failure rate has this relative standard error, such as 0.01",
    )
    parser.set_defaults(default_shots=shots)


def stop(args: argparse.Namespace) -> Stop:
    """Return when to stop each point."""
    from css_decoders.experiments.running.stopping import Stop

    return Stop.at(args.shots, args.failures, args.relative_error, default_shots=args.default_shots)


def add_runner_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --seed, --workers, --store and --scheduler."""
    group = parser.add_argument_group("running")
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="give each job its own (default: 0)"
    )
    group.add_argument(
        "--workers", type=count, metavar="N", help="processes (default: every available core)"
    )
    group.add_argument(
        "--store", metavar="FILE", help="keep batches in this SQLite file, and resume from it"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def runner(args: argparse.Namespace) -> Runner:
    """Return the runner, for a `with` block."""
    from css_decoders.experiments.running.runner import Runner

    return Runner(seed=args.seed, workers=args.workers, store=args.store, scheduler=args.scheduler)


def refuse_together(args: argparse.Namespace, given: str, *options: str) -> None:
    """Raise if any of the options, by its name in `args`, is set."""
    for option in options:
        if getattr(args, option) is not None:
            raise ValueError(
                f"--{option.replace('_', '-')} does not go with {given}. Leave one of them out."
            )


def grid(text: str) -> list[float]:
    """Parse numbers and a:b:n ranges, separated by commas.

    >>> grid("0.01,0.100:0.106:3")
    [0.01, 0.1, 0.103, 0.106]
    """
    try:
        values = [value for item in _items(text) for value in _range(item)]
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


def _items(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.strip(", ").split(","))


def _default_text(default: str | None) -> str:
    return f" (default: {default})" if default else ""
