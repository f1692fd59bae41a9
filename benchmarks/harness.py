"""What the benchmarks share: the row that they report, and how they take time and memory."""

import re
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from css_decoders import ApproximationWarning
from css_decoders.results.text import duration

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
    """Measure the rows on one thread, and print them in Markdown without any empty column."""
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=ApproximationWarning),
    ):
        cells = [(row.work, row.ours, row.peer, _rounded(row.ratio), row.remark) for row in rows]
    header = "Work", "Ours", "Peer", "Ratio", "Remark"
    columns = [column for column in zip(header, *cells, strict=True) if any(column[1:])]
    lines = [f"| {' | '.join(line)} |" for line in zip(*columns, strict=True)]
    print(*lines[:1], "|---" * len(columns) + "|", *lines[1:], sep="\n", flush=True)


def _rounded(ratio: float | None) -> str:
    return "" if ratio is None else f"{float(f'{ratio:.2g}'):,g}"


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
