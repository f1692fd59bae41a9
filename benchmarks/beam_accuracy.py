"""How far the beam's posteriors and flags can be trusted, and how it scales."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import css_decoders as cd
import lattices
from benchmarks.harness import Row, best_seconds, duration
from benchmarks.memories import SURFACE, memory, sample
from benchmarks.monte_carlo import total_variation

STARVED_WIDTHS, FAR = (4, 16), 0.1


def measure(quick: bool) -> Iterator[Row]:
    yield from _beside_the_trellis(40 if quick else 400)
    yield from _calibration(50_000 if quick else 1_000_000)
    yield _beside_monte_carlo(100 if quick else 2000)
    yield from _growth_with_rounds(100 if quick else 1000)


def _beside_the_trellis(shots: int) -> Iterator[Row]:
    circuit, work = memory(SURFACE, 5, 3, 0.005), "surface d = 5, 3 rounds, p = 0.005"
    syndromes, _ = sample(circuit, shots)
    build = partial(cd.Decoder.from_stim_circuit, circuit)
    exact = np.exp(build(engine="trellis").log_posterior(syndromes))
    for width in (None, *STARVED_WIDTHS):
        decoder = build(engine="beam", beam_width=width)
        distance = total_variation(np.exp(decoder.log_posterior(syndromes)), exact)
        flagged = ~decoder.decode_with_confidence(syndromes).converged
        remark = (
            f"mean total variation from the trellis; {(distance > FAR).sum()} of {shots} shots are "
            f"over {FAR} away, and {flagged[distance > FAR].sum()} of those are flagged"
        )
        yield Row(f"{work}, width {width or 'default'}", f"{distance.mean():.2g}", remark=remark)


def _calibration(shots: int) -> Iterator[Row]:
    circuit = memory(SURFACE, 5, 5, 0.003)
    syndromes, truth = sample(circuit, shots)
    found = cd.Decoder.from_stim_circuit(circuit, engine="beam").decode_with_confidence(syndromes)
    wrong = (found.predictions != truth).any(axis=1)
    for low in range(7):
        band = (low <= found.gap) & (found.gap < low + 1)
        chances = 1 / (1 + np.exp(found.gap[band]))
        predicted = f"{chances.sum():.0f} ± {np.sqrt(chances @ (1 - chances)):.0f} predicted"
        remark = f"{band.sum():,} of {shots:,} shots, {found.gap_is_bound[band].sum()} bounds"
        work = f"surface d = 5, p = 0.003: mistakes at gaps from {low} to {low + 1}"
        yield Row(work, str(wrong[band].sum()), predicted, remark=remark)


def _beside_monte_carlo(shots: int) -> Row:
    run = partial(cd.compare, lattices.bb72(), cd.BitFlip(0.04), shots=shots, workers=1)
    ours, theirs, bposd = (
        run(decoders=[name], engine=engine, progress=False).row(name)
        for name, engine in (("ml", "beam"), ("ml", "monte-carlo"), ("bposd", "auto"))
    )
    return Row(
        "[[72,12,6]], bit flips 0.04, beside monte-carlo",
        duration(ours.seconds_per_shot),
        duration(theirs.seconds_per_shot),
        theirs.seconds_per_shot / ours.seconds_per_shot,
        f"{ours.failures} and {theirs.failures} failures in {shots:,}; BP-OSD {bposd.failures}",
    )


def _growth_with_rounds(shots: int) -> Iterator[Row]:
    for distance, rounds in ((5, 5), (5, 50), (5, 500), (11, 11)):
        circuit, start = memory(SURFACE, distance, rounds, 0.002), time.process_time()
        decoder = cd.Decoder.from_stim_circuit(circuit, engine="beam")
        planning = time.process_time() - start
        (seconds,) = best_seconds(partial(decoder.decode_batch, sample(circuit, shots)[0]))
        remark = f"{duration(seconds / shots / rounds)} a round; planned in {duration(planning)}"
        work = f"surface d = {distance}, {rounds} rounds, p = 0.002"
        yield Row(work, duration(seconds / shots), remark=remark)
