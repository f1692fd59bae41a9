"""Whole runs: start-up, the cost of all but decoding, memory, and a second worker."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

import css_decoders as cd
import lattices
from benchmarks.harness import Row, duration
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.method import Method

SMALL = {
    "trellis": "compare --code rotated --distance 5 --noise depolarizing --p 0.15 --shots 20000",
    "free-fermion": "compare --code planar --distance 9 --noise bitflip --p 0.1 --shots 20000",
    "beam": "compare --generate surface_code:rotated_memory_z --distance 5 --p 0.003 --shots 2000",
}
MAIN = "compare --code planar --distance 25 --noise bitflip --p 0.1"


class Usage(NamedTuple):
    """Wall time, and the peak resident memory of the largest process and of all together."""

    seconds: float
    largest_mb: float
    total_mb: float


def measure(quick: bool) -> Iterator[Row]:
    shots = 10_000 if quick else 40_000
    yield from start_up()
    for decoders in ("ml,petz,sw,mwpm", "ml,petz,sw"):
        yield overhead(decoders, shots // 4)
    yield from memory(shots)
    yield second_worker(5 * shots)


def start_up() -> Iterator[Row]:
    yield Row("`--help`", duration(min(command("--help").seconds for _ in range(3))))
    for engine, arguments in SMALL.items():
        with TemporaryDirectory() as empty:
            first, *later = (command(arguments, NUMBA_CACHE_DIR=empty).seconds for _ in range(3))
        remark = f"{duration(first)} the first time, with compilation"
        yield Row(f"a small `compare`, {engine}", duration(min(later)), remark=remark)


def overhead(decoders: str, shots: int) -> Row:
    tasks = [
        *Codes(codes=[lattices.planar(25)], noise=cd.BitFlip(0.1)).tasks(None, Method.of(decoders))
    ]
    with TemporaryDirectory() as folder, Runner(workers=1, store=Path(folder, "run.db")) as runner:
        runner.run(tasks, Stop(shots=1))
        start = time.process_time()
        rows = runner.run(tasks, Stop(shots=shots)).rows
        total = (time.process_time() - start) / shots
    decoding = sum(row.seconds_per_shot or 0 for row in rows if row.quantity in ("ml", "mwpm"))
    return Row(
        f"sampling, scoring and storing, planar d = 25, {decoders}",
        f"{duration(total - decoding)} a shot",
        remark=f"{1 - decoding / total:.0%} of the run",
    )


def memory(shots: int) -> Iterator[Row]:
    for count in (shots // 2, 5 * shots):
        usage = command(f"{MAIN} --decoders ml,petz,sw --shots {count} --workers 1")
        work = f"peak memory, planar d = 25, ml,petz,sw, {count:,} shots, one worker"
        yield Row(work, f"{usage.largest_mb:.0f} MB")
    usage = command(f"{MAIN} --shots {shots} --workers 2")
    yield Row(
        f"the same with mwpm, {shots:,} shots, two workers",
        f"{usage.largest_mb:.0f} MB",
        remark=f"{usage.total_mb:.0f} MB for all processes",
    )


def second_worker(shots: int) -> Row:
    one, two = (command(f"{MAIN} --shots {shots} --workers {n}").seconds for n in (1, 2))
    # Cores that share a cache or a host slow each other, whatever the runner does.
    with ThreadPoolExecutor(2) as pool:
        halves = pool.map(command, [f"{MAIN} --shots {shots // 2} --workers 1"] * 2)
        apart = max(half.seconds for half in halves)
    work = f"two workers beside one, planar d = 25 with mwpm, {shots:,} shots"
    remark = f"wall time, with start-up; two separate runs of half as many give {one / apart:.2f}×"
    return Row(work, duration(two), duration(one), one / two, remark)


def command(arguments: str, **environment: str) -> Usage:
    """Run a command to its end. Pages that processes share count once in their total."""
    start, largest, total = time.perf_counter(), 0, 0
    process = psutil.Popen(
        [sys.executable, "-m", "css_decoders", *arguments.split()],
        # An installed package has its bytecode cached, so a checkout gets that too.
        env=os.environ | environment | {"PYTHONDONTWRITEBYTECODE": ""},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            process.wait(0.25)
        with suppress(psutil.Error):
            sizes = [each.memory_full_info() for each in (process, *process.children())]
            largest = max(largest, *(size.rss for size in sizes))
            total = max(total, sum(getattr(size, "pss", size.rss) for size in sizes))
    if process.returncode:
        raise RuntimeError(f"css-decoders {arguments} ended with status {process.returncode}.")
    return Usage(time.perf_counter() - start, largest / 1e6, total / 1e6)
