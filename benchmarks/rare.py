"""Rare-event sampling: its time, to a relative error of 5%."""

import time
from collections.abc import Iterator
from functools import partial

import css_decoders as cd
import lattices
from benchmarks.harness import Row, duration
from css_decoders.results.text import with_error

TIMED = [("planar", 9, 0.01), ("planar", 25, 0.001), ("planar", 25, 0.01), ("planar", 25, 0.02)]
TIMED += [("rotated", 25, 0.001), ("rotated", 25, 0.03)]

run = partial(cd.compare, decoders=["ml"], workers=1, progress=False)


def measure(quick: bool) -> Iterator[Row]:
    run(lattices.planar(9), cd.BitFlip(0.01), sampling="rare")
    for family, distance, p in TIMED[:2] if quick else TIMED:
        start = time.process_time()
        row = run(lattices.build(family, distance), cd.BitFlip(p), sampling="rare").row("ml")
        remark = f"ML fails at {with_error(row.value, row.stderr)}"
        seconds = duration(time.process_time() - start)
        yield Row(f"{family} d = {distance}, bit flips {p}", seconds, remark=remark)
