"""The one class to learn: a decoder for a code and its noise, or for a Stim model."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import BitArray, BoolArray, FloatArray, as_syndromes
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.posterior import Posterior, refuse_large_table
from css_decoders.decoding.rules import rule_exponent
from css_decoders.engines.options import EngineOptions, takes_engine_options
from css_decoders.errors import ApproximationWarning, ImpossibleSyndromeError
from css_decoders.noise.pauli import PauliNoise
from css_decoders.problems.problem import DecodingProblem
from lattices import CSSCode

if TYPE_CHECKING:
    import stim

Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class Decoding:
    """Predictions for a batch of shots, with how far each can be trusted.

    Attributes:
        predictions: (shots, observables) uint8 predicted flips.
        gap: (shots,) log of the odds of the likeliest class against the next.
        error: (shots,) convergence figure of an approximate engine; zero for an exact one.
        converged: (shots,) whether the engine trusts its posterior.
    """

    predictions: BitArray
    gap: FloatArray
    error: FloatArray
    converged: BoolArray


class Decoder:
    """Computes the posterior p(ℓ|s) of the logical classes, and picks a class by a rule.

    For an error X^ex Z^ez the syndrome is [hz·ex, hx·ez] and the observables are [lz·ex, lx·ez].
    Class ℓ is the observables read as a number, with the first as least significant.

    Args:
        code, noise: the code, and the noise that the decoder assumes.
        rule: "ml", "petz", "sw", or a number α to sample a class from q ∝ p**α.
        engine: "auto", "trellis", "free-fermion", "mps" or "monte-carlo".
        seed: for the sampling rules, for ties, and for the monte-carlo engine.
        bond_dimension, sweeps: the effort of the mps and monte-carlo engines.

    >>> import lattices
    >>> from css_decoders import BitFlip
    >>> decoder = Decoder(lattices.repetition(3), BitFlip(0.1))
    >>> np.exp(decoder.log_posterior([[0, 1]])).round(3)
    array([[0.9, 0.1, 0. , 0. ]])
    >>> decoder.correction([0, 1])
    (array([0, 0, 1], dtype=uint8), array([0, 0, 0], dtype=uint8))
    """

    _code: CSSCode | None = None

    @takes_engine_options
    def __init__(
        self,
        code: CSSCode,
        noise: PauliNoise,
        *,
        rule: str | float = "ml",
        engine: str = "auto",
        seed: Seed = None,
        **options: int | None,
    ) -> None:
        self._plan(
            DecodingProblem.from_code(code, noise), rule, engine, seed, EngineOptions.of(options)
        )
        self._code = code

    @classmethod
    @takes_engine_options
    def from_detector_error_model(
        cls,
        dem: "stim.DetectorErrorModel",
        *,
        rule: str | float = "ml",
        engine: str = "auto",
        seed: Seed = None,
        **options: int | None,
    ) -> Self:
        """Return a decoder whose checks and observables are those of a Stim error model."""
        from css_decoders.problems.stim_models import problem_from_model

        decoder = cls.__new__(cls)
        decoder._plan(problem_from_model(dem), rule, engine, seed, EngineOptions.of(options))
        return decoder

    @classmethod
    @takes_engine_options
    def from_stim_circuit(
        cls,
        circuit: "stim.Circuit",
        *,
        allow_gauge_detectors: bool = False,
        rule: str | float = "ml",
        engine: str = "auto",
        seed: Seed = None,
        **options: int | None,
    ) -> Self:
        """Return a decoder for a circuit's error model. It warns if that is only approximate."""
        from css_decoders.problems.stim_models import model_from_circuit

        dem = model_from_circuit(circuit, allow_gauge_detectors=allow_gauge_detectors)
        return cls.from_detector_error_model(dem, rule=rule, engine=engine, seed=seed, **options)

    def _plan(
        self,
        problem: DecodingProblem,
        rule: str | float,
        engine: str,
        seed: Seed,
        options: EngineOptions,
    ) -> None:
        self._alpha = rule_exponent(rule)
        self._rng = np.random.default_rng(seed)
        self._inference = Inference(problem, engine=engine, options=options)
        if engine == "auto" and not self.exact:
            warnings.warn(
                f"No exact engine is affordable here, so the approximate {self.engine} engine "
                "runs. Decoder.decode_with_confidence() shows its convergence for each shot.",
                ApproximationWarning,
                stacklevel=3,
            )

    @property
    def engine(self) -> str:
        """The engine that runs. Independent parts may use several, joined by "+"."""
        return self._inference.engine

    @property
    def exact(self) -> bool:
        """Whether the posteriors are exact."""
        return self._inference.exact

    @property
    def num_checks(self) -> int:
        """The length of a syndrome."""
        return self._inference.problem.num_checks

    @property
    def num_observables(self) -> int:
        """The length of a prediction."""
        return self._inference.problem.num_observables

    def log_posterior(self, syndromes: ArrayLike) -> FloatArray:
        """Return (shots, classes) log p(ℓ|s) for (shots, checks) bits; -inf where impossible."""
        bits = as_syndromes(syndromes, checks=self.num_checks)
        refuse_large_table(len(bits), self.num_observables)
        table = np.empty((len(bits), 2**self.num_observables))
        for shots, posterior in self._posteriors(bits, tails=True):
            table[shots] = posterior.log_table()
        return table

    def decode_batch(self, syndromes: ArrayLike) -> BitArray:
        """Return (shots, observables) uint8 predicted flips for (shots, checks) bits."""
        bits = as_syndromes(syndromes, checks=self.num_checks)
        predictions = np.empty((len(bits), self.num_observables), dtype=np.uint8)
        for shots, posterior in self._posteriors(bits):
            predictions[shots] = posterior.choose(self._alpha, self._rng)
        return predictions

    def decode_with_confidence(self, syndromes: ArrayLike) -> Decoding:
        """Like `decode_batch`, with each shot's gap and the engine's convergence figures."""
        bits = as_syndromes(syndromes, checks=self.num_checks)
        result = Decoding(
            predictions=np.empty((len(bits), self.num_observables), dtype=np.uint8),
            gap=np.empty(len(bits)),
            error=np.empty(len(bits)),
            converged=np.empty(len(bits), dtype=bool),
        )
        for shots, posterior in self._posteriors(bits, tails=True, warn=False):
            result.predictions[shots] = posterior.choose(self._alpha, self._rng)
            result.gap[shots] = posterior.gap()
            result.error[shots] = posterior.error
            result.converged[shots] = posterior.converged
        return result

    def decode(self, syndrome: ArrayLike) -> BitArray:
        """Return the (observables,) uint8 predicted flips for one (checks,) syndrome."""
        bits = np.asarray(syndrome)
        if bits.ndim != 1:
            raise ValueError(
                f"The syndrome has shape {bits.shape}, but one shot has shape "
                f"({self.num_checks},). For several shots, call decode_batch()."
            )
        prediction: BitArray = self.decode_batch(bits[None])[0]
        return prediction

    def correction(self, syndrome: ArrayLike) -> tuple[BitArray, BitArray]:
        """Return (n,) bits (x, z) such that applying X^x Z^z recovers from one syndrome.

        It lies in the class that the rule picks, and need not have the lowest weight there.
        """
        if self._code is None:
            raise ValueError(
                "An error model has no qubits to correct. Call decode() for the observables, or "
                "build the decoder from a code."
            )
        observables = self.decode(syndrome)
        x, z = self._code.pauli_with(np.asarray(syndrome, dtype=np.uint8)[None], observables[None])
        return x[0], z[0]

    def _posteriors(
        self, syndromes: BitArray, *, tails: bool = False, warn: bool = True
    ) -> Iterator[tuple[slice, Posterior]]:
        unconverged = 0
        for shots in self._inference.chunks(len(syndromes)):
            posterior = self._inference.posterior(syndromes[shots], self._rng, tails=tails)
            if not posterior.possible.all():
                raise ImpossibleSyndromeError(
                    f"The syndrome of shot {shots.start + posterior.possible.argmin()} is "
                    "impossible: no error that the noise allows gives it. Check the order of the "
                    "checks (Z checks first), and that no fault which can occur has rate zero."
                )
            unconverged += int((~posterior.converged).sum())
            yield shots, posterior
        if warn and unconverged:
            warnings.warn(
                f"The {self.engine} engine did not converge on {unconverged} of {len(syndromes)} "
                "shots. Raise sweeps or bond_dimension; decode_with_confidence() shows which.",
                ApproximationWarning,
                stacklevel=3,
            )
