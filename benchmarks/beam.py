"""The beam engine on circuits, beside Tesseract and correlated matching on the same shots.

`python -m benchmarks.beam FILE ...` takes Stim circuits of your own.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import stim

from benchmarks.harness import Row, best_seconds, duration, print_table
from benchmarks.memories import COLOUR, SURFACE, correlated_matching, memory, sample, tesseract
from css_decoders import Decoder
from css_decoders.arrays import BitArray, BoolArray

CASES = [(SURFACE, 5, 0.001), (SURFACE, 5, 0.004), (SURFACE, 7, 0.004), (SURFACE, 9, 0.004)]
CASES += [(COLOUR, 5, 0.002), (COLOUR, 7, 0.001)]
# Seconds for each circuit: of our decoding, of timing Tesseract, and of all its shots.
OURS, THEIRS, THEIR_LIMIT = 4.0, 5.0, 40.0
DOUBTFUL_GAP = 2.0


def measure(quick: bool) -> Iterator[Row]:
    for task, distance, p in CASES[:2] if quick else CASES:
        name = f"{task.partition('_')[0]} code memory, d = {distance}, p = {p}"
        yield from beside_peers(name, memory(task, distance, distance, p), 0.2 if quick else 1)


def beside_peers(name: str, circuit: stim.Circuit, effort: float = 1) -> Iterator[Row]:
    decoder = Decoder.from_stim_circuit(circuit, engine="beam")
    trial, _ = sample(circuit, 256)
    (seconds,) = best_seconds(lambda: decoder.decode_batch(trial), repeats=2)
    syndromes, truth = sample(circuit, int(effort * OURS / seconds * len(trial)))
    start = time.process_time()
    wrong = (decoder.decode_batch(syndromes) != truth).any(axis=1)
    ours = (time.process_time() - start) / len(wrong)

    theirs, remark = _beside_tesseract(circuit, decoder, syndromes, truth, wrong, effort)
    yield Row(name, duration(ours), f"{duration(theirs)} (Tesseract)", theirs / ours, remark)
    try:
        match = correlated_matching(circuit)
    except ValueError:  # Its errors do not split into edges.
        return
    start = time.process_time()
    also_wrong = (match(syndromes) != truth).any(axis=1)
    theirs = (time.process_time() - start) / len(wrong)
    remark = f"{also_wrong.sum()} failures; {_alone(wrong, also_wrong)}"
    yield Row("", duration(ours), f"{duration(theirs)} (correlated)", theirs / ours, remark)


def _beside_tesseract(
    circuit: stim.Circuit,
    decoder: Decoder,
    syndromes: BitArray,
    truth: BitArray,
    wrong: BoolArray,
    effort: float,
) -> tuple[float, str]:
    """Time it on the first shots, and then give it those that we miss or doubt.

    It is taken to be right on all others, which can only flatter it.
    """
    search, also_wrong = tesseract(circuit), np.zeros(len(wrong), dtype=bool)

    def try_shot(shot: int) -> None:
        also_wrong[shot] = (search(syndromes[shot : shot + 1]) != truth[shot]).any()

    start, timed = time.process_time(), 0
    while timed < len(wrong) and (timed < 20 or time.process_time() - start < effort * THEIRS):
        try_shot(timed)
        timed += 1
    seconds = (time.process_time() - start) / timed

    confidence = decoder.decode_with_confidence(syndromes)
    hard = wrong | (confidence.gap < DOUBTFUL_GAP) | ~confidence.converged
    compared = len(wrong)
    for shot in timed + np.flatnonzero(hard[timed:]):
        if time.process_time() - start > effort * THEIR_LIMIT:
            compared = shot
            break
        try_shot(shot)
    wrong, also_wrong = wrong[:compared], also_wrong[:compared]
    return seconds, f"we fail {wrong.sum()} of {compared:,} shots; {_alone(wrong, also_wrong)}"


def _alone(wrong: BoolArray, also_wrong: BoolArray) -> str:
    return f"we alone fail {(wrong & ~also_wrong).sum()}, it alone {(also_wrong & ~wrong).sum()}"


if __name__ == "__main__":
    print_table(
        row
        for path in map(Path, sys.argv[1:])
        for row in beside_peers(path.stem, stim.Circuit.from_file(path))
    )
