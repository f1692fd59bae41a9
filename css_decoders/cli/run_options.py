"""The options of commands that sample. Each `add_*` has a partner that gives them as keywords."""

import argparse
import json
from contextlib import suppress
from typing import Any

from css_decoders.cli.options import add_engine_arguments, count, engine_options, items


def add_run_arguments(
    parser: argparse.ArgumentParser, *, decoders: str = "ml,petz,sw,mwpm"
) -> argparse._ArgumentGroup:
    """Add the options for decoding, stopping and running, and return the group of the first."""
    decoding = add_engine_arguments(parser)
    decoding.add_argument(
        "--decoders",
        default=decoders,
        metavar="LIST",
        help="ml, petz, sw, a number α for the rule q ∝ p^α, mwpm, mwpm-correlated, bposd, or your "
        f"own as module:function (default: {decoders})",
    )
    _add_stop_arguments(parser)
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
    return decoding


def run_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return those options as keywords of `compare`, `threshold` or `phase_diagram`."""
    names = (
        "engine",
        "shots",
        "failures",
        "relative_error",
        "seed",
        "workers",
        "store",
        "scheduler",
    )
    keywords = {name: getattr(args, name) for name in names} | engine_options(args)
    return keywords | ({"decoders": items(args.decoders)} if "decoders" in args.typed else {})


def add_own_arguments(group: argparse._ArgumentGroup) -> None:
    """Add the options for a user's own decoders and labels."""
    group.add_argument(
        "--custom-decoders",
        nargs="+",
        action="extend",
        metavar="MODULE:FUNCTION",
        help="a function that returns sinter decoders by name, for --decoders to choose from",
    )
    group.add_argument(
        "--metadata",
        nargs="+",
        action="extend",
        type=_label,
        metavar="KEY=VALUE",
        help="labels for every row, which keep its curve apart from others in a store",
    )


def own_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return those options as keywords."""
    from css_decoders.baselines.custom import decoders_named

    named = (decoders_named(reference) for reference in args.custom_decoders or ())
    custom = {name: decoder for decoders in named for name, decoder in decoders.items()}
    return {"custom_decoders": custom, "metadata": dict(args.metadata or ())}


def _add_stop_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("when to stop a point (whichever comes first)")
    group.add_argument(
        "--shots",
        type=count,
        metavar="N",
        help="at this many shots (default: 10000, or 1e8 with either option below)",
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


def _label(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"cannot read {text!r}. Write KEY=VALUE, such as chip=A.")
    with suppress(ValueError, RecursionError):
        return key, json.loads(value)
    return key, value
