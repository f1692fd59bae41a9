"""The error model of a circuit, with the `^` marks that matching needs where they are right."""

import math
from collections import defaultdict

import stim

from css_decoders.problems.stim_heralds import tagged_heralds
from css_decoders.problems.stim_models import model_from_circuit

_Effect = frozenset[stim.DemTarget]


def starting_model(
    circuit: stim.Circuit, *, allow_gauge_detectors: bool
) -> stim.DetectorErrorModel:
    """Return a model with the same effects and rates as the circuit's undecomposed one.

    Stim's decomposition can change which observables an error flips. So its errors are taken only
    for the effects to which it gives the right rate.
    """
    plain = model_from_circuit(circuit, allow_gauge_detectors=allow_gauge_detectors).flattened()
    if tagged_heralds(plain).size:
        return plain
    try:
        decomposed = circuit.detector_error_model(
            decompose_errors=True,
            approximate_disjoint_errors=True,
            allow_gauge_detectors=allow_gauge_detectors,
        ).flattened()
    except ValueError:
        return plain
    right, marked = _rates(plain), _rates(decomposed)
    agreed = {effect for effect in marked if math.isclose(marked[effect], right.get(effect, 0))}
    marks = {_effect(line): line.targets_copy() for line in decomposed if line.type == "error"}
    model = stim.DetectorErrorModel()
    for line in decomposed:
        if line.type != "error" or _effect(line) in agreed:
            model.append(line)
    for line in plain:
        if line.type == "error" and (effect := _effect(line)) not in agreed:
            targets = marks.get(effect, line.targets_copy())
            model.append(stim.DemInstruction("error", line.args_copy(), targets, tag=line.tag))
    return model


def _rates(model: stim.DetectorErrorModel) -> dict[_Effect, float]:
    """Return the probability that an odd number of the errors with each effect occur."""
    rates: dict[_Effect, float] = defaultdict(float)
    for line in model:
        if line.type == "error":
            effect, (p,) = _effect(line), line.args_copy()
            rates[effect] += p - 2 * p * rates[effect]
    return rates


def _effect(error: stim.DemInstruction) -> _Effect:
    effect: _Effect = frozenset()
    for group in error.target_groups():
        effect = effect.symmetric_difference(group)
    return effect
