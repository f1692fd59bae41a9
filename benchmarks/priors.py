"""Rates that change with the shot, beside fixed ones and beside PyMatching rebuilt for each."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pymatching

import css_decoders as cd
import lattices
from benchmarks.harness import Row, best_seconds, duration

RATE, MATCHED_SHOTS = 0.1, 100


def measure(quick: bool) -> Iterator[Row]:
    code, shots, rng = lattices.planar(25), 800 if quick else 4000, np.random.default_rng(0)
    shape = shots, code.n
    cases = {
        "rates from 0.05 to 0.15": rng.uniform(0.05, 0.15, shape),
        "a fifth erased, the rest at 0.07": np.where(rng.random(shape) < 0.2, 0.5, 0.07),
    }
    decoder = cd.Decoder(code, cd.BitFlip(RATE))
    for name, priors in cases.items():
        flipped = (rng.random(shape) < priors).astype(np.uint8) @ code.hz_sparse.T % 2
        syndromes = np.hstack([flipped, np.zeros((shots, code.hx_sparse.shape[0]), np.uint8)])
        ours, fixed, theirs = best_seconds(
            partial(decoder.decode_batch, syndromes, priors=priors),
            partial(decoder.decode_batch, syndromes),
            partial(_rebuilt, code, flipped[:MATCHED_SHOTS], priors[:MATCHED_SHOTS]),
            repeats=7,
        )
        yield Row(
            f"planar d = 25, {name}",
            duration(ours / shots),
            duration(theirs / MATCHED_SHOTS),
            theirs / MATCHED_SHOTS / (ours / shots),
            f"{ours / fixed:.2f} times the cost of a fixed rate of {RATE}",
        )


def _rebuilt(code: lattices.CSSCode, syndromes: np.ndarray, priors: np.ndarray) -> None:
    checks, logicals = code.hz_sparse.tocsc(), code.lz
    for syndrome, rates in zip(syndromes, priors, strict=True):
        weights = np.log((1 - rates) / rates)
        pymatching.Matching(checks, weights=weights, faults_matrix=logicals).decode(syndrome)
