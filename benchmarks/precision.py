"""Predictions by the float32 sweep, checked against float64 on the same shots.

The closest call is the least lead that float64 gives to a class that float32 found clear, in its
log. Below zero, a prediction would change.
"""

from collections.abc import Iterator

import numpy as np

import css_decoders as cd
import lattices
from benchmarks.harness import Row
from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.decoding.rules import TIE_TOLERANCE
from css_decoders.engines.free_fermion import FreeFermionEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem

# A family, a distance, the range of the rates, and whether a logical operator is flipped at random,
# unknown to the decoder. That gives the near ties that are otherwise rare at low rates.
CASES = [
    ("planar", 15, (0.05, 0.05), False),
    ("planar", 15, (0.044, 0.044), True),
    ("planar", 25, (0.05, 0.05), False),
    ("planar", 25, (0.1, 0.1), False),
    ("rotated", 8, (0.1, 0.1), False),
    ("rotated", 25, (0.044, 0.044), True),
    ("rotated", 25, (0.1, 0.1), False),
    ("rotated", 25, (0.05, 0.12), False),
    ("rotated", 9, (0.0003, 0.3), False),
    ("toric", 8, (0.05, 0.05), False),
    ("toric", 12, (0.1, 0.1), False),
]
BATCH = 50_000
# A shot whose log weight moves by more than this was settled in float32.
FLOAT64_ROUNDING = 2e-8


def measure(quick: bool) -> Iterator[Row]:
    for family, distance, rates, hard in CASES:
        yield beside_float64(lattices.build(family, distance), rates, hard, 1 if quick else 20)


def beside_float64(
    code: lattices.CSSCode, span: tuple[float, float], hard: bool, batches: int
) -> Row:
    rng = np.random.default_rng(0)
    rates = np.exp(rng.uniform(*np.log(span), code.n))
    (part,) = decompose(DecodingProblem.from_code(code, cd.BitFlip(rates))).parts
    engine = FreeFermionEngine(part.problem, EngineOptions())
    actual = np.where(hard & (code.lx[0] == 1), 0.5, rates)
    differ, tied, single, closest = 0, 0, 0, np.inf
    for _ in range(batches):
        syndromes = _syndromes(code, actual, rng).take(part.checks, axis=1)
        quick = engine.weigh_likeliest(syndromes, rng).log_weights
        full = engine.weigh(syndromes, rng).log_weights
        differ += (_likeliest(quick) != _likeliest(full)).any(axis=1).sum()
        tied += (_likeliest(full).sum(axis=1) > 1).sum()
        rounded = np.abs(quick.max(axis=1) - full.max(axis=1)) > FLOAT64_ROUNDING
        single += rounded.sum()
        closest = min(closest, _closest_call(quick[rounded], full[rounded]))
    shots, noise = batches * BATCH, " to ".join(map(str, dict.fromkeys(span)))
    return Row(
        f"{code.name} d = {code.distance}, p = {noise}{', hard shots' * hard}",
        f"{differ} of {shots:,} differ",
        remark=f"{single / shots:.0%} in float32; {tied:,} ties"
        + (f"; closest call {closest:.2g}" if single else ""),
    )


def _syndromes(code: lattices.CSSCode, rates: FloatArray, rng: np.random.Generator) -> BitArray:
    errors = np.array([rng.random(BATCH, dtype=np.float32) < np.float32(rate) for rate in rates])
    return (code.hz_sparse @ errors.view(np.uint8) & 1).T


def _likeliest(log_weights: FloatArray) -> BoolArray:
    return log_weights > log_weights.max(axis=1, keepdims=True) - TIE_TOLERANCE


def _closest_call(quick: FloatArray, full: FloatArray) -> float:
    chosen = _likeliest(quick)
    leads = full[chosen] - np.where(chosen, -np.inf, full).max(axis=1)
    return float(leads.min(initial=np.inf))
