"""The mps engine: beside qecsim, and against exact posteriors."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import css_decoders as cd
import lattices
from benchmarks.harness import Row, best_seconds, duration
from benchmarks.monte_carlo import total_variation
from benchmarks.shots import sample_syndromes
from css_decoders.arrays import BitArray
from css_decoders.problems.problem import DecodingProblem

RATE = 0.18
NOISE = cd.Depolarizing(RATE)
BOND_DIMENSION = 8
REFERENCE = 20


def measure(quick: bool) -> Iterator[Row]:
    yield from beside_qecsim(9 if quick else 25, shots=8 if quick else 48)
    shots = 64 if quick else 800
    yield _accuracy(lattices.rotated(11), NOISE, "depolarizing 0.18", shots)
    yield _accuracy(lattices.color(7), NOISE, "depolarizing 0.18", shots)
    yield _accuracy(lattices.color(17), cd.BitFlip(0.109), "bit flip 0.109", shots)


def beside_qecsim(distance: int, *, shots: int) -> Iterator[Row]:
    """Decode the same shots with both. Ours gets qecsim's check matrices and no coordinates."""
    from qecsim.models.generic import DepolarizingErrorModel
    from qecsim.models.rotatedplanar import RotatedPlanarCode, RotatedPlanarRMPSDecoder

    their_code = RotatedPlanarCode(distance, distance)
    on_x, on_z = np.hsplit(their_code.stabilizers, 2)
    code = lattices.CSSCode(on_x[on_x.any(axis=1)], on_z[on_z.any(axis=1)])
    errors = _errors(code, NOISE, shots)
    syndromes, flips = _parities(errors, code.hz, code.hx), _parities(errors, code.lz, code.lx)

    decoder = cd.Decoder(code, NOISE, engine="mps", bond_dimension=BOND_DIMENSION, seed=0)
    (our_seconds,) = best_seconds(partial(decoder.decode_with_confidence, syndromes))
    peer, model = RotatedPlanarRMPSDecoder(chi=BOND_DIMENSION), DepolarizingErrorModel()
    their_syndromes = errors @ np.hstack([on_z, on_x]).T % 2
    start = time.process_time()
    recoveries = [
        peer.decode(their_code, syndrome, error_model=model, error_probability=RATE)
        for syndrome in their_syndromes
    ]
    their_seconds = time.process_time() - start
    work = f"rotated d = {distance}, depolarizing {RATE}, χ = {BOND_DIMENSION}"
    times = (duration(seconds / shots) for seconds in (our_seconds, their_seconds))
    yield Row(work, *times, their_seconds / our_seconds, "beside qecsim's RMPS decoder")

    # Counts are noisy at qecsim's pace. The chance that each choice is wrong is much less so.
    reference = cd.Decoder(code, NOISE, engine="mps", bond_dimension=REFERENCE)
    posterior = np.exp(reference.log_posterior(syndromes))
    cells = []
    for choice in (
        decoder.decode_with_confidence(syndromes).predictions,
        _parities(np.array(recoveries), code.lz, code.lx),
    ):
        expected = (1 - posterior[np.arange(shots), choice @ [1, 2]]).sum()
        cells.append(f"{(choice != flips).any(axis=1).sum()} ({expected:.2f})")
    remark = f"in brackets, those expected from the posterior at χ = {REFERENCE}"
    yield Row(f"failures in those {shots} shots", *cells, remark=remark)


def _accuracy(code: lattices.CSSCode, noise: cd.PauliNoise, label: str, shots: int) -> Row:
    syndromes = sample_syndromes(DecodingProblem.from_code(code, noise), shots)
    found, exact = (
        np.exp(cd.Decoder(code, noise, engine=engine).log_posterior(syndromes))
        for engine in ("mps", "trellis")
    )
    variation = total_variation(found, exact)
    return Row(
        f"{code.name} d = {code.distance}, {label}, default χ",
        f"{variation.mean():.2g}",
        remark=f"mean total variation from the trellis; worst of {shots}: {variation.max():.2g}",
    )


def _errors(code: lattices.CSSCode, noise: cd.PauliNoise, shots: int) -> BitArray:
    """Return (shots, 2n) bits [ex, ez]."""
    points = np.random.default_rng(0).random((shots, code.n, 1))
    outcomes = (points >= noise.probabilities(code.n).cumsum(axis=1)[:, :3]).sum(axis=2)
    return np.hstack([outcomes & 1, outcomes >> 1]).astype(np.uint8)


def _parities(errors: BitArray, on_x: BitArray, on_z: BitArray) -> BitArray:
    ex, ez = np.hsplit(errors, 2)
    return np.hstack([ex @ on_x.T, ez @ on_z.T]) % 2
