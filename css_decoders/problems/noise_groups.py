"""Which gate, qubit or tag each fault of an error model comes from.

Stim carries an instruction's tag into the errors that it makes, and keeps errors with different
tags apart. So each piece of noise is tagged with the number of its groups.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import SparseArray
from css_decoders.errors import ApproximationWarning
from css_decoders.problems.stim_models import model_from_circuit, refuse_unrolling

GROUPINGS = ("gate", "qubit", "tag")
UNTAGGED = "untagged"

# The relative step of the difference that gives an error's response to its instruction's rates.
_STEP = 1e-3
_SMALLEST_BIAS = 1e-12

# The groups that share a piece of noise equally.
_Owners = tuple[str, ...]
# The targets of an error, and its owners.
_Error = tuple[str, _Owners]


class GroupedNoise(NamedTuple):
    """An error model with one fault for each effect, and how its rates follow those of each group.

    Attributes:
        derivatives: (faults, groups) CSC array of ∂p/∂ log p_g, where p_g scales a group's rates.
    """

    model: stim.DetectorErrorModel
    groups: list[str]
    derivatives: SparseArray


class _NoisePiece(NamedTuple):
    """One target, pair or product of a noisy instruction. `targets` is their text."""

    instruction: stim.CircuitInstruction
    targets: str
    owners: _Owners


def grouped_noise(
    program: stim.Circuit | stim.DetectorErrorModel, by: str, *, allow_gauge_detectors: bool = False
) -> GroupedNoise:
    """Return the noise of a circuit by "gate", "qubit" or "tag", or of an error model by "tag"."""
    if by not in GROUPINGS:
        raise ValueError(f"Noise cannot be grouped by {by!r}. Choose from {', '.join(GROUPINGS)}.")
    if not isinstance(program, stim.Circuit | stim.DetectorErrorModel):
        raise TypeError(f"Expected a stim.Circuit, but got a {type(program).__name__}.")
    refuse_unrolling(program)
    if isinstance(program, stim.DetectorErrorModel):
        if by != "tag":
            raise ValueError(f"An error model has no {by}s. Give its circuit, or group by tag.")
        model = program.flattened()
        owners: dict[str, _Owners] = {line.tag: (line.tag or UNTAGGED,) for line in model}
        rates = _rates(model, owners)
        return _merged(model, rates, {error: p for error, p in rates.items() if p < 1})

    # This checks the circuit, and warns once if its model is only approximate.
    model = model_from_circuit(program, allow_gauge_detectors=allow_gauge_detectors)
    items = list(_in_pieces(program.flattened(), by))
    noise = (item.owners for item in items if isinstance(item, _NoisePiece))
    tags = {owners: str(number) for number, owners in enumerate(dict.fromkeys(noise))}
    owners = {tag: owners for owners, tag in tags.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ApproximationWarning)
        rates, lowered = (
            _rates(model_from_circuit(circuit, allow_gauge_detectors=allow_gauge_detectors), owners)
            for circuit in (_tagged(items, tags, 1), _tagged(items, tags, 1 - _STEP))
        )
    slopes = {
        error: p * math.log(lowered[error] / p) / math.log1p(-_STEP)
        for error, p in rates.items()
        if lowered.get(error)
    }
    return _merged(model.flattened(), rates, slopes)


def _in_pieces(flat: stim.Circuit, by: str) -> Iterator[str | _NoisePiece]:
    """Yield the text of each instruction that is no noise, and the pieces of the others."""
    instructions = list(flat)
    gates = _gates_of_noise(instructions) if by == "gate" else {}
    for place, item in enumerate(instructions):
        targets, rates = item.targets_copy(), item.gate_args_copy()
        untagged = str(stim.CircuitInstruction(item.name, targets, rates))
        if not _is_noise(item):
            yield untagged
            continue
        words, pieces = untagged.partition(")")[2].split(), item.target_groups()
        size = len(words) // max(len(pieces), 1)
        for index, piece in enumerate(pieces):
            if by == "tag" or item.name == "MPAD":
                owners = [item.tag or UNTAGGED if by == "tag" else item.name]
            else:
                owners = [gates.get((place, t.value), str(t.value)) for t in piece]
            own_words = " ".join(words[index * size : (index + 1) * size])
            yield _NoisePiece(item, own_words, tuple(sorted(set(owners))))


def _is_noise(item: stim.CircuitInstruction) -> bool:
    """A fault that always occurs is part of the circuit, and no noise."""
    gate, rates = stim.gate_data(item.name), item.gate_args_copy()
    return (gate.is_noisy_gate or gate.produces_measurements) and 0 < max(rates, default=0) < 1


def _gates_of_noise(instructions: Sequence[stim.CircuitInstruction]) -> dict[tuple[int, int], str]:
    """Return the kind of gate that the noise at each (place, qubit) belongs to.

    The first noise after a gate is that gate's. Other noise belongs to a measurement that follows
    it, or else to the last gate, or else the qubit is idle. None of this reaches across a TICK.
    """
    kinds: dict[tuple[int, int], str] = {}
    last_gate: dict[int, str] = {}
    just_acted: set[int] = set()
    unclaimed: dict[int, list[int]] = defaultdict(list)
    for place, item in enumerate(instructions):
        if item.name == "TICK":
            last_gate, just_acted, unclaimed = {}, set(), defaultdict(list)
        gate = stim.gate_data(item.name)
        measures = gate.produces_measurements and not item.name.startswith(("HERALDED", "MPAD"))
        kind = "reset" if gate.is_reset else "measurement" if measures else item.name
        targets = (target.qubit_value for target in item.targets_copy())
        for qubit in (qubit for qubit in targets if qubit is not None):
            if measures or gate.is_reset or gate.is_unitary:
                earlier = unclaimed.pop(qubit, [])
                if measures:
                    kinds |= {(noise, qubit): "measurement" for noise in (*earlier, place)}
                last_gate[qubit] = "idle" if kind in ("I", "II") else kind
                just_acted.add(qubit)
            elif _is_noise(item):
                kinds[place, qubit] = last_gate.get(qubit, "idle")
                if qubit not in just_acted:
                    unclaimed[qubit].append(place)
                just_acted.discard(qubit)
    return kinds


def _tagged(
    items: Sequence[str | _NoisePiece], tags: dict[_Owners, str], scale: float
) -> stim.Circuit:
    def line(piece: _NoisePiece) -> str:
        rates = ", ".join(repr(scale * rate) for rate in piece.instruction.gate_args_copy())
        return f"{piece.instruction.name}[{tags[piece.owners]}]({rates}) {piece.targets}"

    return stim.Circuit("\n".join(item if isinstance(item, str) else line(item) for item in items))


def _rates(model: stim.DetectorErrorModel, owners: dict[str, _Owners]) -> dict[_Error, float]:
    """Return the probability of each error, given the owners that each tag stands for."""
    rates: dict[_Error, float] = defaultdict(float)
    for line in model:
        if line.type == "error" and (p := line.args_copy()[0]):
            error = " ".join(map(str, line.targets_copy())), owners.get(line.tag, ())
            rates[error] += p - 2 * p * rates[error]
    return rates


def _merged(
    flat: stim.DetectorErrorModel, rates: dict[_Error, float], slopes: dict[_Error, float]
) -> GroupedNoise:
    """Join the errors of each effect. `slopes` are their own ∂p/∂ log p_g, for all owners at once.

    A fault's bias 1 − 2p is the product of its errors', so its p follows that of one of them in
    proportion to the biases of the rest.
    """
    merged: dict[str, float] = defaultdict(float)
    bias: dict[str, float] = defaultdict(lambda: 1.0)
    for (effect, _), p in rates.items():
        merged[effect] += p - 2 * p * merged[effect]
        bias[effect] *= 1 - 2 * p or _SMALLEST_BIAS
    faults = {effect: number for number, effect in enumerate(merged)}
    groups: dict[str, int] = {}
    rows, columns, values = [], [], []
    for (effect, owners), slope in slopes.items():
        of_the_rest = bias[effect] / (1 - 2 * rates[effect, owners] or _SMALLEST_BIAS)
        rows += [faults[effect]] * len(owners)
        columns += [groups.setdefault(owner, len(groups)) for owner in owners]
        values += [slope * of_the_rest / len(owners) for _ in owners]
    lines = [f"error({p!r}) {effect}" for effect, p in merged.items()]
    lines += [str(line) for line in flat.without_tags() if line.type != "error"]
    lines += [f"logical_observable L{flat.num_observables - 1}"] * bool(flat.num_observables)
    lines += [f"detector D{flat.num_detectors - 1}"] * bool(flat.num_detectors)
    derivatives = scipy.sparse.csc_array(
        (np.array(values), (rows, columns)), shape=(len(faults), len(groups))
    )
    return GroupedNoise(stim.DetectorErrorModel("\n".join(lines)), list(groups), derivatives)
