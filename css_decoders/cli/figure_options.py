"""The option that chooses which figure --plot draws."""

import argparse
from collections.abc import Mapping

from css_decoders.plots.saving import check_figure_path
from css_decoders.results.results import Results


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


def draw_figure(args: argparse.Namespace, results: Results) -> None:
    """Save the figure, if one was asked for."""
    if args.plot:
        from css_decoders.plots.drawing import plot

        plot(results, args.plot, figure=args.figure)
