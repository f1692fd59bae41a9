"""The trellis engine: beside qecsim, and on other codes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import css_decoders as cd
import lattices
from benchmarks.harness import Row, best_seconds, duration
from benchmarks.shots import sample_syndromes
from css_decoders.decoding.whole import WholeInference
from css_decoders.problems.problem import DecodingProblem

RATE = 0.18
DEPOLARIZING = cd.Depolarizing(RATE)
GROWTH = [
    (lattices.rotated, (5, 15, 17), DEPOLARIZING, f"depolarizing {RATE}"),
    (lattices.color, (9, 17, 21, 25), cd.BitFlip(0.1), "bit flip 0.1"),
    (lattices.color, (9, 13), DEPOLARIZING, f"depolarizing {RATE}"),
    (lattices.toric, (6, 8), cd.BitFlip(0.1), "bit flip 0.1"),
]


def measure(quick: bool) -> Iterator[Row]:
    yield _beside_qecsim(9, shots=2000 if quick else 20_000, their_shots=4 if quick else 40)
    for family, distances, noise, label in GROWTH:
        for distance in distances[: 2 if quick else None]:
            yield _time(family(distance), noise, label)


def _beside_qecsim(distance: int, *, shots: int, their_shots: int) -> Row:
    """Ours gets qecsim's check matrices, and qecsim decodes the first of the same shots."""
    from qecsim.models.generic import DepolarizingErrorModel
    from qecsim.models.rotatedplanar import RotatedPlanarCode, RotatedPlanarRMPSDecoder

    their_code = RotatedPlanarCode(distance, distance)
    on_x, on_z = np.hsplit(their_code.stabilizers, 2)
    x_rows, z_rows = np.flatnonzero(on_x.any(axis=1)), np.flatnonzero(on_z.any(axis=1))
    code = lattices.CSSCode(on_x[x_rows], on_z[z_rows])
    syndromes = sample_syndromes(DecodingProblem.from_code(code, DEPOLARIZING), shots)
    their_syndromes = syndromes[:their_shots, np.argsort(np.concatenate([z_rows, x_rows]))]

    decode = partial(
        RotatedPlanarRMPSDecoder(chi=8).decode,
        their_code,
        error_model=DepolarizingErrorModel(),
        error_probability=RATE,
    )
    ours, theirs = best_seconds(
        partial(cd.Decoder(code, DEPOLARIZING, engine="trellis").decode_batch, syndromes),
        lambda: [decode(syndrome) for syndrome in their_syndromes.astype(int)],
        repeats=2,
    )
    ours, theirs = ours / shots, theirs / their_shots
    return Row(
        f"rotated d = {distance}, depolarizing {RATE}",
        duration(ours),
        duration(theirs),
        theirs / ours,
        "exact, beside qecsim's RMPS decoder at χ = 8",
    )


def _time(code: lattices.CSSCode, noise: cd.PauliNoise, label: str) -> Row:
    problem = DecodingProblem.from_code(code, noise)
    inference = WholeInference(problem, engine="trellis")
    shots = 8 * min(int(0.02 / inference.cost) + 1, 2000)
    syndromes = sample_syndromes(problem, shots)
    (seconds,) = best_seconds(partial(inference.posterior, syndromes, np.random.default_rng(0)))
    remark = f"{inference.engines[0].summary}, estimated {duration(inference.cost)}"
    return Row(
        f"{code.name} d = {code.distance}, {label}", duration(seconds / shots), remark=remark
    )
