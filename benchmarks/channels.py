"""Time and memory of recovery channels under amplitude damping, on one core."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import css_decoders as cd
import lattices
from benchmarks.harness import Row, duration, peak_megabytes

_GAMMA = 0.1
_EVERYTHING: dict[str, Any] = {}
_PETZ_SW_AND_MEASURES = {"recoveries": ["petz", "sw"], "information": True}
_PETZ = {"recoveries": ["petz"], "information": False}


def measure(quick: bool) -> Iterator[Row]:
    yield _row("Shor code, 9 qubits: all 7 recoveries, T′, I′", lattices.shor(), _EVERYTHING)
    yield _row("rotated code, 9 qubits: all 7 recoveries, T′, I′", lattices.rotated(3), _EVERYTHING)
    yield _row(
        "planar code, 13 qubits: Petz, SW, T′, I′", lattices.planar(3), _PETZ_SW_AND_MEASURES
    )
    if not quick:
        yield _row("random [[9, 1]] isometry: 5 recoveries, T′, I′", _isometry(9, 1), _EVERYTHING)
        yield _row("rotated code, 16 qubits: Petz", lattices.rotated(4), _PETZ)


def _isometry(n: int, k: int) -> Any:
    """A random complex code with no blocks to exploit: the costliest kind for its size."""
    return np.linalg.qr(np.random.default_rng(0).normal(size=(2**n, 2**k, 2)) @ [1, 1j])[0]


def _row(work: str, code: Any, options: dict[str, Any]) -> Row:
    # Peak memory is known only for a whole process, so each case gets its own.
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        seconds, remark = pool.submit(_run, code, options).result()
    return Row(f"Damping, γ = {_GAMMA}, {work}", duration(seconds), remark=remark)


def _run(code: Any, options: dict[str, Any]) -> tuple[float, str]:
    recover, noise = cd.recover, cd.AmplitudeDamping(_GAMMA)
    with threadpool_limits(1):
        start = time.process_time()
        report = recover(code, noise, **options)
        seconds = time.process_time() - start
    remark = f"peak {peak_megabytes():.0f} MB"
    if (best := report.recoveries.get("optimal")) and best.lower_bound is not None:
        remark += f", dual gap {best.failure_rate - best.lower_bound:.0e}"
    return seconds, remark
