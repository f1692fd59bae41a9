"""Exact ML beside PyMatching under bit flips: syndromes in, predictions out."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pymatching

import css_decoders as cd
import lattices
from benchmarks.harness import Row, best_seconds, duration
from benchmarks.shots import sample_syndromes
from css_decoders.problems.problem import DecodingProblem

FAMILIES = ("planar", "rotated")
CASES = [
    *((family, d, 0.1) for family in FAMILIES for d in (9, 15, 25, 41, 61, 101)),
    *((family, 25, p) for p in (0.05, 0.04, 0.01, 0.001) for family in FAMILIES),
    *(("toric", size, 0.1) for size in (8, 16, 32)),
]
# Many short runs in turn see the same state of a shared machine.
QUBIT_SHOTS, REPEATS = 4_000_000, 9


def measure(quick: bool) -> Iterator[Row]:
    for family, distance, p in CASES:
        if not quick or distance <= 25:
            yield beside_matching(lattices.build(family, distance), p)


def beside_matching(code: lattices.CSSCode, p: float) -> Row:
    """PyMatching gets the Z checks alone, which is its fastest input; ours gets all checks."""
    shots = QUBIT_SHOTS // code.n // 8 * 8
    syndromes = sample_syndromes(DecodingProblem.from_code(code, cd.BitFlip(p)), shots)
    z_syndromes = np.ascontiguousarray(syndromes[:, : code.hz_sparse.shape[0]])
    decoder = cd.Decoder(code, cd.BitFlip(p))
    matching = pymatching.Matching(code.hz_sparse, faults_matrix=code.lz)
    ours, theirs = best_seconds(
        partial(decoder.decode_batch, syndromes),
        partial(matching.decode_batch, z_syndromes),
        repeats=REPEATS,
    )
    return Row(
        f"{code.name} d = {code.distance}, p = {p}",
        duration(ours / shots),
        duration(theirs / shots),
        theirs / ours,
        decoder.engine,
    )
