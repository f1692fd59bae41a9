"""Seeded models that differ in all that a shortcut might take for granted.

A model is one of `KINDS`, whose rates and observables are then disturbed at random. Its name says
what was drawn.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import stim

import css_decoders as cd
import lattices
from benchmarks.memories import COLOUR, REPETITION, SURFACE, split_at_loop, stability
from benchmarks.shots import sample_shots
from css_decoders.arrays import BitArray
from css_decoders.problems.phenomenological import with_rounds
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import problem_from_model

Random = np.random.Generator
_Choice = TypeVar("_Choice")


@dataclass(frozen=True)
class Model:
    name: str
    source: stim.DetectorErrorModel | DecodingProblem

    @cached_property
    def problem(self) -> DecodingProblem:
        if isinstance(self.source, DecodingProblem):
            return self.source
        return problem_from_model(self.source)

    @cached_property
    def flattened(self) -> DecodingProblem:
        """The same problem, read with no repeat block."""
        if isinstance(self.source, DecodingProblem):
            return self.source
        return problem_from_model(self.source.flattened())

    def sample(self, shots: int, seed: int) -> tuple[BitArray, BitArray]:
        if isinstance(self.source, DecodingProblem):
            return sample_shots(self.source, shots, np.random.default_rng(seed))
        syndromes, flips, _ = self.source.compile_sampler(seed=seed).sample(shots)
        return syndromes.view(np.uint8), flips.view(np.uint8)


def varied_model(seed: int) -> Model:
    rng = np.random.default_rng(seed)
    model = KINDS[seed % len(KINDS)](rng)
    return model if isinstance(model.source, DecodingProblem) else _disturbed(model, rng)


def _short_memory(rng: Random) -> Model:
    task, distance = _pick(rng, [*_SMALL_MEMORIES, (SURFACE, 5), (SURFACE, 7), (COLOUR, 5)])
    rounds = int(rng.integers(2, 2 * distance + 1))
    words, build = _circuit_noise(rng, task, _between(rng, 1e-4, 1e-3) * distance**1.2)
    name = f"{task}, d = {distance}, {rounds} rounds, {words}"
    return Model(name, build(distance, rounds).detector_error_model())


def _long_memory(rng: Random) -> Model:
    """Its rounds lie in one to three runs, each flat or repeated, with noise of its own."""
    task, distance = _pick(rng, _SMALL_MEMORIES[:-1] if rng.random() < 0.8 else [(SURFACE, 5)])
    p = _between(rng, 4e-4, 2e-3) * (distance if task == REPETITION else 1)
    words, build = _circuit_noise(rng, task, p)
    total = int(rng.integers(14 * distance, 40 * distance))
    runs, pieces = [f"{total} rounds"], [split_at_loop(build(distance, 5))[1] * total]
    for _ in range(rng.integers(3)):
        rounds, flat, quiet = int(rng.integers(1, 40)), rng.random() < 0.5, rng.random() < 0.3
        other_words, other = _circuit_noise(rng, task, 0 if quiet else p)
        piece, place = split_at_loop(other(distance, 5))[1] * rounds, rng.integers(len(runs) + 1)
        pieces.insert(place, piece.flattened() if flat else piece)
        runs.insert(place, f"{rounds} {'flat' if flat else 'repeated'} ({other_words})")
        total += rounds
    # The basis in which the colour code ends depends on its rounds.
    start, _, end = split_at_loop(build(distance, total + 2))
    circuit = sum([*pieces, end], start)
    name = f"{task}, d = {distance}, {' then '.join(runs)}, {words}"
    return Model(name, circuit.detector_error_model())


def _code_capacity(rng: Random) -> Model:
    code = _pick(rng, _GRAPH_CODES)(int(rng.integers(4, 8)))
    words, noise = _pauli_noise(rng, _between(rng, 0.02, 0.13))
    return Model(
        f"{code.name}, d = {code.distance}, {words}", DecodingProblem.from_code(code, noise)
    )


def _faulty_measurements(rng: Random) -> Model:
    family, is_long = _pick(rng, [*_GRAPH_CODES, lattices.color]), rng.random() < 0.5
    distance = _pick(rng, [3, 5] if family is lattices.color else [3, 4, 5, 7])
    code = family(distance)
    rounds = int(rng.integers(15, 35) * distance if is_long else rng.integers(2, 6))
    p = _between(rng, 1e-3, 4e-3) * distance if is_long else _between(rng, 0.01, 0.06)
    words, noise = _pauli_noise(rng, p)
    readout = min(p * _between(rng, 0.05, 30), 0.3 / distance if is_long else 0.15)
    problem = DecodingProblem.from_code(code, noise)
    name = f"{code.name}, d = {code.distance}, {rounds} rounds, {words}, readout {readout:.2g}"
    return Model(name, with_rounds(problem, rounds, readout))


def _stability(rng: Random) -> Model:
    """Its logical errors run in time."""
    side, rounds = _pick(rng, [2, 4]), int(_between(rng, 3, 70))
    p, readout = _between(rng, 1e-3, 0.02), min(rounds * _between(rng, 0.001, 0.006), 0.1)
    name = f"stability, side {side}, {rounds} rounds, p = {p:.2g}, readout {readout:.2g}"
    return Model(name, stability(side, rounds, p, readout).detector_error_model())


KINDS: list[Callable[[Random], Model]] = [
    *2 * [_short_memory, _long_memory, _faulty_measurements],
    _code_capacity,
    _stability,
]
_GRAPH_CODES = [lattices.rotated, lattices.planar, lattices.toric, lattices.xzzx]
_SMALL_MEMORIES = [
    (SURFACE, 3),
    ("surface_code:rotated_memory_x", 4),
    ("surface_code:unrotated_memory_z", 3),
    (REPETITION, 3),
    (REPETITION, 6),
    (COLOUR, 3),
    ("surface_code:rotated_memory_x", 5),
]


def _circuit_noise(
    rng: Random, task: str, p: float
) -> tuple[str, Callable[[int, int], stim.Circuit]]:
    """Return words for the noise, and what builds the circuit from a distance and its rounds."""
    gates, idle, reset = (p * _between(rng, 0.3, 2) for _ in range(3))
    readout = min(p * _between(rng, 0.3, 60 if rng.random() < 0.3 else 2), 0.12)
    pauli, extra = _pick(rng, "XYYZ"), min(p * _between(rng, 1, 40), 0.05) * (rng.random() < 0.4)

    def build(distance: int, rounds: int) -> stim.Circuit:
        circuit = stim.Circuit.generated(
            task,
            distance=distance,
            rounds=rounds,
            after_clifford_depolarization=gates,
            before_round_data_depolarization=idle,
            before_measure_flip_probability=readout,
            after_reset_flip_probability=reset,
        )
        return _with_bias(circuit, idle, pauli, extra) if extra else circuit

    words = f"gates {gates:.2g}, readout {readout:.2g}"
    return words + f", {pauli} errors {extra:.2g}" * bool(extra), build


def _with_bias(circuit: stim.Circuit, idle: float, pauli: str, p: float) -> stim.Circuit:
    """Add an error wherever the data qubits idle."""
    biased = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            biased += _with_bias(item.body_copy(), idle, pauli, p) * item.repeat_count
            continue
        biased.append(item)
        if item.name == "DEPOLARIZE1" and item.gate_args_copy() == [idle]:
            biased.append(f"{pauli}_ERROR", item.targets_copy(), p)
    return biased


def _pauli_noise(rng: Random, p: float) -> tuple[str, cd.PauliNoise]:
    ratios = np.array([_between(rng, 1, 3) for _ in range(3)])
    ratios[_pick(rng, [0, 1, 1, 2])] *= _between(rng, 1, 1000)
    if rng.random() < 0.15:
        ratios[ratios < ratios.max()] = 0
    px, py, pz = p * ratios / ratios.sum()
    return f"X {px:.2g}, Y {py:.2g}, Z {pz:.2g}", cd.PauliNoise(px, py, pz)


def _disturbed(model: Model, rng: Random) -> Model:
    """Change a Stim model error by error, which keeps its repeat blocks."""
    decades = rng.uniform(0.5, 4) * (rng.random() < 0.3)
    hot = _between(rng, 0.002, 0.03) * (rng.random() < 0.3)
    copies, moved = 1 + (rng.random() < 0.15), rng.random() < 0.25

    def changed(block: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
        result = stim.DetectorErrorModel()
        for item in block:
            if item.type == "repeat":
                result += changed(item.body_copy()) * item.repeat_count
            elif item.type == "shift_detectors":
                result.append("shift_detectors", [], [copies * item.targets_copy()[0]])
            for copy in range(copies if item.type == "error" else 0):
                p = item.args_copy()[0] * 10 ** (decades * rng.uniform(-0.85, 0.15))
                p = rng.uniform(0.05, 0.55) if rng.random() < hot else min(p, 0.4)
                result.append("error", p, _in_copy(item.targets_copy(), copy, copies, moved))
        return result

    words = [f"rates over {decades:.1f} decades"] * bool(decades)
    words += [f"{hot:.1%} hot"] * bool(hot) + ["two patches"] * (copies > 1)
    words += ["observables mixed"] * (moved and copies > 1)
    source = changed(model.source)
    if moved:
        source, words = _with_observable_moved(source, rng), [*words, "observable moved"]
    return Model(", ".join([model.name, *words]), source)


def _in_copy(
    targets: list[stim.DemTarget], copy: int, copies: int, mixed: bool
) -> list[stim.DemTarget]:
    """Copies interleave their detectors. If `mixed`, the last observable is the sum of all."""
    detectors = [t.val * copies + copy for t in targets if t.is_relative_detector_id()]
    flips = any(t.is_logical_observable_id() for t in targets)
    observables = sorted({copy, copies - 1} if mixed else {copy}) if flips else []
    return [
        *map(stim.target_relative_detector_id, detectors),
        *map(stim.target_logical_observable_id, observables),
    ]


def _with_observable_moved(model: stim.DetectorErrorModel, rng: Random) -> stim.DetectorErrorModel:
    """Add a detector to the first observable, which moves it but keeps every logical error.

    The detector is one that no error in or after a repeat block flips, if there is any.
    """
    blocks = [place for place, item in enumerate(model) if item.type == "repeat"]
    head, rest = (model[: blocks[0]], model[blocks[0] :]) if blocks else (model, model[:0])

    def flipped(block: stim.DetectorErrorModel) -> set[stim.DemTarget]:
        errors = (item for item in block.flattened() if item.type == "error")
        return {t for error in errors for t in error.targets_copy() if t.is_relative_detector_id()}

    shifts = stim.DetectorErrorModel("\n".join(str(i) for i in head if i.type != "error"))
    if not (free := sorted(flipped(head) - flipped(shifts + rest), key=lambda t: t.val)):
        return model
    detector, moved = _pick(rng, free), stim.DetectorErrorModel()
    for error in head.flattened():
        extra = [stim.target_logical_observable_id(0)] * (detector in error.targets_copy())
        moved.append("error", error.args_copy(), error.targets_copy() + extra)
    return moved + shifts + rest


def _between(rng: Random, low: float, high: float) -> float:
    """Return a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _pick(rng: Random, choices: Sequence[_Choice]) -> _Choice:
    return choices[rng.integers(len(choices))]
