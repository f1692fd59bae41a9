"""Where shots come from: a code under Pauli noise, a Stim circuit or a Stim error model."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import stim

from css_decoders.arrays import BitArray
from css_decoders.errors import ApproximationWarning
from css_decoders.experiments.tasks.pauli_shots import WORD, sample_pairs
from css_decoders.hashing import derived_seed, digest_of
from css_decoders.noise.pauli import PauliNoise
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from css_decoders.problems.stim_models import model_from_circuit, problem_from_model

StimProgram: TypeAlias = stim.Circuit | stim.DetectorErrorModel

_BLOCK_BYTES = 2**23
_LARGEST_BLOCK = 2**14


class Source(ABC):
    """A decoding problem that can be sampled. It pickles without loss, and compares by content.

    Attributes:
        digest: a hash of everything that the shots depend on.
        faithful: whether the problem is exactly the noise that is sampled.
    """

    problem: DecodingProblem
    digest: str
    faithful = True

    @abstractmethod
    def sample(self, *, seed: int, shots: int) -> tuple[BitArray, BitArray]:
        """Return (shots, checks) syndromes and (shots, observables) true flips."""

    @abstractmethod
    def assuming(self, noise: PauliNoise | StimProgram) -> "Source":
        """Return the same checks and observables under other noise."""

    @property
    def model(self) -> stim.DetectorErrorModel | None:
        """The Stim error model, with errors split into edges where that is known."""
        return None

    @property
    def block_size(self) -> int:
        """The shots that are drawn from one seed: a power of two."""
        width = max(self.problem.num_checks, self.problem.num_faults // 8, 1)
        return power_of_two_below(min(max(_BLOCK_BYTES // width, WORD), _LARGEST_BLOCK))

    def shots(self, seed: int, span: range) -> tuple[BitArray, BitArray]:
        """Return a stretch of the endless run of shots of one seed. It must lie in one block."""
        block, start = divmod(span.start, self.block_size)
        syndromes, flips = _block(self, seed, block)
        return syndromes[start : start + len(span)], flips[start : start + len(span)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


class CodeSource(Source):
    """A code under Pauli noise, with perfect syndrome measurements."""

    def __init__(self, problem: DecodingProblem) -> None:
        self.problem = problem
        arrays = [problem.pair_probabilities + 0.0]
        for matrix in map(reduced_mod_2, (problem.checks, problem.observables)):
            arrays += [np.array(matrix.shape), matrix.indptr, matrix.indices]
        self.digest = digest_of(*(array.astype("<f8").tobytes() for array in arrays))

    def sample(self, *, seed: int, shots: int) -> tuple[BitArray, BitArray]:
        return sample_pairs(self.problem, seed=seed, shots=shots)

    def assuming(self, noise: PauliNoise | StimProgram) -> "CodeSource":
        if not isinstance(noise, PauliNoise):
            raise TypeError(
                f"A student of a code assumes Pauli noise, not a {type(noise).__name__}. Pass, "
                "say, BitFlip(0.1); twirl any other channel first."
            )
        table = noise.probabilities(self.problem.num_pairs)
        return CodeSource(replace(self.problem, pair_probabilities=table))


class StimSource(Source):
    """A Stim circuit or error model. It is kept as text, since pickling rounds its rates."""

    def __init__(self, program: StimProgram) -> None:
        model, self._circuit_text = program, None
        if isinstance(program, stim.Circuit):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ApproximationWarning)
                model = model_from_circuit(program, decompose=True)
            self.faithful = not any(warning.category is ApproximationWarning for warning in caught)
            self._circuit_text = _exact_text(program)
        self.problem = problem_from_model(model)
        self._model_text = str(model)
        self.digest = digest_of(self._circuit_text or self._model_text)

    @property
    def model(self) -> stim.DetectorErrorModel:
        return stim.DetectorErrorModel(self._model_text)

    def sample(self, *, seed: int, shots: int) -> tuple[BitArray, BitArray]:
        if self._circuit_text is None:
            syndromes, flips, _ = self.model.compile_sampler(seed=seed).sample(shots)
        else:
            sampler = stim.Circuit(self._circuit_text).compile_detector_sampler(seed=seed)
            syndromes, flips = sampler.sample(shots, separate_observables=True)
        return syndromes.view(np.uint8), flips.view(np.uint8)

    def assuming(self, noise: PauliNoise | StimProgram) -> "StimSource":
        student = StimSource(noise)
        own, other = ((s.problem.num_checks, s.problem.num_observables) for s in (self, student))
        if own != other:
            raise ValueError(
                f"The student has (detectors, observables) = {other}, but the shots have {own}. "
                "Give the same circuit or model with other rates."
            )
        return student


def power_of_two_below(limit: float) -> int:
    """Return the largest power of two that does not exceed the limit, and at least 1."""
    return 1 << max(int(limit).bit_length() - 1, 0)


@lru_cache(maxsize=1)
def _block(source: Source, seed: int, block: int) -> tuple[BitArray, BitArray]:
    return source.sample(seed=derived_seed(source.digest, seed, block), shots=source.block_size)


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
