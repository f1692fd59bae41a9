"""From the final states of the sweeps to the weights of classes."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logsumexp

from css_decoders.arrays import BitArray, BoolArray, FloatArray, class_numbers
from css_decoders.engines.stages import MAX_TABULATED, ClassWeights, Witness
from numba_kernels.beam.findings import Findings

# The floor stays below the likeliest class, so that no unseen class ties with it.
_HIGHEST_FLOOR = 0.5


def class_weights(
    findings: Findings,
    observables: int,
    log_nothing: FloatArray | float,
    blind_zone: FloatArray | None,
) -> ClassWeights:
    """Return the weights, each a lower bound on log p(ℓ, s), with an estimate of their floor.

    Pruning can miss a class that ends up above the line, by as much as `blind_zone` in log weight.
    That is None if nothing was pruned.
    """
    summaries, (shots, places) = findings.summaries, findings.keys.shape
    used = max(int(summaries["used"].max()), 1)
    masses, classes = findings.masses[:, :used], None
    if observables <= 1:
        table = masses[:, 0, : 1 + observables]
    elif observables <= MAX_TABULATED:
        shot, place = np.nonzero(np.arange(used) < summaries["used"][:, None])
        table = np.zeros((shots, 2 ** (observables - 1), 2))
        table[shot, findings.words[shot, place, 0].astype(np.int64)] = masses[shot, place]
    else:
        table, classes = masses, _class_bits(findings, used, observables)
    table = table.reshape(shots, -1)

    top = table.max(axis=1)
    floor = top * summaries["margin"] * (0 if blind_zone is None else np.exp(blind_zone))
    if 2 * places < 2**observables:
        floor = np.maximum(floor, findings.masses.sum(axis=2).min(axis=1))
    floor = np.minimum(floor, _HIGHEST_FLOOR * top)
    log_unit = summaries["log_scale"] + log_nothing
    with np.errstate(divide="ignore"):
        return ClassWeights(
            np.log(table) + log_unit[:, None], classes, floor=np.log(floor) + log_unit
        )


def with_resolved_gaps(weights: ClassWeights, observables: int, resolved: float) -> ClassWeights:
    """Where every class was reached, keep the floor only beyond the gaps that are resolved.

    Most of a class that lies so far behind may have been pruned, which would overstate its gap.
    """
    assert weights.floor is not None
    lower = np.minimum(weights.floor, weights.log_weights.max(axis=1) - resolved)
    return replace(weights, floor=np.where(_misses(weights, observables), weights.floor, lower))


def missed_share(weights: ClassWeights, observables: int) -> FloatArray:
    """Return the (shots,) probability that the floor leaves to the classes not reached."""
    assert weights.floor is not None
    missed = _misses(weights, observables)
    share = np.zeros(len(missed))
    share[missed] = expit(weights.floor[missed] - logsumexp(weights.log_weights[missed], axis=1))
    return share


def with_witness(
    weights: ClassWeights, witness: Witness, log_nothing: FloatArray | float
) -> ClassWeights:
    """Raise each witness's class to its weight. If that class leads, take its gap, too."""
    assert weights.floor is not None
    table, classes = weights.log_weights.copy(), weights.classes
    shots = np.arange(len(table))
    if classes is None:
        slots = class_numbers(witness.classes)
    else:
        classes = np.hstack([classes, witness.classes[:, None]])
        table = np.pad(table, [(0, 0), (0, 1)], constant_values=-np.inf)
        listed = (classes == witness.classes[:, None]).all(axis=2) & (table > -np.inf)
        slots = np.where(listed.any(axis=1), listed.argmax(axis=1), -1)
    table[shots, slots] = own = np.maximum(table[shots, slots], witness.log_odds + log_nothing)
    top = table.max(axis=1)
    highest = top + np.log(_HIGHEST_FLOOR)
    floor = np.where(top > weights.log_weights.max(axis=1), highest, weights.floor)
    floor = np.where(own == top, np.minimum(floor, top - witness.gap), floor)
    return replace(weights, log_weights=table, classes=classes, floor=floor)


def _misses(weights: ClassWeights, observables: int) -> BoolArray:
    """Return whether each shot has some of its classes, but not all."""
    reached = np.isfinite(weights.log_weights).sum(axis=1)
    return np.asarray((reached > 0) & (np.log2(np.maximum(reached, 1)) < observables))


def _class_bits(findings: Findings, used: int, observables: int) -> BitArray:
    """Return (shots, 2 · used, observables) bits. The first observable alternates."""
    octets = np.ascontiguousarray(findings.words[:, :used]).view(np.uint8)
    others = np.unpackbits(octets, axis=2, count=observables - 1, bitorder="little")
    bits = np.empty((len(others), used, 2, observables), dtype=np.uint8)
    bits[..., 0], bits[..., 1:] = (0, 1), others[:, :, None]
    return bits.reshape(len(others), -1, observables)
