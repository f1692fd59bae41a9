"""From the final states of the sweeps to the weights of classes."""

import numpy as np
from scipy.special import expit, logsumexp

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.engines.base import ClassWeights
from numba_kernels.beam.findings import Findings

# Up to this many observables, every class has a slot of its own.
MAX_TABULATED = 7
# The floor stays below the likeliest class, so that no unseen class ties with it.
_HIGHEST_FLOOR = 0.5


def class_weights(
    findings: Findings, observables: int, log_nothing: FloatArray | float, blind_zone: float | None
) -> ClassWeights:
    """Return the weights with their floor. Each is a lower bound on log p(ℓ, s).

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


def missed_share(weights: ClassWeights, observables: int) -> FloatArray:
    """Return the (shots,) probability that the floor leaves to the classes not reached."""
    assert weights.floor is not None
    reached = np.isfinite(weights.log_weights).sum(axis=1)
    missed = (reached > 0) & (np.log2(np.maximum(reached, 1)) < observables)
    share = np.zeros(len(reached))
    share[missed] = expit(weights.floor[missed] - logsumexp(weights.log_weights[missed], axis=1))
    return share


def record_guess(findings: Findings, shot: int, flipped: BitArray, log_odds: float) -> None:
    """Enter one error, by the observables that it flips, as all that is known of a shot."""
    packed = np.packbits(flipped[1:].astype(bool), bitorder="little")
    findings.words[shot, 0].view(np.uint8)[: len(packed)] = packed
    findings.masses[shot, 0, int(flipped[:1].sum())] = 1
    findings.summaries[["used", "log_scale"]][shot] = 1, log_odds


def _class_bits(findings: Findings, used: int, observables: int) -> BitArray:
    """Return (shots, 2 · used, observables) bits. The first observable alternates."""
    octets = np.ascontiguousarray(findings.words[:, :used]).view(np.uint8)
    others = np.unpackbits(octets, axis=2, count=observables - 1, bitorder="little")
    bits = np.empty((len(others), used, 2, observables), dtype=np.uint8)
    bits[..., 0], bits[..., 1:] = (0, 1), others[:, :, None]
    return bits.reshape(len(others), -1, observables)
