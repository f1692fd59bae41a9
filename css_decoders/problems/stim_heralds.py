"""Find the detectors of a circuit that are nothing but the herald of an erasure.

Stim's error model forgets that the outcomes of a heralded error exclude each other. A tag on the
detector carries that fact into the model, and so into its file and into sinter.
"""

import re

import numpy as np
import stim

from css_decoders.arrays import IntArray

HERALD_TAG = "heralded-erasure"
_HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
_TAGGED = re.compile(rf"^detector\[{HERALD_TAG}\].* D(\d+)$", re.MULTILINE)


def with_tagged_heralds(circuit: stim.Circuit) -> tuple[stim.Circuit, stim.Circuit]:
    """Return the circuit with those detectors tagged, and the same without their errors."""
    if "HERALDED_" not in str(circuit):
        return circuit, circuit
    flat = circuit.flattened()
    detector_of = _detectors_of_heralds(flat)
    heralds = set(detector_of.values())
    tagged, rest, results = stim.Circuit(), stim.Circuit(), 0
    for place, item in enumerate(flat):
        own = range(results, results := results + item.num_measurements)
        if place in heralds:
            targets, coordinates = item.targets_copy(), item.gate_args_copy()
            item = stim.CircuitInstruction("DETECTOR", targets, coordinates, tag=HERALD_TAG)
        tagged.append(item)
        if item.name in _HERALDED and all(result in detector_of for result in own):
            item = stim.CircuitInstruction("MPAD", [0] * len(own))
        rest.append(item)
    return (tagged, rest) if heralds else (circuit, circuit)


def tagged_heralds(dem: stim.DetectorErrorModel) -> IntArray:
    """Return the detectors of an error model that carry the tag."""
    found = _TAGGED.findall(str(dem.flattened())) if HERALD_TAG in str(dem) else []
    return np.unique(np.array(found, dtype=np.int64))


def _detectors_of_heralds(flat: stim.Circuit) -> dict[int, int]:
    """Map each heralding result to the place of the first detector that holds it alone."""
    is_herald: list[bool] = []
    found: dict[int, int] = {}
    for place, item in enumerate(flat):
        is_herald += [item.name in _HERALDED] * item.num_measurements
        if item.name == "DETECTOR" and len(targets := item.targets_copy()) == 1:
            result = len(is_herald) + targets[0].value
            if result >= 0 and is_herald[result]:
                found.setdefault(result, place)
    return found
