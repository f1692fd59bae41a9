"""Time and memory of a shot of true amplitude damping, by the size of the code."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from threadpoolctl import threadpool_limits

import css_decoders as cd
import lattices
from benchmarks.harness import Row, duration, peak_megabytes

_GAMMA = 0.4
_QUICK = [("rotated", 4, 128), ("toric", 3, 64), ("rotated", 5, 256)]
_LARGE = [("toric", 4, 4), ("rotated", 6, 1)]


def measure(quick: bool) -> Iterator[Row]:
    for name, distance, shots in _QUICK + _LARGE * (not quick):
        # Peak memory is known only for a whole process, so each size gets its own.
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            coherent, measured, peak = pool.submit(_run, name, distance, shots).result()
        work = f"Damping, γ = {_GAMMA}, {name} d = {distance}: Petz, T′ and I′ of a shot"
        yield Row(work, duration(coherent), remark=f"measured {duration(measured)}, peak {peak} MB")


def _run(name: str, distance: int, shots: int) -> tuple[float, float, int]:
    code = lattices.build(name, distance)
    with threadpool_limits(1):
        for variant in ("coherent", "measured"):
            _seconds(lattices.leung(), variant, 1)
        seconds = _seconds(code, "coherent", shots), _seconds(code, "measured", shots)
    return *seconds, round(peak_megabytes())


def _seconds(code: lattices.StabilizerCode, variant: str, shots: int) -> float:
    noise, start = cd.AmplitudeDamping(_GAMMA), time.process_time()
    engine = "lanczos" if variant == "coherent" else "auto"
    cd.compare(
        code, noise, variants=variant, decoders="petz", engine=engine, shots=shots, workers=1
    )
    return (time.process_time() - start) / shots
