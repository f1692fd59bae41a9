"""The monte-carlo engine against exact posteriors."""

from collections.abc import Iterator

import numpy as np

import css_decoders as cd
import lattices
from benchmarks.harness import Row
from benchmarks.shots import sample_syndromes
from css_decoders.arrays import FloatArray
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.options import EngineOptions
from css_decoders.problems.problem import DecodingProblem

ACCURACY_CASES = [
    (lattices.toric(6), cd.BitFlip(0.1), "toric L = 6, bit flip 0.1"),
    (lattices.rotated(7), cd.Depolarizing(0.15), "rotated d = 7, depolarizing 0.15"),
]


def measure(quick: bool) -> Iterator[Row]:
    for code, noise, name in ACCURACY_CASES:
        for sweeps in (None, 20):
            yield _accuracy(DecodingProblem.from_code(code, noise), name, sweeps, quick)


def total_variation(p: FloatArray, q: FloatArray) -> FloatArray:
    return np.abs(p - q).sum(axis=1) / 2


def _accuracy(problem: DecodingProblem, name: str, sweeps: int | None, quick: bool) -> Row:
    syndromes, rng = sample_syndromes(problem, 40 if quick else 400), np.random.default_rng(0)
    found, exact = (
        WholeInference(problem, engine=engine, options=EngineOptions(sweeps=sweeps)).posterior(
            syndromes, rng
        )
        for engine in ("monte-carlo", "trellis")
    )
    variation = total_variation(np.exp(found.log_table()), np.exp(exact.log_table()))
    remark = (
        f"mean total variation from the trellis; mean reported error {found.error.mean():.4f}; "
        f"{(~found.converged).sum()} of {len(syndromes)} shots unconverged"
    )
    return Row(f"{name}, {sweeps or 'default'} sweeps", f"{variation.mean():.4f}", remark=remark)
