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
RATES = (0.001, 0.01, 0.03, 0.04, 0.05, 0.1, 0.15)
_SIZES_AND_RATES = [(9, 0.1), (15, 0.1), *((25, p) for p in RATES), (51, 0.1), (101, 0.1)]
CASES = [
    *((family, d, p) for d, p in _SIZES_AND_RATES for family in FAMILIES),
    *(("toric", size, 0.1) for size in (8, 16, 32)),
]
# Many short runs in turn see the same state of a shared machine.
QUBIT_SHOTS, REPEATS = 4_000_000, 5
TIE = 1e-6


def measure(quick: bool) -> Iterator[Row]:
    for family, distance, p in CASES:
        if not quick or distance <= 25:
            yield beside_matching(lattices.build(family, distance), p)
    for family in FAMILIES:
        yield beside_the_full_sum(lattices.build(family, 25), 20_000 if quick else 200_000)


def beside_the_full_sum(code: lattices.CSSCode, shots: int) -> Row:
    """Count the shots on which a proven prediction is not among the likeliest classes."""
    wrong, rates = 0, RATES[:4]
    for p in rates:
        decoder = cd.Decoder(code, cd.BitFlip(p))
        problem = DecodingProblem.from_code(code, cd.BitFlip(p))
        syndromes = sample_syndromes(problem, -(-shots // len(rates)))
        summed = decoder.decode_with_confidence(syndromes)
        differ = (decoder.decode_batch(syndromes) != summed.predictions).any(axis=1)
        wrong += np.count_nonzero(summed.gap[differ] > TIE)
    remark = f"of {shots:,} predictions differ from the full sum's, ties aside"
    return Row(f"{code.name} d = {code.distance}, p to {rates[-1]}", str(wrong), remark=remark)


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
