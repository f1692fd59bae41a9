"""Where shots come from: a code under Pauli noise, a Stim circuit or a Stim error model."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import stim

from css_decoders.decoding.inference import Rates
from css_decoders.errors import ApproximationWarning
from css_decoders.experiments.tasks.pauli_shots import WORD, sample_faults
from css_decoders.experiments.tasks.shots import Shots
from css_decoders.experiments.tasks.syndromes import ReachableSyndromes
from css_decoders.hashing import derived_seed, digest_of
from css_decoders.problems.parts import Decomposition, decompose
from css_decoders.problems.priors import PriorForm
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
        sampler: the name of a sampler that gives the true posterior of each shot, and `cost` its
            seconds a shot. If there is none, an engine computes the posterior from the problem.
        secret: whether the sampler's posterior knows of errors that were drawn. It then serves to
            score, and no rule may decode by it.
        readout: what its shots report besides their syndromes, if anything, and `form` that of the
            rates which follow from it.
    """

    problem: DecodingProblem
    digest: str
    faithful = True
    sampler = ""
    cost = 0.0
    secret = False
    readout = ""
    form: PriorForm | None = None

    @abstractmethod
    def sample(self, *, seed: int, shots: int) -> Shots:
        """Return a multiple of 64 shots, with their observables."""

    def rates(self, shots: Shots) -> Rates | None:
        """Return the rates that it gives each of some shots, if they depend on the readout."""
        return None

    @property
    def twirled(self) -> "Source":
        """The Pauli noise that stands for this source, for decoders that know no other kind."""
        return self

    @property
    def noiseless(self) -> bool:
        """Whether every shot is the same."""
        whole = decomposition(self)
        return not whole.parts and whole.silent is None and self.faithful

    @property
    def syndrome_rank(self) -> int:
        """The log to base 2 of the number of syndromes that an exact sum runs over."""
        return _reachable(self).rank

    def enumerated(self, span: range) -> Shots:
        """Return the syndromes of an exact sum that have these numbers."""
        return Shots(_reachable(self)[span])

    @property
    def model(self) -> stim.DetectorErrorModel | None:
        """The Stim error model, with errors split into edges where that is known."""
        return None

    @property
    def block_size(self) -> int:
        """The shots that are drawn from one seed: a power of two."""
        width = max(self.problem.num_checks, self.problem.num_faults // 8, 1)
        return self._block_size(_BLOCK_BYTES // width)

    @staticmethod
    def _block_size(affordable: int) -> int:
        return power_of_two_below(min(max(affordable, WORD), _LARGEST_BLOCK))

    def shots(self, seed: int, span: range) -> Shots:
        """Return a stretch of the endless run of shots of one seed. It must lie in one block."""
        block, start = divmod(span.start, self.block_size)
        return _block(self, seed, block)[start : start + len(span)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


class CodeSource(Source):
    """A code under Pauli noise, in one round or in several with faulty measurements."""

    def __init__(self, problem: DecodingProblem) -> None:
        self.problem = problem
        arrays = [problem.pair_probabilities + 0.0]
        for matrix in map(reduced_mod_2, (problem.checks, problem.observables)):
            arrays += [np.array(matrix.shape), matrix.indptr, matrix.indices]
        if problem.num_singles:
            arrays.append(problem.probabilities + 0.0)
        self.digest = digest_of(*(array.astype("<f8").tobytes() for array in arrays))

    def sample(self, *, seed: int, shots: int) -> Shots:
        return Shots(*sample_faults(self.problem, seed=seed, shots=shots))


class StimSource(Source):
    """A Stim circuit or error model. It is kept as text, since pickling rounds its rates."""

    def __init__(self, program: StimProgram, *, allow_gauge_detectors: bool = False) -> None:
        model, self._circuit_text = program, None
        if isinstance(program, stim.Circuit):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ApproximationWarning)
                model = model_from_circuit(
                    program, decompose=True, allow_gauge_detectors=allow_gauge_detectors
                )
            self.faithful = not any(warning.category is ApproximationWarning for warning in caught)
            self._circuit_text = _exact_text(program)
        self.problem = problem_from_model(model)
        self._model_text = str(model)
        self.digest = digest_of(self._circuit_text or self._model_text)
        if self._circuit_text is None:
            # Stim samples a model's errors independently, whatever its detectors are tagged as.
            self.problem = replace(self.problem, heralds=self.problem.heralds[:0])
        elif self.problem.heralds.size:
            # Stores may hold rows from before heralds were decoded, which must not be resumed.
            self.digest = digest_of(self.digest, "heralded")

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


def power_of_two_below(limit: float) -> int:
    """Return the largest power of two that does not exceed the limit, and at least 1."""
    return 1 << max(int(limit).bit_length() - 1, 0)


@lru_cache(maxsize=1)
def decomposition(source: Source) -> Decomposition:
    """Return the independent parts of a source's problem."""
    return decompose(source.problem)


def forget_shots() -> None:
    """Free what this process holds of any source."""
    for cached in (decomposition, _reachable, _block):
        cached.cache_clear()


@lru_cache(maxsize=1)
def _reachable(source: Source) -> ReachableSyndromes:
    return ReachableSyndromes(decomposition(source))


@lru_cache(maxsize=1)
def _block(source: Source, seed: int, block: int) -> Shots:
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
