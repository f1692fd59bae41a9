"""Codes whose shots come with a readout that sets their rates: erasures, or GKP remainders."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.experiments.features import Feature
from css_decoders.experiments.sources.base import Setting, Shots, Source, Variant, block_size_below
from css_decoders.experiments.sources.pauli import CodeSource, pauli_source, pauli_variant
from css_decoders.hashing import digest_of
from css_decoders.noise.heralded import GKP, GKP_SPACING, Erasure
from css_decoders.problems.priors import Priors
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates
from css_decoders.problems.sites import in_xz_basis

_BLOCK_FAULTS = 2**20


def erasure_variants(noise: Erasure) -> dict[str, Variant]:
    """Erasures come before each round."""
    numbers = np.append(pauli_variant(noise.averaged()).numbers, noise.q)
    return {"": Variant(noise, _erasure_source, numbers)}


def gkp_variants(noise: GKP) -> dict[str, Variant]:
    """GKP qubits are measured once."""
    return {"": Variant(noise, GkpSource, np.append(pauli_variant(noise.averaged()).numbers, -1))}


def _erasure_source(noise: Erasure, setting: Setting) -> Source:
    # This checks that there is one rate for each qubit.
    noise.averaged().probabilities(setting.code.n)
    erasure = np.tile(np.broadcast_to(noise.q, setting.code.n), setting.rounds)
    return ErasureSource(pauli_source(noise.noise, setting).problem, erasure)


class _HeraldedSource(Source):
    readout: str

    def __init__(
        self, problem: DecodingProblem, strength: FloatArray, shape: tuple[int, ...]
    ) -> None:
        self.problem = problem
        frame = b"" if problem.frame is None else problem.frame.astype("<i8").tobytes()
        own = (self.readout, strength.astype("<f8").tobytes(), frame)
        self.digest = digest_of(CodeSource(problem).digest, *own)
        self.form = self._priors(np.zeros((0, *shape))).form

    @abstractmethod
    def _priors(self, readout: NDArray[Any]) -> Priors: ...

    def rates(self, shots: Shots) -> Rates:
        assert shots.readout is not None
        return self._priors(shots.readout).of(slice(0, len(shots)))

    @property
    def block_size(self) -> int:
        return block_size_below(_BLOCK_FAULTS // self.problem.num_faults)


class ErasureSource(_HeraldedSource):
    """A code's problem, with each of its pairs erased at a rate."""

    readout = "erasures"
    features = frozenset({Feature.ERASURE})

    def __init__(self, problem: DecodingProblem, erasure: FloatArray) -> None:
        self._erasure = erasure
        super().__init__(problem, erasure, erasure.shape)

    def sample(self, *, seed: int, shots: int) -> Shots:
        rng, problem = np.random.default_rng(seed), self.problem
        erased = rng.random((shots, problem.num_pairs)) < self._erasure
        errors = np.zeros((shots, problem.num_faults), dtype=np.uint8)
        coins = rng.integers(2, size=(shots, 2 * problem.num_pairs), dtype=np.uint8)
        errors[:, problem.num_singles :] = coins & erased.repeat(2, axis=1)
        # A uniform Pauli times any other is uniform, so the two can be drawn apart.
        plain, extra = CodeSource(problem).sample(seed=seed, shots=shots), _effects(problem, errors)
        assert plain.observables is not None
        return Shots(plain.syndromes ^ extra[0], plain.observables ^ extra[1], readout=erased)

    @property
    def averaged(self) -> DecodingProblem:
        erased = self._erasure[:, None]
        tables = (1 - erased) * self.problem.pair_probabilities + erased / 4
        return replace(self.problem, pair_probabilities=tables)

    def _priors(self, readout: NDArray[Any]) -> Priors:
        return Priors(self.problem, len(readout), erased=readout)


class GkpSource(_HeraldedSource):
    """A code on GKP qubits. Its problem has the rates that ignore the remainders."""

    readout = "analog values"
    features = frozenset({Feature.GKP})

    def __init__(self, noise: GKP, setting: Setting) -> None:
        self._noise, problem = noise, DecodingProblem.from_code(setting.code, noise.averaged())
        super().__init__(problem, noise.sigma, (problem.num_pairs, 2))

    def sample(self, *, seed: int, shots: int) -> Shots:
        normal = np.random.default_rng(seed).standard_normal((shots, self.problem.num_pairs, 2))
        shifts = normal * self._noise.sigma[..., None]
        multiples = np.round(shifts / GKP_SPACING)
        errors = (multiples.astype(np.int8) & 1).view(np.uint8).reshape(shots, -1)
        effects = _effects(in_xz_basis(self.problem), errors)
        return Shots(*effects, readout=shifts - multiples * GKP_SPACING)

    def _priors(self, readout: NDArray[Any]) -> Priors:
        return Priors(self.problem, len(readout), self._noise.flip_rates(readout))


def _effects(problem: DecodingProblem, errors: BitArray) -> tuple[BitArray, BitArray]:
    """Return the syndromes and observables of (shots, faults) errors."""
    checks, observables = (
        (rows @ errors.T & 1).T for rows in (problem.checks, problem.observables)
    )
    return np.ascontiguousarray(checks), np.ascontiguousarray(observables)
