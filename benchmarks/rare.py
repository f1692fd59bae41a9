"""Rare-event sampling: its time, and how often its interval holds an exact value."""

import time
from collections.abc import Iterator
from functools import partial

import css_decoders as cd
import lattices
from benchmarks.harness import Row, duration
from benchmarks.memories import SURFACE, memory
from css_decoders.results.text import with_error

TIMED = [("planar", 9, 0.01), ("planar", 25, 0.001), ("planar", 25, 0.01), ("planar", 25, 0.02)]
TIMED += [("rotated", 25, 0.001), ("rotated", 25, 0.03)]
SUMMED = {
    "rotated d = 7, bit flips 0.001": (lattices.rotated(7), cd.BitFlip(0.001)),
    "toric L = 4, bit flips 0.001": (lattices.toric(4), cd.BitFlip(0.001)),
    "rotated d = 5, depolarizing 0.001": (lattices.rotated(5), cd.Depolarizing(0.001)),
    "surface-code circuit, d = 3, 2 rounds, p = 0.0001": (memory(SURFACE, 3, 2, 1e-4),),
}

run = partial(cd.compare, decoders=["ml"], workers=1, progress=False)


def measure(quick: bool) -> Iterator[Row]:
    run(lattices.planar(9), cd.BitFlip(0.01), sampling="rare")
    for family, distance, p in TIMED[:2] if quick else TIMED:
        start = time.process_time()
        row = run(lattices.build(family, distance), cd.BitFlip(p), sampling="rare").row("ml")
        remark = f"ML fails at {with_error(row.value, row.stderr)}"
        seconds = duration(time.process_time() - start)
        yield Row(f"{family} d = {distance}, bit flips {p}", seconds, remark=remark)
    for name, subject in SUMMED.items():
        yield _coverage(name, subject, seeds=4 if quick else 40)


def _coverage(name: str, subject: tuple[object, ...], seeds: int) -> Row:
    exact, start = run(*subject, exact=True).row("ml").value, time.process_time()
    rows = [run(*subject, sampling="rare", seed=seed).row("ml") for seed in range(seeds)]
    held = sum(row.low is not None and row.low <= exact <= row.high for row in rows)
    remark = f"{held} of {seeds} intervals hold {exact:.4g}"
    return Row(name, duration((time.process_time() - start) / seeds), remark=remark)
