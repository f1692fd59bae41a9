"""What the benchmarks share: the row that they report, and how they take time and memory."""

import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from css_decoders.results.tables import duration

__all__ = ["Row", "best_seconds", "duration", "peak_megabytes", "print_table"]


@dataclass(frozen=True)
class Row:
    """One line of the table. `ratio` is the peer's time over ours."""

    work: str
    ours: str
    peer: str = ""
    ratio: float | None = None
    remark: str = ""


def print_table(rows: Iterable[Row]) -> None:
    """Print each row as soon as it is measured, on one thread."""
    print("| Work | Ours | Peer | Ratio | Remark |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        for row in rows:
            ratio = "" if row.ratio is None else f"{float(f'{row.ratio:.3g}'):g}×"
            print(
                f"| {' | '.join((row.work, row.ours, row.peer, ratio, row.remark))} |", flush=True
            )


def best_seconds(*runs: Callable[[], object], repeats: int = 3) -> list[float]:
    """Return the least processor time of each run, running them in turn."""
    best = [float("inf")] * len(runs)
    for _ in range(repeats):
        for index, run in enumerate(runs):
            start = time.process_time()
            run()
            best[index] = min(best[index], time.process_time() - start)
    return best


def peak_megabytes() -> float:
    """Return this process's peak resident memory, on Linux. getrusage would count its parent's."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
