"""Compare decoders on the same shots: failure rates, times, T′ and I′."""

import argparse
from typing import Any

from css_decoders.cli.output import add_output_arguments, check_figure, report
from css_decoders.cli.shot_options import add_shot_arguments, shot_files
from css_decoders.cli.subject_options import add_sweep_arguments, subject, sweep_keywords
from css_decoders.plots.kinds import COMPARISON_FIGURES

_SHOT_OPTIONS = {"syndromes", "measurements", "sweep", "obs_in", "in_format", "obs_in_format"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sweep_arguments(parser, rates="of the true noise")
    add_shot_arguments(parser)
    add_output_arguments(parser, COMPARISON_FIGURES)


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.comparison import compare

    check_figure(args)
    recorded, what = _recorded(args), subject(args)
    if args.p is None and not (args.circuit or args.dem):
        raise ValueError("No rate is given. Add, say, --p 0.1.")
    report(args, compare(*what, recorded=recorded, **sweep_keywords(args)))


def _recorded(args: argparse.Namespace) -> Any:
    """Return the files of recorded shots, if any option names or describes them."""
    if not (args.appended_observables or _SHOT_OPTIONS.intersection(args.typed)):
        return None
    if args.measurements and len(args.circuit or ()) > 1:
        raise ValueError(
            "--measurements are those of one --circuit. Give further models as --dem or "
            "--student-circuit."
        )
    one_circuit = {"circuit": args.circuit and args.circuit[0]}
    return shot_files(argparse.Namespace(**vars(args) | one_circuit))
