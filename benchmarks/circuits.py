"""Exact ML on Stim's memory circuits, beside Tesseract and PyMatching on the same shots."""

from collections.abc import Callable, Iterator
from functools import partial

import stim

from benchmarks.harness import Row, best_seconds, duration
from benchmarks.memories import REPETITION, SURFACE, Predictor, matching, memory, sample
from benchmarks.peers import tesseract
from css_decoders import Decoder

NOISE = 0.005


def measure(quick: bool) -> Iterator[Row]:
    shots = 1000 if quick else 10_000
    peers = {"Tesseract": tesseract, "PyMatching": matching}
    yield from _beside(peers, SURFACE, 3, 3, NOISE, shots)
    yield from _beside({"PyMatching": matching}, SURFACE, 3, 25, NOISE, shots // 2)
    for p in (0.001, 0.01, 0.03):
        yield from _beside({"PyMatching": matching}, REPETITION, 25, 25, p, shots // 2)
    yield from _growth_with_rounds(shots // 50)


def _beside(
    peers: dict[str, Callable[[stim.Circuit], Predictor]],
    task: str,
    distance: int,
    rounds: int,
    p: float,
    shots: int,
) -> Iterator[Row]:
    circuit = memory(task, distance, rounds, p)
    syndromes, observables = sample(circuit, shots)
    decoder = Decoder.from_stim_circuit(circuit)
    runs = [decoder.decode_batch, *(build(circuit) for build in peers.values())]
    rates = [(run(syndromes) != observables).any(axis=1).mean() for run in runs]
    seconds = best_seconds(*(partial(run, syndromes) for run in runs), repeats=2)
    for name, peer_seconds, rate in zip(peers, seconds[1:], rates[1:], strict=True):
        yield Row(
            f"{task.partition('_')[0]} code memory, d = {distance}, {rounds} rounds, p = {p}",
            f"{duration(seconds[0] / shots)} ({decoder.engine})",
            f"{duration(peer_seconds / shots)} ({name})",
            peer_seconds / seconds[0],
            f"failure rates {rates[0]:.4f} and {rate:.4f} in {shots:,} shots",
        )


def _growth_with_rounds(shots: int) -> Iterator[Row]:
    """The first and last rounds are narrower than the rest, so short runs cost less a round."""
    circuits = {rounds: memory(SURFACE, 3, rounds, NOISE) for rounds in (25, 50, 100, 200)}
    runs = [
        partial(Decoder.from_stim_circuit(circuit).decode_batch, sample(circuit, shots)[0])
        for circuit in circuits.values()
    ]
    for rounds, seconds in zip(circuits, best_seconds(*runs, repeats=5), strict=True):
        yield Row(
            f"surface code memory, d = 3, {rounds} rounds, p = {NOISE}",
            duration(seconds / shots),
            remark=f"{duration(seconds / shots / rounds)} a round",
        )
