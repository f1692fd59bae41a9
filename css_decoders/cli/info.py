"""Describe a code or a Stim model, with the engine that would decode it and its cost."""

from __future__ import annotations

import argparse
import json
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from css_decoders.cli import options
from css_decoders.cli.output import print_text
from css_decoders.cli.problem_options import (
    add_problem_arguments,
    code_problems,
    plan,
    stim_problem,
)
from css_decoders.errors import UnsupportedError
from css_decoders.plots.saving import check_figure_path, save_figure
from css_decoders.results.text import duration

if TYPE_CHECKING:
    from css_decoders.arrays import SparseArray
    from css_decoders.problems.problem import DecodingProblem
    from lattices import StabilizerCode

_DEFAULT_RATE = 0.1
_LABEL_WIDTH = 21
_LABELS = {"seconds_per_shot": "estimated cost", "css": "CSS"}

Facts = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(
        parser,
        rate_help=f"the rate for which a code's engine is planned (default: {_DEFAULT_RATE})",
    )
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format", choices=("table", "json"), default="table", help="(default: table)"
    )
    group.add_argument(
        "--plot", metavar="FILE", help="draw it, if it has coordinates: .png, .svg or .pdf"
    )


def run(args: argparse.Namespace) -> None:
    if args.plot:
        check_figure_path(args.plot)
    problem = stim_problem(args)
    rows = _model_rows(problem, args) if problem else _code_rows(options.codes(args), args)
    if args.format == "json":
        print_text(json.dumps({"rows": rows}, indent=2) + "\n")
    else:
        print_text("\n\n".join("\n".join(_lines(row)) for row in rows) + "\n")


def _model_rows(problem: DecodingProblem, args: argparse.Namespace) -> list[Facts]:
    from css_decoders.problems.timeline import timeline_of

    name = Path(args.circuit or args.dem).name
    try:
        idle, weights = _weights(problem.checks).get(0, 0), _weights(problem.checks.T)
    except UnsupportedError:
        # A run that is too long to unroll can still be decoded, but neither counted nor drawn.
        if args.plot:
            raise
        idle, weights = None, None
    if args.plot:
        from css_decoders.plots.geometry import model_figure
        from css_decoders.problems.stim_models import read_circuit, read_model

        program = read_circuit(args.circuit) if args.circuit else read_model(args.dem)
        save_figure(model_figure(problem, program.get_detector_coordinates(), name), args.plot)
    facts = {
        "model": name,
        "detectors": problem.num_checks,
        "idle_detectors": idle,
        "observables": problem.num_observables,
        "errors": problem.num_faults,
        "error_weights": weights,
        "largest_probability": float(timeline_of(problem).short.probabilities.max(initial=0)),
    }
    return [facts | _engine_facts(problem, args)]


def _code_rows(codes: list[StabilizerCode], args: argparse.Namespace) -> list[Facts]:
    p = _DEFAULT_RATE if args.p is None else args.p
    rows = [
        _code_facts(code)
        | {"noise": args.noise, "variant": variant, "p": p}
        | _round_facts(code, problem, p, args)
        | _engine_facts(problem, args)
        for code in codes
        for variant, problem in code_problems(code, p, args).items()
    ]
    if args.plot:
        from css_decoders.plots.geometry import codes_figure

        save_figure(codes_figure(codes), args.plot)
    return rows


def _code_facts(code: StabilizerCode) -> Facts:
    from lattices import CSSCode, gf2
    from lattices.symplectic import letters_of

    facts: Facts = {"code": code.name, "n": code.n, "k": code.k, "distance": code.distance}
    if not isinstance(code, CSSCode):
        return facts | {
            "gauge_qubits": code.gauge_qubits,
            "css": _how_css(code),
            "checks": code.checks.shape[0],
            "rank": code.n - code.k - code.gauge_qubits,
            "check_weights": _weights(letters_of(code.checks) > 0),
        }
    for letter, checks in (("x", code.hx_sparse), ("z", code.hz_sparse)):
        facts[f"{letter}_checks"] = checks.shape[0]
        facts[f"{letter}_rank"] = gf2.rank(checks)
        facts[f"{letter}_check_weights"] = _weights(checks)
    return facts


def _how_css(code: StabilizerCode) -> str:
    from lattices.frames import plain_frame, types_in_frame

    frames = {"yes": plain_frame(code.n), "up to a Clifford gate on each qubit": code.frame}
    fitting = (
        how for how, frame in frames.items() if "Y" not in types_in_frame(code.checks, frame)
    )
    return next(fitting, "not with these checks")


def _round_facts(
    code: StabilizerCode, problem: DecodingProblem, p: float, args: argparse.Namespace
) -> Facts:
    if args.rounds is None:
        return {}
    return {
        "rounds": code.distance if args.rounds == "d" else args.rounds,
        "measurement_error": p if args.measurement_error is None else args.measurement_error,
        "detectors": problem.num_checks,
    }


def _engine_facts(problem: DecodingProblem, args: argparse.Namespace) -> Facts:
    """An engine that was asked for must apply. Otherwise it is enough to say why none does."""
    try:
        inference = plan(problem, args)
    except UnsupportedError as refusal:
        if args.engine != "auto":
            raise
        return {"engine": None, "refusal": str(refusal)}
    parts = Counter(f"{engine.name}, {engine.summary}" for engine in inference.engines)
    return {
        "engine": inference.engine,
        "exact": inference.exact,
        "parts": dict(parts),
        "seconds_per_shot": inference.cost,
    }


def _weights(matrix: SparseArray) -> dict[int, int]:
    """Return how many rows have each weight."""
    return dict(sorted(Counter(matrix.sum(axis=1).tolist()).items()))


def _lines(facts: Facts) -> Iterator[str]:
    for key, value in facts.items():
        if value not in (None, "", {}):
            label = key.replace("x_", "X ").replace("z_", "Z ").replace("_", " ")
            label = _LABELS.get(key, label)
            text = "\n".join(textwrap.fill(line, 78) for line in _shown(key, value).splitlines())
            yield label.ljust(_LABEL_WIDTH) + text.replace("\n", "\n" + " " * _LABEL_WIDTH)


def _shown(key: str, value: Any) -> str:
    if key == "seconds_per_shot":
        return f"{duration(value)} a shot"
    if key == "parts":
        return "\n".join(f"{count} on {engine}" for engine, count in value.items())
    if isinstance(value, dict):
        return ", ".join(f"{count} of weight {weight}" for weight, count in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
