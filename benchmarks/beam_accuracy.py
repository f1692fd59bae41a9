"""How far the beam's posteriors and flags can be trusted, and its mistakes on hard models."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import pymatching

import css_decoders as cd
import lattices
from benchmarks import hard_errors
from benchmarks.harness import Row, duration
from benchmarks.memories import SURFACE, memory, sample
from benchmarks.monte_carlo import total_variation

STARVED_WIDTHS, FAR = (4, 16), 0.1


def measure(quick: bool) -> Iterator[Row]:
    yield from _beside_the_trellis(40 if quick else 400)
    yield _beside_monte_carlo(100 if quick else 2000)
    yield from _yoked(100 if quick else 8000)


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


def _yoked(shots: int) -> Iterator[Row]:
    for patches, distance, rounds, p in (10, 5, 20, 0.003), (4, 7, 28, 0.004):
        model = hard_errors.yoked(memory(SURFACE, distance, rounds, p), patches)
        syndromes, truth, _ = model.compile_sampler(seed=0).sample(shots)
        decoder, start = cd.Decoder.from_detector_error_model(model), time.process_time()
        ours, seconds = decoder.decode_batch(syndromes), time.process_time() - start
        peer = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
        theirs = peer.decode_batch(syndromes, enable_correlations=True)
        work = f"{patches} yoked patches, d = {distance}, {rounds} rounds, p = {p}"
        mistakes = (f"{(found != truth).any(axis=1).sum()} mistakes" for found in (ours, theirs))
        remark = f"{shots:,} shots, {duration(seconds / shots)} each; beside correlated matching"
        yield Row(work, *mistakes, remark=remark)
