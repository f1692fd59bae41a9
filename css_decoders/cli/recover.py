"""Build Petz, SW and optimal recovery channels for a small code under any noise."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any, NamedTuple

from css_decoders.channels.names import ENGINES, RECOVERIES
from css_decoders.cli import options
from css_decoders.cli.noise_options import add_noise_arguments, noise_family, student_noise_family
from css_decoders.cli.output import add_output_arguments, emit
from css_decoders.outputs import check_writable, replacing
from css_decoders.plots.saving import check_figure_path, save_figure
from css_decoders.results.results import Results
from css_decoders.results.rows import Row

if TYPE_CHECKING:
    from css_decoders.noise.kraus import Noise
    from lattices import StabilizerCode

# The flags that are keywords of `recover`: what to compute, and how to build a recovery.
_ASKING = ("engine", "recoveries", "information", "structure")
_BUILDING = ("engine", "petz_rotation", "max_iterations")


class _Point(NamedTuple):
    code: StabilizerCode
    noise: Noise
    student: Noise | None
    label: Row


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
    from css_decoders.channels.evaluation import recover
    from css_decoders.channels.operators import save_operators
    from css_decoders.cli import recover_output as output

    points = _points(args)
    _check(args, points)
    settings = _given(args, _ASKING + _BUILDING)
    reports = [
        (
            point.label,
            recover(point.code, point.noise, student=point.student, progress=True, **settings),
        )
        for point in points
    ]
    rows = _distinct([row for each in reports for row in output.report_rows(*each)])
    notes = _distinct([note for each in reports for note in output.report_notes(*each)])
    emit(
        args.format,
        Results(tuple(rows), tuple(notes)),
        "\n\n\n".join(output.report_table(*each) for each in reports),
        bounds=_distinct([record for each in reports for record in output.bound_records(*each)]),
    )
    if args.save_kraus:
        (code, noise, student, _), (_, report) = points[0], reports[0]
        with replacing(args.save_kraus) as path:
            save_operators(
                path, code, student or noise, report.recoveries, **_given(args, _BUILDING)
            )
    if args.plot:
        from css_decoders.plots.recovery import recovery_figure

        save_figure(recovery_figure(rows, parameter=noise_family(args).parameter), args.plot)


def _points(args: argparse.Namespace) -> list[_Point]:
    from css_decoders.channels.encoded_noise import qubit_channel
    from css_decoders.cli.recover_output import point_row

    if args.undo_angle is not None:
        raise ValueError(
            "--undo-angle is for sampled runs. Here each recovery undoes the rotation that it "
            "assumes: set that with --student-p."
        )
    teacher, student = noise_family(args), student_noise_family(args)
    mismatched = bool(args.student_noise or args.student_p)
    return [
        _Point(
            code,
            qubit_channel(teacher(p)),
            qubit_channel(student(assumed)) if mismatched else None,
            point_row(code, teacher, p, student if mismatched else None, assumed),
        )
        for code in options.codes(args)
        for p in args.p or [1.0 if teacher.name == "kraus" else 0.1]
        for assumed in args.student_p or [p]
    ]


def _check(args: argparse.Namespace, points: list[_Point]) -> None:
    """Refuse now whatever would be refused later in the sweep."""
    from css_decoders.channels.evaluation import plan
    from css_decoders.channels.operators import require_room_for_operators

    if args.plot:
        check_figure_path(args.plot)
    if args.save_kraus and len(points) > 1:
        raise ValueError(f"--save-kraus takes one code and one rate, not {len(points)} of them.")
    for code, noise, student, _ in points:
        encoded, _, _ = plan(code, noise, student=student, **_given(args, _ASKING))
        if args.save_kraus:
            check_writable(args.save_kraus)
            require_room_for_operators(encoded)


def _given(args: argparse.Namespace, keywords: tuple[str, ...]) -> dict[str, Any]:
    return {keyword: getattr(args, keyword) for keyword in keywords}


def _distinct(items: list[Any]) -> list[Any]:
    """Drop repeats: what belongs to the true noise alone comes once for each student."""
    return list({repr(item): item for item in items}.values())
