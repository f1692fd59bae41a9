"""Errors of under half the distance that `decode_batch` miscorrects with the beam."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import css_decoders as cd
import lattices
from benchmarks import hard_errors
from benchmarks.code_circuits import bicycle_memory
from benchmarks.hard_errors import main_part
from benchmarks.harness import Row
from benchmarks.memories import SURFACE, memory
from css_decoders.arrays import IntArray
from css_decoders.problems.problem import DecodingProblem

RATES = (1e-3, 1e-4, 1e-9)


def measure(quick: bool) -> Iterator[Row]:
    problem = main_part(memory(SURFACE, 5, 5, 1e-4))
    pairs = np.transpose(np.triu_indices(problem.num_faults, 1))[:: 100 if quick else 1]
    yield _row("surface circuit, d = 5, every pair of faults, p = 1e-4", [problem], pairs)

    def flips(code: lattices.CSSCode) -> DecodingProblem:
        return main_part(DecodingProblem.from_code(code, cd.BitFlip(RATES[0])))

    for name, problem, distance, shots in (
        ("surface circuit, d = 7", main_part(memory(SURFACE, 7, 7, RATES[0])), 7, 2000),
        ("surface circuit, d = 11", main_part(memory(SURFACE, 11, 11, RATES[0])), 11, 300),
        ("colour code, d = 7", flips(lattices.color(7)), 7, 5000),
        ("colour code, d = 11", flips(lattices.color(11)), 11, 5000),
        ("[[72,12,6]]", flips(lattices.bb72()), 6, 2000),
        ("[[72,12,6]] circuit", main_part(bicycle_memory(3, RATES[0])), 6, 500),
    ):
        weight, shots = (distance - 1) // 2, shots // 10 if quick else shots
        halves = hard_errors.halves_of(hard_errors.shortest_logicals(problem), weight, shots)
        errors = np.vstack([hard_errors.connected(problem, weight, shots), halves])
        rates = [problem.probabilities * p / RATES[0] for p in RATES]
        scaled = [replace(problem, probabilities=own) for own in rates]
        yield _row(f"{name}, {weight} faults", scaled, errors)


def _row(work: str, problems: list[DecodingProblem], errors: IntArray) -> Row:
    wrong, inexcusable = np.sum([hard_errors.miscorrections(p, errors) for p in problems], axis=0)
    remark = f"{wrong - inexcusable} more lay in the less likely class, or in a tie"
    return Row(work, f"{inexcusable} of {len(problems) * len(errors):,}", remark=remark)
