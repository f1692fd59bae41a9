"""Failure rates with a known threshold, from a scaling function that the fit does not assume."""

import numpy as np
from scipy.special import ndtr

from css_decoders.analysis.scaling.curves import Curves
from css_decoders.results.rows import Row

THRESHOLD = 0.11
NU = 1.5


def failure_rate(distance, p, *, threshold=THRESHOLD, sign=1):
    return 0.5 * ndtr(-0.5 + sign * 7 * (p - threshold) * distance ** (1 / NU))


def counted(rng, rate, shots):
    value = rng.binomial(shots, rate) / shots
    return value, np.sqrt(value * (1 - value) / shots)


def sampled_curves(rng, distances, rates, shots, **shape):
    points = [(d, p) for d in distances for p in rates]
    return Curves.of([(d, p, *counted(rng, failure_rate(d, p, **shape), shots)) for d, p in points])


def sampled_rows(distances=(9, 17, 25), *, threshold=THRESHOLD, quantity="mine", **fields):
    rates, shots = np.linspace(0.09, 0.13, 7), 100_000
    curves = sampled_curves(np.random.default_rng(0), distances, rates, shots, threshold=threshold)
    table = np.transpose([curves.distance, curves.p, curves.value, curves.stderr]).tolist()
    return [
        Row(
            distance=int(d),
            p=p,
            value=value,
            stderr=error,
            quantity=quantity,
            shots=shots,
            **fields,
        )
        for d, p, value, error in table
    ]
