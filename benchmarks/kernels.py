"""The kernels: share of this core's multiply-add peak, growth with d, and narrower vectors."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding

import css_decoders as cd
import lattices
from benchmarks.harness import Row, best_seconds, duration, peak_megabytes
from benchmarks.shots import sample_syndromes
from benchmarks.surface import beside_matching
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.options import EngineOptions
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.jit import kernel
from numba_kernels.lanes import LANES, LaneArray, allocate, load, multiply_add, store

BIT_FLIP, DEPOLARIZING = cd.BitFlip(0.1), cd.Depolarizing(0.18)
# An engine, a family and its noise, and two distances.
KERNELS = [
    ("free-fermion", "planar", BIT_FLIP, (15, 25)),
    ("free-fermion", "planar", BIT_FLIP, (51, 101)),
    ("free-fermion", "rotated", BIT_FLIP, (51, 101)),
    ("free-fermion", "toric", BIT_FLIP, (16, 32)),
    ("trellis", "rotated", DEPOLARIZING, (9, 13)),
    ("mps", "rotated", DEPOLARIZING, (13, 25)),
    ("monte-carlo", "rotated", DEPOLARIZING, (5, 9)),
]
OPTIONS = EngineOptions(bond_dimension=8, sweeps=200)
NARROW = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def measure(quick: bool) -> Iterator[Row]:
    peak = peak_multiply_adds()
    yield Row("multiply-add peak", f"{peak / 1e9:.3g} × 10⁹ a second", remark="float64, one core")
    for engine, family, noise, distances in KERNELS:
        yield growth(engine, family, noise, distances, peak)
    if binding.get_host_cpu_features().get("avx512f"):
        yield from narrow_vectors()
    if not quick:
        yield Row(**in_fresh_process("largest_code"))


@kernel
def six_chains(rows: LaneArray, repeats: int) -> None:
    """Enough chains to hide the latency of a multiply-add, all held in 256-bit registers."""
    x = load(rows, 0)
    a, b, c, d, e, f = x + 1, x + 2, x + 3, x + 4, x + 5, x + 6
    for _ in range(repeats):
        a, b, c = multiply_add(a, x, x), multiply_add(b, x, x), multiply_add(c, x, x)
        d, e, f = multiply_add(d, x, x), multiply_add(e, x, x), multiply_add(f, x, x)
    store(rows, 1, a + b + c + d + e + f)


@kernel
def twelve_chains(rows: LaneArray, repeats: int) -> None:
    """The same for 512-bit registers."""
    x = load(rows, 0)
    a, b, c, d, e, f = x + 1, x + 2, x + 3, x + 4, x + 5, x + 6
    g, h, i, j, k, m = x + 7, x + 8, x + 9, x + 10, x + 11, x + 12
    for _ in range(repeats):
        a, b, c = multiply_add(a, x, x), multiply_add(b, x, x), multiply_add(c, x, x)
        d, e, f = multiply_add(d, x, x), multiply_add(e, x, x), multiply_add(f, x, x)
        g, h, i = multiply_add(g, x, x), multiply_add(h, x, x), multiply_add(i, x, x)
        j, k, m = multiply_add(j, x, x), multiply_add(k, x, x), multiply_add(m, x, x)
    store(rows, 1, a + b + c + d + e + f + g + h + i + j + k + m)


def peak_multiply_adds() -> float:
    rows, repeats = allocate(2), 10**7
    rows[0] = 0.5
    runs = (partial(chains, rows, repeats) for chains in (six_chains, twelve_chains))
    six, twelve = best_seconds(*runs, repeats=10)
    return LANES * repeats * max(6 / six, 12 / twelve)


def timed(
    engine: str, code: lattices.CSSCode, noise: cd.PauliNoise
) -> tuple[float, WholeInference]:
    """Return the seconds that a posterior takes for one shot."""
    problem = DecodingProblem.from_code(code, noise)
    inference = WholeInference(problem, engine=engine, options=OPTIONS)
    syndromes = sample_syndromes(problem, LANES * int(0.02 / inference.cost + 1))
    run = partial(inference.posterior, syndromes, np.random.default_rng(0))
    (seconds,) = best_seconds(run, repeats=7)
    return seconds / len(syndromes), inference


def growth(
    engine: str, family: str, noise: cd.PauliNoise, distances: tuple[int, int], peak: float
) -> Row:
    (small, _), (large, inference) = (
        timed(engine, lattices.build(family, d), noise) for d in distances
    )
    remark = f"time ∝ d^{np.log(large / small) / np.log(distances[1] / distances[0]):.1f}"
    if engine == "trellis":
        remark = f"time ∝ {(large / small) ** (1 / (distances[1] - distances[0])):.1f}^d"
    # Monte Carlo flips bits and compares random numbers; it has no multiply-adds to count.
    if work := getattr(inference.engines[0], "multiply_adds", None):
        remark += f"; {work / large / peak:.0%} of peak at the larger"
    return Row(
        f"{engine}, {family} d = {distances[0]} and {distances[1]}",
        f"{duration(small)} and {duration(large)}",
        remark=remark,
    )


def narrow_vectors() -> Iterator[Row]:
    wide, narrow = in_fresh_process("samples"), in_fresh_process("samples", **NARROW)
    for work, (seconds, posterior) in narrow.items():
        difference = np.abs(np.array(posterior) - wide[work][1]).max()
        remark = f"beside this processor's widest; posteriors differ by {difference:.1g}"
        theirs = wide[work][0]
        yield Row(f"256-bit: {work}", duration(seconds), duration(theirs), theirs / seconds, remark)
    for fields in in_fresh_process("surface_codes", **NARROW):
        yield Row(**fields | {"work": f"256-bit: {fields['work']}", "remark": "beside PyMatching"})


def surface_codes() -> list[dict[str, object]]:
    cases = [("planar", 25, 0.05), ("planar", 25, 0.1), ("rotated", 25, 0.1), ("toric", 32, 0.1)]
    return [vars(beside_matching(lattices.build(family, d), p)) for family, d, p in cases]


def samples() -> dict[str, object]:
    """Return the time and some posteriors of each engine, at the smaller distance."""
    results = {}
    for engine, family, noise, (distance, _) in KERNELS:
        seconds, inference = timed(engine, lattices.build(family, distance), noise)
        syndromes = sample_syndromes(inference.problem, 4 * LANES)
        table = inference.posterior(syndromes, np.random.default_rng(0)).log_table()
        results[f"{engine}, {family} d = {distance}"] = seconds, np.exp(table).tolist()
    return results


def largest_code() -> dict[str, object]:
    """Plan and decode d = 201, and compare with the sweep from the far boundary."""
    start = time.process_time()
    problem = DecodingProblem.from_code(lattices.planar(201), BIT_FLIP)
    inference = WholeInference(problem)
    set_up = time.process_time() - start
    syndromes = sample_syndromes(problem, 2 * LANES)
    (seconds,) = best_seconds(partial(inference.posterior, syndromes, np.random.default_rng(0)))
    z_syndromes = syndromes[:, : problem.num_checks // 2]
    one, other = (inference.engines[0].along_route(route, z_syndromes) for route in (0, 1))
    return {
        "work": "free-fermion, planar d = 201",
        "ours": duration(seconds / len(syndromes)),
        "remark": f"set up in {duration(set_up)}, {peak_megabytes():.0f} MB; the log weights of "
        f"the opposite sweep differ by {np.abs(one - other).max():.1g}",
    }


def in_fresh_process(function: str, **environment: str) -> Any:
    script = f"import json, {__name__} as module; print(json.dumps(module.{function}()))"
    command = [sys.executable, "-c", script]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))
