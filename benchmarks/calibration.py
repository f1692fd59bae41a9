"""Mistakes among the shots above a gap: those seen, beside those that the gaps predict."""

from collections.abc import Iterator

import numpy as np
import stim
from scipy.special import expit

import css_decoders as cd
from benchmarks import hard_errors
from benchmarks.code_circuits import bicycle_memory, colour_memory
from benchmarks.harness import Row
from benchmarks.memories import SURFACE, memory, sample
from css_decoders.arrays import BitArray
from css_decoders.problems.stim_models import problem_from_model

GAPS = (2, 4.6, 7, 10)


def measure(quick: bool) -> Iterator[Row]:
    share = 50 if quick else 1
    for work, circuit, shots in (
        ("surface, d = 5, p = 0.003", memory(SURFACE, 5, 5, 0.003), 400_000),
        ("surface, d = 7, p = 0.005", memory(SURFACE, 7, 7, 0.005), 10_000),
        ("surface, d = 5, 100 rounds, p = 0.002", memory(SURFACE, 5, 100, 0.002), 10_000),
        ("colour, d = 5, p = 0.002", colour_memory(5, 5, 0.002), 100_000),
        ("[[72,12,6]], p = 0.002", bicycle_memory(3, 0.002), 20_000),
        ("surface, d = 5, p = 0.002, erasures at 0.02", _with_erasures(0.002, 0.02), 50_000),
    ):
        decoder = cd.Decoder.from_stim_circuit(circuit)
        yield _row(work, decoder, *sample(circuit, shots // share))

    circuit = memory(SURFACE, 5, 5, 0.004)
    problem = problem_from_model(circuit.detector_error_model())
    change, (syndromes, truth) = hard_errors.mixing(problem), sample(circuit, 100_000 // share)
    decoder = hard_errors.decoder_for(hard_errors.in_basis(problem, change))
    mixed = syndromes.view(np.uint8) @ change.T & 1
    yield _row("surface, d = 5, p = 0.004, detectors mixed", decoder, mixed, truth)


def _row(work: str, decoder: cd.Decoder, syndromes: BitArray, truth: BitArray) -> Row:
    found = decoder.decode_with_confidence(syndromes)
    wrong = (found.predictions != truth).any(axis=1)
    seen = ", ".join(str(wrong[found.gap > gap].sum()) for gap in GAPS)
    predicted = ", ".join(f"{expit(-found.gap[found.gap > gap]).sum():.3g}" for gap in GAPS)
    remark = f"{len(wrong):,} shots, {np.count_nonzero(~found.converged)} unconverged"
    return Row(work, seen, predicted, remark=remark)


def _with_erasures(p: float, erasure: float) -> stim.Circuit:
    """Return a memory whose data qubits may be erased before each round, with a herald."""
    flat, circuit = memory(SURFACE, 5, 5, p).flattened(), stim.Circuit()
    data = max((op.targets_copy() for op in flat if op.name == "M"), key=len)
    results: list[int] = []
    for op in flat:
        targets = op.targets_copy()
        if op.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            shift = circuit.num_measurements
            targets = [stim.target_rec(results[target.value] - shift) for target in targets]
        results += range(circuit.num_measurements, circuit.num_measurements + op.num_measurements)
        circuit.append(op.name, targets, op.gate_args_copy())
        if op.name == "DEPOLARIZE1" and targets == data:
            circuit.append("HERALDED_ERASE", data, erasure)
            for back in range(len(data)):
                circuit.append("DETECTOR", [stim.target_rec(-1 - back)])
    return circuit
