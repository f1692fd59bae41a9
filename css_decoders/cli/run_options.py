"""The flags of `ExperimentOptions`, which every command that samples has."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from css_decoders.cli import options
from css_decoders.cli.noise_options import student_noise_family
from css_decoders.experiments import defaults

if TYPE_CHECKING:
    from css_decoders.experiments.options import ExperimentOptions, RunOptions


def add_experiment_arguments(
    parser: argparse.ArgumentParser, decoders: Sequence[str] = defaults.DECODERS
) -> argparse._ArgumentGroup:
    """Add the options for rounds, decoding, sampling and running; return the group of decoding."""
    options.add_rounds_arguments(parser)
    decoding = options.add_engine_arguments(parser)
    decoding.add_argument(
        "--decoders",
        default=",".join(decoders),
        metavar="LIST",
        help="ml, petz, sw, a number α for the rule q ∝ p^α, mwpm, mwpm-correlated, bposd, your "
        "own as module:function, or for the variant coherent rotated-petz and optimal (default: "
        "%(default)s)",
    )
    decoding.add_argument(
        "--custom-decoders",
        nargs="+",
        action="extend",
        metavar="MODULE:FUNCTION",
        help="a function that returns sinter decoders by name, for --decoders to choose from",
    )
    group = parser.add_argument_group("sampling")
    group.add_argument(
        "--sampling",
        default="direct",
        metavar="NAME",
        help="direct (the default), or rare, which reaches logical error rates far below threshold",
    )
    group.add_argument(
        "--exact", action="store_true", help="sum over every syndrome of a small code; no sampling"
    )
    group.add_argument(
        "--estimator",
        choices=("posterior", "count"),
        default="posterior",
        help="count gives ML's failures without its posteriors: far quicker on easy shots, but "
        "with no other rule, T′ or I′ (default: posterior)",
    )
    add_run_arguments(parser).add_argument(
        "--metadata",
        nargs="+",
        action="extend",
        type=_label,
        metavar="KEY=VALUE",
        help="labels for every row, which keep its curve apart from others in a store",
    )
    return decoding


def add_run_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the options for stopping and running, and return the group of the second."""
    _add_stop_arguments(parser)
    group = parser.add_argument_group("running")
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="give each job its own (default: 0)"
    )
    group.add_argument(
        "--workers",
        type=options.count,
        metavar="N",
        help="processes (default: every available core)",
    )
    group.add_argument(
        "--store", metavar="FILE", help="keep batches in this SQLite file, and resume from it"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    return group


def run_keywords(args: argparse.Namespace, declared: type[RunOptions]) -> dict[str, Any]:
    """Return each of the declared keywords that has a flag of its name, and the engine's."""
    named = {name: getattr(args, name) for name in declared.keywords() if name in args}
    return named | options.engine_options(args)


def experiment_keywords(
    args: argparse.Namespace, declared: type[ExperimentOptions]
) -> dict[str, Any]:
    """Return the same, with the decoders and noise that the flags name."""
    from css_decoders.baselines.custom import decoders_named

    named = (decoders_named(reference) for reference in args.custom_decoders or ())
    return run_keywords(args, declared) | {
        "decoders": options.items(args.decoders) if "decoders" in args.typed else declared.decoders,
        "custom_decoders": {name: each for decoders in named for name, each in decoders.items()},
        "student_noise": student_noise_family(args) if args.student_noise else None,
        "metadata": dict(args.metadata or ()),
    }


def _add_stop_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("when to stop a point (whichever comes first)")
    group.add_argument(
        "--shots",
        type=options.count,
        metavar="N",
        help="at this many shots (default: 10000, or 1e8 with either option below)",
    )
    group.add_argument(
        "--failures",
        type=options.count,
        metavar="N",
        help="once every decoder has failed this often",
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
