"""Failures with the first stage and with windows, beside those of the beam alone."""

from collections.abc import Iterable, Iterator

import numpy as np

import css_decoders as cd
from benchmarks import hard_errors
from benchmarks.harness import Row
from benchmarks.memories import SURFACE, memory, sample
from css_decoders.arrays import BitArray
from css_decoders.engines.beam import BeamEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need, PartShots
from css_decoders.problems.error_space import ErrorSpace
from css_decoders.problems.problem import DecodingProblem
from css_decoders.rare.light_logicals import LightLogicals
from lattices.arrays import ones_at

PIECE = 100_000


def measure(quick: bool) -> Iterator[Row]:
    share = 10 if quick else 1
    for distance, pieces in (5, 7), (7, 26):
        circuit = memory(SURFACE, distance, distance, 0.003)
        sampler = circuit.compile_detector_sampler(seed=0)
        shots = (sampler.sample(PIECE // share, separate_observables=True) for _ in range(pieces))
        yield _first_stage(f"d = {distance}, p = 0.003", hard_errors.main_part(circuit), shots)
    for distance, count in (7, 6000), (11, 2000), (15, 400):
        problem = hard_errors.main_part(memory(SURFACE, distance, distance, 0.001))
        work = f"d = {distance}, p = 0.001, near light logical errors"
        yield _first_stage(work, problem, [_hard_shots(problem, count // share)])
    yield _windows(200, 10_000 // share)


def _first_stage(
    work: str, problem: DecodingProblem, pieces: Iterable[tuple[BitArray, BitArray]]
) -> Row:
    """The beam is taken to be right wherever the stage is, which can only flatter the beam."""
    beam, rng = BeamEngine(problem, EngineOptions()), np.random.default_rng(0)
    counts = np.zeros(4, int)
    for syndromes, truth in pieces:
        shots = PartShots(syndromes.view(np.uint8))
        settled = beam.shortcuts()[-1].settle(shots, Need.CHOICE, rng)
        staged = settled.weights.log_weights.argmax(axis=1) != truth[:, 0]
        swept, alone = np.union1d(settled.left, np.flatnonzero(staged)), np.zeros_like(staged)
        weights = beam.settle(shots[swept], Need.CHOICE, rng).weights.log_weights
        alone[swept] = weights.argmax(axis=1) != truth[swept, 0]
        staged[settled.left] = alone[settled.left]
        counts += staged.sum(), alone.sum(), len(settled.left), len(shots)
    remark = f"{counts[2] / counts[3]:.1%} of {counts[3]:,} shots passed on"
    return Row(f"first stage, {work}", str(counts[0]), str(counts[1]), remark=remark)


def _hard_shots(problem: DecodingProblem, shots: int) -> tuple[BitArray, BitArray]:
    """Draw as rare sampling does near light logical errors: about half of one, and the noise."""
    space, rng = ErrorSpace.of(problem), np.random.default_rng(0)
    faults = [np.flatnonzero(rng.random(len(space.odds)) < space.odds) for _ in range(shots)]
    rows = np.arange(shots).repeat([len(own) for own in faults])
    noise = ones_at(rows, np.concatenate(faults), (shots, len(space.odds)))
    errors = LightLogicals(space, rng).draw(noise, rng)
    return space.observed((errors.astype(np.uint8) @ space.effects.T).toarray() & 1)


def _windows(rounds: int, shots: int) -> Row:
    circuit = memory(SURFACE, 5, rounds, 0.003)
    syndromes, truth = sample(circuit, shots)
    ours, whole = (
        cd.Decoder.from_stim_circuit(circuit, engine=engine).decode_batch(syndromes) != truth
        for engine in ("auto", "beam")
    )
    work = f"windows, d = 5, {rounds} rounds, p = 0.003"
    remark = f"{(ours != whole).sum()} of {shots:,} predictions differ"
    return Row(work, str(ours.sum()), str(whole.sum()), remark=remark)
