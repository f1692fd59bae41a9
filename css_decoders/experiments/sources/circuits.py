"""A Stim circuit or error model as a source of shots."""

import warnings
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.errors import ApproximationWarning, UnsupportedError
from css_decoders.experiments.features import Feature
from css_decoders.experiments.sources.base import Shots, Source
from css_decoders.hashing import digest_of
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import model_from_circuit, problem_from_model

StimProgram: TypeAlias = stim.Circuit | stim.DetectorErrorModel

MAX_DETECTORS = 2_000_000

# A model that was pickled or printed may keep only six digits of each rate.
_SAME_RATE = 1e-5
_TINY_RATE = 1e-8
# Rows of larger circuits came from the beam, whose version sets them apart, or were checked against
# their own count of failures.
_MOST_CHECKED_DETECTORS = 2000


class StimSource(Source):
    """A circuit or an error model. It is kept as text, since pickling rounds its rates.

    The problem of a circuit is its undecomposed model, since Stim's decomposition can change what
    an error does to the observables. Only `model` is decomposed.
    """

    def __init__(self, program: StimProgram, *, allow_gauge_detectors: bool = False) -> None:
        self._circuit_text: str | None = None
        if program.num_detectors > MAX_DETECTORS:
            raise UnsupportedError(
                f"This has {program.num_detectors:,} detectors, and the limit here is "
                f"{MAX_DETECTORS:,}, since shots are held in blocks. Use fewer rounds, or decode."
            )
        if isinstance(program, stim.Circuit):
            self._from_circuit(program, allow_gauge_detectors)
            return
        self.problem = problem_from_model(program)
        if self.problem.heralds.size:
            # Stim samples a model's errors independently, whatever its detectors are tagged as.
            self.problem = replace(self.problem, heralds=self.problem.heralds[:0])
        self._model_text = str(program)
        self.digest = digest_of(self._model_text)

    def _from_circuit(self, circuit: stim.Circuit, allow_gauge_detectors: bool) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ApproximationWarning)
            whole, split = (
                model_from_circuit(
                    circuit, decompose=decompose, allow_gauge_detectors=allow_gauge_detectors
                )
                for decompose in (False, True)
            )
        self.problem, self._model_text = problem_from_model(whole), str(split)
        self._circuit_text = _exact_text(circuit)
        self.digest = digest_of(self._circuit_text)
        if any(warning.category is ApproximationWarning for warning in caught):
            self.features |= {Feature.EXCLUSIVE}
        # Stores may hold rows that ignored the heralds, or that took the decomposed model for the
        # truth. Another digest keeps those from being resumed.
        if self.problem.heralds.size:
            self.features |= {Feature.HERALDS}
            self.digest = digest_of(self.digest, "heralded")
        small = self.problem.num_checks <= _MOST_CHECKED_DETECTORS
        if small and not is_same_noise(self.problem, problem_from_model(split)):
            self.digest = digest_of(self.digest, "undecomposed")

    @property
    def model(self) -> stim.DetectorErrorModel:
        return stim.DetectorErrorModel(self._model_text)

    def sample(self, *, seed: int, shots: int) -> Shots:
        if self._circuit_text is None:
            syndromes, flips, _ = self.model.compile_sampler(seed=seed).sample(shots)
        else:
            sampler = stim.Circuit(self._circuit_text).compile_detector_sampler(seed=seed)
            syndromes, flips = sampler.sample(shots, separate_observables=True)
        return Shots(syndromes.view(np.uint8), flips.view(np.uint8))


def is_same_noise(first: DecodingProblem, second: DecodingProblem) -> bool:
    """Return whether two models flip each set of detectors and observables equally often."""
    shapes = {(each.num_checks, each.num_observables) for each in (first, second)}
    if len(shapes) > 1:
        return False
    (effects, rates), (other_effects, other_rates) = map(_merged_errors, (first, second))
    same_effects = np.array_equal(effects, other_effects)
    return same_effects and np.allclose(rates, other_rates, rtol=_SAME_RATE, atol=0)


def _merged_errors(problem: DecodingProblem) -> tuple[IntArray, FloatArray]:
    """Return a hash of each effect that can occur, in order, and its probability."""
    flipped = scipy.sparse.vstack([problem.checks, problem.observables]).astype(np.int64)
    hashes = flipped.T @ np.random.default_rng(0).integers(2**62, size=flipped.shape[0])
    occurs = (hashes != 0) & (problem.probabilities > 0)
    effects, effect_of = np.unique(hashes[occurs], return_inverse=True)
    biases = np.ones(len(effects))
    np.multiply.at(biases, effect_of, 1 - 2 * problem.probabilities[occurs])
    # Where 1 - 2p rounds the rates away, they simply add up.
    sums = np.bincount(effect_of, problem.probabilities[occurs])
    return effects, np.where(sums < _TINY_RATE, sums, (1 - biases) / 2)


def _exact_text(circuit: stim.Circuit) -> str:
    """Return a circuit as text with its rates in full, where str() keeps six digits."""
    lines = []
    for item in circuit.without_tags():
        if isinstance(item, stim.CircuitRepeatBlock):
            lines.append(f"REPEAT {item.repeat_count} {{\n{_exact_text(item.body_copy())}\n}}")
        elif arguments := ", ".join(map(repr, item.gate_args_copy())):
            lines.append(f"{item.name}({arguments}){str(item).partition(')')[2]}")
        else:
            lines.append(str(item))
    return "\n".join(lines)
