"""`decode_batch` beside correlated matching on surface-code circuits, and on two threads."""

import time
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

import stim

import css_decoders as cd
from benchmarks.harness import Row, best_seconds, duration
from benchmarks.memories import SURFACE, correlated_matching, memory, sample
from benchmarks.runs import command

SURFACE_X = "surface_code:rotated_memory_x"

# The task, the distance, the rounds, the rate and the shots.
RACES = [
    (SURFACE, 5, 5, 0.001, 300_000),
    (SURFACE_X, 5, 5, 0.001, 300_000),
    (SURFACE, 7, 7, 0.001, 100_000),
    (SURFACE_X, 7, 7, 0.001, 100_000),
    (SURFACE, 11, 11, 0.001, 20_000),
    (SURFACE, 15, 15, 0.001, 5000),
    (SURFACE, 25, 25, 0.001, 1000),
    (SURFACE, 7, 7, 0.003, 40_000),
    (SURFACE_X, 7, 7, 0.003, 40_000),
    (SURFACE, 11, 11, 0.003, 10_000),
    (SURFACE, 15, 15, 0.003, 4000),
    (SURFACE, 11, 11, 0.005, 1000),
    (SURFACE, 15, 15, 0.005, 500),
    (SURFACE, 5, 25, 0.003, 8000),
    (SURFACE, 5, 1000, 0.003, 200),
    (SURFACE, 5, 1000, 0.001, 400),
]


def measure(quick: bool) -> Iterator[Row]:
    for task, distance, rounds, p, shots in RACES[:: 5 if quick else 1]:
        circuit = memory(task, distance, rounds, p)
        work = f"{task[-1].upper()} memory, d = {distance}, {rounds:,} rounds, p = {p}"
        yield _race(work, circuit, shots // 10 if quick else shots)
    for p, shots in (0.001, 400_000), (0.003, 100_000):
        yield _threads(p, shots // 10 if quick else shots)
    for distance, rounds in (7, 10_000), (5, 1_000_000):
        yield _long_run(distance, rounds // 10 if quick else rounds)


def _race(work: str, circuit: stim.Circuit, shots: int) -> Row:
    syndromes, truth = sample(circuit, shots)
    decoders = cd.Decoder.from_stim_circuit(circuit).decode_batch, correlated_matching(circuit)
    failures = [(decode(syndromes) != truth).sum() for decode in decoders]
    ours, theirs = best_seconds(*(partial(decode, syndromes) for decode in decoders), repeats=2)
    remark = f"{failures[0]} and {failures[1]} failures in {shots:,}"
    return Row(work, duration(ours / shots), duration(theirs / shots), theirs / ours, remark)


def _threads(p: float, shots: int) -> Row:
    circuit, best = memory(SURFACE, 7, 7, p), {1: float("inf"), 2: float("inf")}
    syndromes, decoder = sample(circuit, shots)[0], cd.Decoder.from_stim_circuit(circuit)
    for workers in 3 * [1, 2]:
        start = time.perf_counter()
        decoder.decode_batch(syndromes, workers=workers)
        best[workers] = min(best[workers], (time.perf_counter() - start) / shots)
    work = f"d = 7, p = {p}: two workers, beside one"
    return Row(work, duration(best[2]), duration(best[1]), best[1] / best[2])


def _long_run(distance: int, rounds: int, shots: int = 4) -> Row:
    circuit, start = memory(SURFACE, distance, rounds, 0.001), time.perf_counter()
    cd.Decoder.from_stim_circuit(circuit)
    planning = time.perf_counter() - start
    with TemporaryDirectory() as folder:
        circuit.to_file(f"{folder}/run.stim")
        sampler = circuit.compile_detector_sampler(seed=0)
        sampler.sample_write(shots, filepath=f"{folder}/shots.b8", format="b8")
        used = command(f"decode --circuit {folder}/run.stim --in {folder}/shots.b8 --in-format b8")
    work = f"d = {distance}, {rounds:,} rounds, p = 0.001: all of `decode` on {shots} shots"
    remark = f"{used.largest_mb:.0f} MB; planning takes {duration(planning)}"
    return Row(work, duration(used.seconds), remark=remark)
