"""How often the 95% interval of a threshold holds the published value, under bit flips.

python -m benchmarks.thresholds [--seeds N] [--shots N]

Each run gives five fits: ML, Petz, SW, T′ and I′. They share their shots, so they are far from
independent. The line of totals also counts ML alone.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import css_decoders as cd
import lattices
from benchmarks.harness import Row
from css_decoders.analysis.thresholds.series_fit import Fit
from css_decoders.columns import aligned

SEEDS = 3
SHOTS = 8000
# The extrapolation was designed on lower seeds, so these test it on fresh shots.
FIRST_SEED = 100


@dataclass(frozen=True)
class Family:
    """Codes, their published threshold, and the share of the shots that their cost allows."""

    code: Callable[[int], lattices.CSSCode]
    published: float
    small: tuple[int, ...]
    large: tuple[int, ...]
    share: float = 1.0


# Wan, Dai and Zhu, arXiv:2511.02907, and Ohzeki, arXiv:0811.0464.
FAMILIES = {
    "planar": Family(lattices.planar, 0.10922, (3, 5, 7), (9, 13, 17, 25)),
    "rotated": Family(lattices.rotated, 0.10922, (3, 5, 7), (9, 13, 17, 25)),
    "toric": Family(lattices.toric, 0.10922, (4, 6, 8), (8, 12, 16), 0.5),
    "triangular": Family(lattices.toric_triangular, 0.1640, (4, 6, 8), (8, 12, 16), 0.4),
    "honeycomb": Family(lattices.toric_honeycomb, 0.0674, (4, 6, 8), (8, 12, 16), 0.25),
}


def measure(quick: bool, *, seeds: int = SEEDS, shots: int = SHOTS) -> Iterator[Row]:
    everything = []
    for name, family in FAMILIES.items():
        for distances in (family.small, family.large):
            runs = (_fits(family, distances, seed, shots) for seed in range(1 if quick else seeds))
            fits = [(fit, family.published) for run in runs for fit in run]
            everything += fits
            yield _coverage(f"{name}, d = {', '.join(map(str, distances))}", fits)
    yield _coverage("all", everything)
    yield _coverage("all, ML alone", [pair for pair in everything if pair[0].quantity == "ml"])


def _fits(family: Family, distances: Sequence[int], seed: int, shots: int) -> tuple[Fit, ...]:
    # Small codes cross further from the threshold, and their shots cost little.
    is_small = distances == family.small
    reach, shots = (0.25, 2 * shots) if is_small else (0.1, shots)
    return cd.threshold(
        [family.code(distance) for distance in distances],
        cd.BitFlip,
        p=(family.published * (1 + reach * np.linspace(-1, 1, 6))).round(4),
        decoders=["ml", "petz", "sw"],
        shots=round(shots * family.share),
        seed=FIRST_SEED + seed,
        workers=1,
        progress=False,
    ).fits


def _coverage(work: str, fits: Sequence[tuple[Fit, float]]) -> Row:
    limits = [
        (fit.extrapolated_low, truth, fit.extrapolated_high)
        for fit, truth in fits
        if fit.extrapolated is not None
    ]
    crossings = [(fit.low, truth, fit.high) for fit, truth in fits if fit.threshold is not None]
    ours, crossing = (
        f"{sum(low <= truth <= high for low, truth, high in intervals)} of {len(intervals)}"
        for intervals in (limits, crossings)
    )
    width = np.median([high - low for low, _, high in limits]) if limits else np.nan
    remark = f"median width {width:.4f}; {len(fits) - len(limits)} fits gave no threshold"
    return Row(work, ours, f"the crossing's interval: {crossing}", remark=remark)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--shots", type=int, default=SHOTS)
    rows = measure(quick=False, **vars(parser.parse_args()))
    lines = [[row.work, row.ours, row.peer, row.remark] for row in rows]
    print(aligned(["codes", "holds the published value", "beside", "remarks"], lines))


if __name__ == "__main__":
    main()
