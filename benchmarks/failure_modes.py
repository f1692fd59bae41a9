"""How often rare-event sampling holds an exact rate, also where there are several ways to fail."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import stim

import css_decoders as cd
import lattices
from benchmarks.harness import Row, duration
from benchmarks.memories import SURFACE, memory

SUMMED = {
    "rotated d = 7, bit flips 0.001": (lattices.rotated(7), cd.BitFlip(0.001)),
    "toric L = 4, bit flips 0.001": (lattices.toric(4), cd.BitFlip(0.001)),
    "rotated d = 5, depolarizing 0.001": (lattices.rotated(5), cd.Depolarizing(0.001)),
    "surface-code circuit, d = 3, 2 rounds, p = 0.0001": (memory(SURFACE, 3, 2, 1e-4),),
}

run = partial(cd.compare, decoders=["ml"], workers=1, progress=False)


def random_model(seed: int) -> stim.DetectorErrorModel:
    """Return a long chain of common faults, with short chains and bursts of far scarcer ones.

    The rates span ten decades. Each short chain fails about as often as the long one, give or take
    two decades, and may share its observable. Bursts join the chains, in half of the models.
    """
    rng, lines, detectors = np.random.default_rng(seed), [], 0
    common, length = rng.uniform(-3.5, -2.5), rng.integers(7, 11)
    lengths = [length, *rng.integers(1, 5, rng.integers(1, 3))]

    def add(log_rate: float, checks: list[int], observable: int | None) -> None:
        rate = 10 ** np.clip(log_rate + rng.uniform(-0.5, 0.5), common - 10, -1)
        flipped = "" if observable is None else f" L{observable}"
        lines.append(f"error({rate}) {' '.join(f'D{check}' for check in checks)}{flipped}")

    for chain, faults in enumerate(lengths):
        failure = common * ((length + 1) // 2) + 2 + rng.uniform(-2, 2)
        log_rate = failure / ((faults + 1) // 2) if chain else common
        for fault in range(faults):
            ends = [detectors + end for end in (fault - 1, fault) if 0 <= end < faults - 1]
            add(log_rate, ends, None if fault else rng.integers(chain + 1))
        detectors += faults - 1
    for _ in range(rng.integers(1, 4) * rng.integers(2)):
        checks = rng.choice(detectors, rng.integers(3, 6), replace=False).tolist()
        for observable in (None, 0)[: rng.integers(1, 3)]:
            add(common - rng.uniform(3, 10), checks, observable)
    return stim.DetectorErrorModel("\n".join(lines))


def measure(quick: bool) -> Iterator[Row]:
    for name, subject in SUMMED.items():
        yield _coverage(name, subject, seeds=4 if quick else 40)
    yield _random_models(10 if quick else 200)


def _coverage(name: str, subject: tuple[object, ...], seeds: int) -> Row:
    exact, start = run(*subject, exact=True).row("ml").value, time.process_time()
    rows = [run(*subject, sampling="rare", seed=seed).row("ml") for seed in range(seeds)]
    held = sum(row.low is not None and row.low <= exact <= row.high for row in rows)
    remark = f"{held} of {seeds} intervals hold {exact:.4g}"
    return Row(name, duration((time.process_time() - start) / seeds), remark=remark)


def _random_models(models: int) -> Row:
    held, flagged, worst, start = 0, 0, 1.0, time.process_time()
    for seed in range(models):
        model = random_model(seed)
        exact = run(model, exact=True).row("ml").value
        row = run(model, sampling="rare", seed=seed).row("ml")
        if row.flags:
            flagged += 1
            continue
        held += row.low <= exact <= row.high
        worst = max(worst, row.value / exact, exact / row.value)
    remark = f"{held} intervals hold the exact rate, {flagged} flagged, worst ratio {worst:.3f}"
    return Row(f"{models} random models", duration(time.process_time() - start), remark=remark)
