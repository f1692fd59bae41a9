"""Circuits beside Tesseract, Relay-BP, Chromobius and correlated matching, on the same shots.

A slow peer is timed on the first shots, and then gets only those that we miss or doubt. It is taken
to be right on all others, which can only flatter it.

`python -m benchmarks.beam KIND FILE ...` takes Stim circuits of your own, of a kind in `PEERS`.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import stim

from benchmarks.code_circuits import bicycle_memory, colour_memory
from benchmarks.harness import Row, best_seconds, duration, print_table
from benchmarks.memories import SURFACE, Predictor, correlated_matching, memory, sample
from benchmarks.peers import chromobius, relay_bp, tesseract
from css_decoders import Decoder
from css_decoders.arrays import BoolArray

PEERS: dict[str, dict[str, Callable[[stim.Circuit], Predictor]]] = {
    "surface": {
        "Tesseract": tesseract,
        "Tesseract, sparsified": partial(tesseract, like="surface-code"),
        "correlated matching": correlated_matching,
    },
    "colour": {
        "Tesseract": tesseract,
        "Tesseract, sparsified": partial(tesseract, like="color-code"),
        "Chromobius": chromobius,
    },
    "bicycle": {
        "Tesseract, sparsified": partial(tesseract, like="color-code"),
        "Relay-BP, one solution": partial(relay_bp, solutions=1),
        "Relay-BP, five": partial(relay_bp, solutions=5),
    },
}
CASES = [
    ("surface", "d = 5, p = 0.001", partial(memory, SURFACE, 5, 5, 0.001)),
    ("surface", "d = 7, p = 0.004", partial(memory, SURFACE, 7, 7, 0.004)),
    ("surface", "d = 9, p = 0.004", partial(memory, SURFACE, 9, 9, 0.004)),
    ("colour", "d = 5, p = 0.002", partial(colour_memory, 5, 5, 0.002)),
    ("bicycle", "[[72,12,6]], p = 0.003", partial(bicycle_memory, 6, 0.003)),
]
# Seconds for each circuit: of our posteriors, of timing a peer, and of all that peer's shots.
OURS, TIMING, LIMIT = 4.0, 2.5, 10.0
DOUBTFUL_GAP = 2.0
ENOUGH_FAILURES = 30


def measure(quick: bool) -> Iterator[Row]:
    for kind, name, circuit in CASES:
        yield from beside_peers(kind, name, circuit(), 0.1 if quick else 1)


def beside_peers(kind: str, name: str, circuit: stim.Circuit, effort: float = 1) -> Iterator[Row]:
    ours = _OurRun(circuit, effort * OURS)
    for peer, build in PEERS[kind].items():
        seconds, also_wrong = ours.peer_run(build(circuit), effort)
        remark = _compared(ours.wrong[: len(also_wrong)], also_wrong)
        theirs = f"{peer}: {duration(seconds)}"
        yield Row(f"{kind}, {name}", duration(ours.seconds), theirs, seconds / ours.seconds, remark)


class _OurRun:
    """Shots of a circuit, with our time for each and those that we get wrong or doubt."""

    def __init__(self, circuit: stim.Circuit, seconds: float) -> None:
        decoder, (trial, _) = Decoder.from_stim_circuit(circuit), sample(circuit, 256)
        (each,) = best_seconds(partial(decoder.decode_with_confidence, trial), repeats=2)
        self._syndromes, self._truth = sample(circuit, int(seconds / each * len(trial)))
        confidence = decoder.decode_with_confidence(self._syndromes)
        decoder.decode_batch(self._syndromes[: len(self._syndromes) // 4])  # To compile it.
        start = time.process_time()
        self.wrong = self._mistakes(decoder.decode_batch, slice(None))
        self.seconds = (time.process_time() - start) / len(self.wrong)
        self._hard = self.wrong | (confidence.gap < DOUBTFUL_GAP) | ~confidence.converged

    def peer_run(self, predict: Predictor, effort: float) -> tuple[float, BoolArray]:
        """Return a peer's seconds a shot, and its mistakes on as many first shots as it covers."""
        wrong, timed, start = np.zeros_like(self.wrong), 0, time.process_time()
        while timed < len(wrong) and time.process_time() - start < effort * TIMING:
            shots = slice(timed, timed := min(timed + 1 + timed // 4, len(wrong)))
            wrong[shots] = self._mistakes(predict, shots)
        seconds = (time.process_time() - start) / timed
        for shot in timed + np.flatnonzero(self._hard[timed:]):
            if time.process_time() - start > effort * LIMIT:
                return seconds, wrong[:shot]
            wrong[shot] = self._mistakes(predict, slice(shot, shot + 1))[0]
        return seconds, wrong

    def _mistakes(self, predict: Predictor, shots: slice) -> BoolArray:
        return (predict(self._syndromes[shots]) != self._truth[shots]).any(axis=1)


def _compared(wrong: BoolArray, also_wrong: BoolArray) -> str:
    """Give both counts, and their difference with two standard errors of the paired shots."""
    ours, theirs = wrong.sum(), also_wrong.sum()
    counts = f"we fail {ours} and it {theirs} of {len(wrong):,}"
    if max(ours, theirs) < ENOUGH_FAILURES:
        return f"{counts}; too few to compare"
    return (
        f"{counts}; difference {theirs - ours:+} ± {2 * math.sqrt((wrong ^ also_wrong).sum()):.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=PEERS)
    parser.add_argument("files", nargs="+", type=Path)
    args = parser.parse_args()
    print_table(
        row
        for path in args.files
        for row in beside_peers(args.kind, path.stem, stim.Circuit.from_file(path))
    )


if __name__ == "__main__":
    main()
