"""Compare decoders on the same shots: failure rates, times, T′ and I′."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from css_decoders.cli import options
from css_decoders.cli.noise_options import add_noise_arguments, noise_family, student_noise_family
from css_decoders.cli.output import add_output_arguments, emit
from css_decoders.plots.saving import check_figure_path, save_figure
from css_decoders.results.tables import results_table

if TYPE_CHECKING:
    from css_decoders.experiments.tasks.task import Method, Task

_DEFAULT_NOISE = "bitflip"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code_arguments(parser)
    options.add_stim_arguments(parser)
    add_noise_arguments(parser, default=_DEFAULT_NOISE, student=True)
    rates = parser.add_argument_group("rates: a number, a list, or a:b:n for n values from a to b")
    rates.add_argument("--p", type=options.grid, metavar="GRID", help="of the true noise")
    rates.add_argument(
        "--student",
        type=options.grid,
        metavar="GRID",
        help="also decode the same shots assuming each of these (default with --student-noise: p)",
    )
    options.add_method_arguments(parser)
    parser.add_argument(
        "--exact", action="store_true", help="sum over every syndrome of a small code; no sampling"
    )
    options.add_stop_arguments(parser)
    options.add_runner_arguments(parser)
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.plot:
        check_figure_path(args.plot)
    if args.exact:
        options.refuse_together(args, "--exact", "shots", "failures", "relative_error")
    method, stop = options.method(args, exact=args.exact), options.stop(args)
    from_stim = args.circuit or args.dem
    tasks = [_stim_task(args, method)] if from_stim else _code_tasks(args, method)
    with options.runner(args) as runner:
        results = runner.run(tasks, stop)
    emit(args.format, results, results_table(results.rows))
    if args.plot:
        from css_decoders.plots.comparison import comparison_figure

        point = tasks[0].point
        title = ", ".join(filter(None, (point.code, point.noise)))
        parameter = "p" if from_stim else noise_family(args).parameter
        save_figure(comparison_figure(results.rows, title=title, parameter=parameter), args.plot)


def _stim_task(args: argparse.Namespace, method: Method) -> Task:
    from css_decoders.experiments.tasks.task import stim_task
    from css_decoders.problems.stim_models import read_circuit, read_model

    for_codes = ("code", "distance", "hx", "hz", "p", "student", "student_noise")
    options.refuse_together(args, "a Stim file", *for_codes)
    if args.noise != _DEFAULT_NOISE:
        raise ValueError("A Stim file has its own noise. Leave --noise out.")
    program = read_circuit(args.circuit) if args.circuit else read_model(args.dem)
    return stim_task(program, method, name=Path(args.circuit or args.dem).name)


def _code_tasks(args: argparse.Namespace, method: Method) -> list[Task]:
    from css_decoders.experiments.tasks.task import code_tasks, noise_students

    codes = options.codes(args)
    if args.p is None:
        raise ValueError("No rate is given. Add, say, --p 0.1.")
    noise, assumed = noise_family(args), student_noise_family(args)
    tasks = []
    for code in codes:
        for p in args.p:
            rates = args.student or ([p] if args.student_noise else [])
            students = [student for rate in rates for student in noise_students(assumed, rate)]
            tasks += code_tasks(code, noise, p, method, students)
    return tasks
