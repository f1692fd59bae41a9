"""Failures against time on one circuit. It redraws the README's docs/figures/peers.png."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from benchmarks.harness import Row, duration
from benchmarks.memories import SURFACE, Predictor, correlated_matching, matching, memory, sample
from benchmarks.peers import tesseract
from css_decoders import Decoder
from css_decoders.arrays import BitArray
from css_decoders.plots.style import INK, MUTED, SHADE, series_style
from css_decoders.results.tally import binomial_interval

DISTANCE, RATE, SHOTS = 5, 0.005, 100_000
PATH = Path(__file__).parent.parent / "docs" / "figures" / "peers.png"
DECODERS = {
    "css-decoders": lambda circuit: Decoder.from_stim_circuit(circuit, seed=0).decode_batch,
    "matching": matching,
    "correlated matching": correlated_matching,
    "Tesseract, sparsified": partial(tesseract, like="surface-code"),
}


class Point(NamedTuple):
    name: str
    seconds: float
    failures: int


def measure(quick: bool) -> Iterator[Row]:
    circuit, shots = memory(SURFACE, DISTANCE, DISTANCE, RATE), SHOTS // 20 if quick else SHOTS
    recorded = sample(circuit, shots)
    ours, *peers = (_run(name, build(circuit), *recorded) for name, build in DECODERS.items())
    if not quick:
        draw([ours, *peers], shots).savefig(PATH, dpi=150)
    for peer in peers:
        yield Row(
            f"surface, d = {DISTANCE}, p = {RATE}",
            duration(ours.seconds),
            f"{peer.name}: {duration(peer.seconds)}",
            peer.seconds / ours.seconds,
            f"we fail {ours.failures} and it {peer.failures} of {shots:,}",
        )


def _run(name: str, predict: Predictor, syndromes: BitArray, truth: BitArray) -> Point:
    predict(syndromes[:2000])  # To compile and plan.
    start = time.process_time()
    failures = int((predict(syndromes) != truth).any(axis=1).sum())
    return Point(name, (time.process_time() - start) / len(truth), failures)


def draw(points: list[Point], shots: int) -> Figure:
    """Draw each decoder with its 95% interval. The first is ours."""
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for index, (name, seconds, failures) in enumerate(points):
        place = 1e6 * seconds, 100 * failures / shots
        low, high = (100 * bound for bound in binomial_interval(failures, shots))
        style = {key: series_style(index)[key] for key in ("color", "marker")}
        bar = [[place[1] - low], [high - place[1]]]
        axes.errorbar(*place, bar, capsize=3, markersize=6 if index else 8, **style)
        weight = "normal" if index else "bold"
        offset = {"xytext": (10, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(name, place, color=INK, weight=weight, **offset)
    times = [1e6 * point.seconds for point in points]
    axes.set(xscale="log", xlim=(min(times) / 2, 12 * max(times)), ylim=(0, None))
    axes.set(xlabel="time for one shot, on one core (µs)", ylabel="logical failures (%)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title(f"Surface-code memory, d = {DISTANCE}, circuit noise at p = {RATE}", loc="left")
    note = f"The same {shots:,} shots for all. Bars are 95% intervals. Lower left is better."
    axes.text(0.01, 0.03, note, transform=axes.transAxes, color=MUTED, size="small")
    axes.grid(color=SHADE, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    return figure
