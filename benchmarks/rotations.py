"""The sampler of measured rotations: beside PyMatching on its own syndromes, and at d = 101."""

import time
from collections.abc import Iterator

import numpy as np
import pymatching

import css_decoders as cd
import lattices
from benchmarks.harness import Row, best_seconds, duration
from benchmarks.kernels import peak_multiply_adds
from css_decoders.coherent.majorana import MajoranaSampler
from css_decoders.coherent.parts import flips_about
from css_decoders.coherent.sampler import RotationSampler
from numba_kernels.lanes import LANES

FAMILIES = ("planar", "rotated")
CASES = [(25, 0.3), (25, 0.25), (25, 0.2), (25, 0.1), (49, 0.3)]
LARGEST, ANGLES = 101, [0, 1e-6, 0.01, *np.linspace(0, np.pi / 2, 13)[1:]]
# Many short runs in turn see the same state of a shared machine.
SECONDS, REPEATS = 0.02, 9


def measure(quick: bool) -> Iterator[Row]:
    peak = peak_multiply_adds()
    for family in FAMILIES:
        for distance, angle in CASES:
            yield beside_matching(lattices.build(family, distance), angle, peak)
    if not quick:
        yield from (at_every_angle(lattices.build(family, LARGEST)) for family in FAMILIES)


def beside_matching(code: lattices.CSSCode, angle: float, peak: float) -> Row:
    """Ours draws the syndromes and gives their posteriors. PyMatching gets the Z checks alone."""
    sampler = RotationSampler(flips_about(code, "X"), cd.Rotation(angle))
    shots = LANES * int(SECONDS / sampler.cost / LANES + 1)
    syndromes = sampler.sample(np.random.default_rng(0), shots).syndromes
    z_syndromes = np.ascontiguousarray(syndromes[:, : code.hz_sparse.shape[0]])
    matching = pymatching.Matching(code.hz_sparse, faults_matrix=code.lz)
    ours, theirs = best_seconds(
        lambda: sampler.posterior_of(sampler.sample(np.random.default_rng(0), shots)),
        lambda: matching.decode_batch(z_syndromes),
        repeats=REPEATS,
    )
    (majorana,) = sampler.samplers
    assert isinstance(majorana, MajoranaSampler)
    return Row(
        f"measured {code.name} d = {code.distance}, θ = {angle}",
        duration(ours / shots),
        duration(theirs / shots),
        theirs / ours,
        f"{majorana.multiply_adds * shots / ours / peak:.0%} of peak",
    )


def at_every_angle(code: lattices.CSSCode) -> Row:
    qubits, tables, seconds = flips_about(code, "X"), [], []
    for angle in ANGLES:
        sampler = RotationSampler(qubits, cd.Rotation(angle))
        start = time.process_time()
        posterior = sampler.posterior_of(sampler.sample(np.random.default_rng(0), LANES))
        seconds.append((time.process_time() - start) / LANES)
        tables.append(np.exp(posterior.log_table()))
    probabilities = np.concatenate(tables)
    wrong = np.count_nonzero(~((probabilities >= 0) & (probabilities <= 1)))
    return Row(
        f"measured {code.name} d = {code.distance}, θ from 0 to π/2",
        duration(float(np.median(seconds))),
        remark=f"{wrong} probabilities of {len(probabilities)} shots are NaN or outside [0, 1]",
    )
