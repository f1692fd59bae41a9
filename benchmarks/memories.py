"""Stim's memory circuits, their shots, and the other decoders that take them."""

from collections.abc import Callable
from functools import partial

import pymatching
import stim

from css_decoders.arrays import BitArray

SURFACE = "surface_code:rotated_memory_z"
COLOUR = "color_code:memory_xyz"
REPETITION = "repetition_code:memory"

Predictor = Callable[[BitArray], BitArray]


def memory(task: str, distance: int, rounds: int, p: float) -> stim.Circuit:
    """Return the circuit with every noise rate at p."""
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def sample(circuit: stim.Circuit, shots: int) -> tuple[BitArray, BitArray]:
    return circuit.compile_detector_sampler(seed=0).sample(shots, separate_observables=True)


def matching(circuit: stim.Circuit) -> Predictor:
    model = circuit.detector_error_model(decompose_errors=True)
    return pymatching.Matching.from_detector_error_model(model).decode_batch


def correlated_matching(circuit: stim.Circuit) -> Predictor:
    model = circuit.detector_error_model(decompose_errors=True)
    graph = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
    return partial(graph.decode_batch, enable_correlations=True)
