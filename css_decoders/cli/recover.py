"""Build Petz, SW and optimal recovery channels for a small code under any noise."""

import argparse

from css_decoders.channels.names import ENGINES, RECOVERIES
from css_decoders.cli import options
from css_decoders.cli.noise_options import add_noise_arguments, noise_family, student_noise_family
from css_decoders.cli.output import add_output_arguments, check_figure, draw_figure, emit

# The flags that are keywords of `recover_sweep`.
_KEYWORDS = (
    "student_p",
    "save_kraus",
    "recoveries",
    "information",
    "structure",
    "engine",
    "petz_rotation",
    "max_iterations",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code_arguments(parser, distance="3")
    add_noise_arguments(parser, default="amplitude-damping", student=True)
    group = parser.add_argument_group("rates")
    group.add_argument(
        "--p",
        type=options.grid,
        metavar="LIST",
        help="the true rate: a number, a list, or a:b:n (default: 0.1, or 1 for --noise kraus)",
    )
    group.add_argument(
        "--student-p", type=options.grid, metavar="LIST", help="the assumed rate (default: --p)"
    )
    _add_recovery_arguments(parser.add_argument_group("recoveries"))
    add_output_arguments(parser)


def _add_recovery_arguments(group: argparse._ArgumentGroup) -> None:
    listing = "; ".join(f"{name}: {summary}" for name, summary in RECOVERIES.items())
    group.add_argument(
        "--recoveries",
        "--decoders",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="LIST",
        help=f"{listing} (default: Petz and all that take under a minute)",
    )
    group.add_argument(
        "--information",
        action=argparse.BooleanOptionalAction,
        help="compute T' and I' (default: if that takes under a minute)",
    )
    group.add_argument(
        "--structure",
        action="store_true",
        help="also show how each recovery changes if the Z or X syndromes are measured first",
    )
    group.add_argument("--engine", choices=ENGINES, default="auto", help="(default: auto)")
    group.add_argument(
        "--petz-rotation", type=float, default=1.0, metavar="T", help="rotated-petz: t (default: 1)"
    )
    group.add_argument(
        "--max-iterations",
        type=options.count,
        metavar="N",
        help="the most steps of the optimiser (default: about 20 seconds' worth)",
    )
    group.add_argument(
        "--save-kraus",
        metavar="FILE",
        help="for one code and rate, save the encoding and each recovery's operators as .npz",
    )


def run(args: argparse.Namespace) -> None:
    from css_decoders.experiments.recoveries import recover_sweep

    if args.undo_angle is not None:
        raise ValueError(
            "--undo-angle is for sampled runs. Here each recovery undoes the rotation that it "
            "assumes: set that with --student-p."
        )
    check_figure(args)
    sweep = recover_sweep(
        options.codes(args),
        noise_family(args),
        p=args.p or (1.0 if args.noise == "kraus" else 0.1),
        student_noise=student_noise_family(args) if args.student_noise else None,
        progress=True,
        **{keyword: getattr(args, keyword) for keyword in _KEYWORDS},
    )
    emit(args.format, sweep, sweep.table(verbose=args.verbose))
    draw_figure(args, sweep)
