"""Learned models beside the true one, on fresh shots of a distance-3 circuit with uneven noise."""

import time
from collections.abc import Iterator

import numpy as np
import stim

import css_decoders as cd
from benchmarks.harness import Row, duration
from benchmarks.memories import SURFACE, memory, sample

RATE, LOG_SPREAD, FRESH_SHOTS = 0.004, 0.8, 500_000


def measure(quick: bool) -> Iterator[Row]:
    even = memory(SURFACE, 3, 3, RATE)
    device = _uneven(even)
    fresh, truth = sample(device, FRESH_SHOTS // 10 if quick else FRESH_SHOTS)

    def mistakes(model: stim.DetectorErrorModel) -> int:
        predictions = cd.Decoder.from_detector_error_model(model, seed=0).decode_batch(fresh)
        return int((predictions != truth).any(axis=1).sum())

    best = mistakes(device.detector_error_model())
    for name, start, shots in (("even noise", even, 200_000), ("the truth", device, 1000)):
        recorded = device.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
        began = time.process_time()
        model = cd.learn(start, *recorded, workers=1, progress=False).model
        remark = (
            f"mistakes in {len(fresh):,} shots; {mistakes(start.detector_error_model())} at the "
            f"start; learned in {duration(time.process_time() - began)}"
        )
        work = f"{shots:,} shots, starting from {name}"
        yield Row(work, str(mistakes(model)), f"{best} (the true model)", remark=remark)


def _uneven(circuit: stim.Circuit) -> stim.Circuit:
    """Give each noise channel of each gate its own log-normal rate."""
    rng, uneven = np.random.default_rng(0), stim.Circuit()
    for step in circuit.flattened():
        if step.name in ("X_ERROR", "DEPOLARIZE1", "DEPOLARIZE2"):
            for targets in step.target_groups():
                uneven.append(step.name, targets, RATE * np.exp(LOG_SPREAD * rng.normal()))
        else:
            uneven.append(step)
    return uneven
