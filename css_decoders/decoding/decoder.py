"""The one class to learn: a decoder for a code and its noise, or for a Stim model."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.loop import DecodeLoop, ShotBatch, refuse_impossible
from css_decoders.decoding.posterior import Posterior, refuse_large_table
from css_decoders.decoding.rules import rule_exponent
from css_decoders.engines.base import FaultPosteriors
from css_decoders.engines.options import EngineOptions, takes_engine_options
from css_decoders.engines.stages import Need
from css_decoders.errors import ApproximationWarning, UnsupportedError
from css_decoders.noise.pauli import PauliNoise
from css_decoders.problems.bit_rows import BitRows
from css_decoders.problems.check_matrices import problem_from_matrices
from css_decoders.problems.problem import DecodingProblem
from lattices import StabilizerCode
from lattices.arrays import MatrixLike

if TYPE_CHECKING:
    import stim

Seed = int | np.random.SeedSequence | np.random.Generator | None
_Answer = TypeVar("_Answer", Posterior, FaultPosteriors)


@dataclass(frozen=True, eq=False)
class Decoding:
    """Predictions for a batch of shots, with how far each can be trusted.

    Attributes:
        predictions: (shots, observables) uint8 predicted flips.
        gap: (shots,) log of the odds of the likeliest class against the next.
        error: (shots,) convergence figure of an approximate engine; zero for an exact one.
        converged: (shots,) whether the engine trusts its posterior.
        gap_is_bound: (shots,) whether an approximate engine missed the next class, or much of
            it. The gap is then an estimate that is meant to err low, and not a proven bound.
    """

    predictions: BitArray
    gap: FloatArray
    error: FloatArray
    converged: BoolArray
    gap_is_bound: BoolArray


class Decoder:
    """Computes the posterior p(ℓ|s) of the logical classes, and picks a class by a rule.

    For an error X^ex Z^ez on a CSS code the syndrome is [hz·ex, hx·ez] and the observables are
    [lz·ex, lx·ez]. Class ℓ is the observables read as a number, the first as least significant.

    Args:
        code, noise: any stabiliser or subsystem code, and the noise that the decoder assumes.
        rule: "ml", "petz", "sw", or a number α to sample a class from q ∝ p**α.
        engine: "auto", "trellis", "free-fermion", "beam", "mps" or "monte-carlo".
        seed: for the sampling rules, for ties, and for the monte-carlo engine.
        bond_dimension, sweeps, beam_width: the effort of the mps, monte-carlo and beam engines.

    The methods share these keywords:
        priors: each shot's own rates, from 0 to 1, as (shots, faults). A code also takes (shots, n)
            for the rate of its noise on each qubit, (shots, n, 2) for independent X and Z, and
            (shots, n, 3) for px, py and pz.
        erased: a (shots, n) mask of the qubits that suffered a uniformly random Pauli. Without a
            code, a (shots, faults) mask of the faults whose rate is 1/2.
        bit_packed_shots: rows hold eight bits in each uint8, as Stim packs them.
        workers: the threads that share a batch. The output is the same for any number.

    >>> import lattices
    >>> from css_decoders import BitFlip
    >>> decoder = Decoder(lattices.repetition(3), BitFlip(0.1))
    >>> np.exp(decoder.log_posterior([[0, 1]])).round(3)
    array([[0.9, 0.1, 0. , 0. ]])
    >>> decoder.correction([0, 1])
    (array([0, 0, 1], dtype=uint8), array([0, 0, 0], dtype=uint8))
    >>> decoder.correction([0, 1], priors=[0.4, 0.4, 0.01])
    (array([1, 1, 0], dtype=uint8), array([0, 0, 0], dtype=uint8))
    """

    _code: StabilizerCode | None = None

    @takes_engine_options
    def __init__(
        self,
        code: StabilizerCode,
        noise: PauliNoise,
        *,
        rule: str | float = "ml",
        engine: str = "auto",
        seed: Seed = None,
        **options: int | None,
    ) -> None:
        self._plan(DecodingProblem.from_code(code, noise), rule, engine, seed, options)
        self._code, self._loop.noise = code, noise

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
        """Return a decoder for a Stim error model. Its faults are the errors of dem.flattened()."""
        from css_decoders.problems.stim_models import problem_from_model

        return cls.__new__(cls)._plan(problem_from_model(dem), rule, engine, seed, options)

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
        """Return a decoder for a circuit's error model. It warns if that is only approximate.

        A heralded error whose result is a detector is decoded as an erasure. Detectors that are
        random even without noise are refused, unless `allow_gauge_detectors` is set.
        """
        from css_decoders.problems.stim_models import model_from_circuit, problem_from_model

        dem = model_from_circuit(circuit, allow_gauge_detectors=allow_gauge_detectors)
        return cls.__new__(cls)._plan(problem_from_model(dem), rule, engine, seed, options)

    @classmethod
    @takes_engine_options
    def from_check_matrix(
        cls,
        checks: MatrixLike,
        observables: MatrixLike,
        priors: ArrayLike,
        *,
        rule: str | float = "ml",
        engine: str = "auto",
        seed: Seed = None,
        **options: int | None,
    ) -> Self:
        """Return a decoder for independent faults, which are the columns of two binary matrices.

        Args:
            checks, observables: (checks, faults) and (observables, faults), dense or sparse.
            priors: the (faults,) probability of each fault, or one number for all.

        >>> Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], [[1, 0, 0]], 0.1).decode([1, 0])
        array([1], dtype=uint8)
        """
        problem = problem_from_matrices(checks, observables, priors)
        return cls.__new__(cls)._plan(problem, rule, engine, seed, options)

    def _plan(
        self,
        problem: DecodingProblem,
        rule: str | float,
        engine: str,
        seed: Seed,
        options: dict[str, int | None],
    ) -> Self:
        rng, effort = np.random.default_rng(seed), EngineOptions.of(options, engine)
        announce = partial(_warn_if_unasked, engine)
        self._loop = DecodeLoop(problem, rule_exponent(rule), rng, engine, effort, announce)
        self._loop.plan()
        return self

    @property
    def engine(self) -> str:
        """The engine that runs. Independent parts may use several, joined by "+"."""
        return self._loop.plan().engine

    @property
    def exact(self) -> bool:
        """Whether the posteriors are exact. If priors need an approximate engine, they warn."""
        return self._loop.plan().exact

    @property
    def num_checks(self) -> int:
        """The length of a syndrome."""
        return self._loop.problem.num_checks

    @property
    def num_observables(self) -> int:
        """The length of a prediction."""
        return self._loop.problem.num_observables

    @property
    def num_faults(self) -> int:
        """The number of faults. On a code, faults 2q and 2q + 1 are X and Z on qubit q."""
        return self._loop.problem.num_faults

    def log_posterior(
        self,
        syndromes: ArrayLike,
        *,
        priors: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        bit_packed_shots: bool = False,
    ) -> FloatArray:
        """Return (shots, classes) log p(ℓ|s) for (shots, checks) bits; -inf where impossible.

        The classes that an approximate engine did not reach share its estimate for any one of them.
        """
        batch = self._loop.batch(syndromes, priors, erased, packed=bit_packed_shots)
        refuse_large_table(len(batch), self.num_observables)
        table = np.empty((len(batch), 2**self.num_observables))
        posteriors = self._loop.posteriors(batch, Need.TAILS, extra_bytes=8 << self.num_observables)
        for shots, posterior in _warning_of_doubts(posteriors):
            table[shots] = posterior.log_table()
        return table

    def decode_batch(
        self,
        syndromes: ArrayLike,
        *,
        priors: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        workers: int = 1,
    ) -> BitArray:
        """Return (shots, observables) uint8 predicted flips for (shots, checks) bits."""
        batch = self._loop.batch(syndromes, priors, erased, packed=bit_packed_shots)
        posteriors = self._loop.posteriors(batch, Need.of_rule(self._loop.alpha), workers=workers)
        flips = self._chosen(_warning_of_doubts(posteriors), len(batch))
        return np.packbits(flips, axis=1, bitorder="little") if bit_packed_predictions else flips

    def decode_with_confidence(
        self,
        syndromes: ArrayLike,
        *,
        priors: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        bit_packed_shots: bool = False,
        workers: int = 1,
    ) -> Decoding:
        """Like `decode_batch`, with each shot's gap and the engine's convergence figures."""
        batch = self._loop.batch(syndromes, priors, erased, packed=bit_packed_shots)
        result = Decoding(
            predictions=np.empty((len(batch), self.num_observables), dtype=np.uint8),
            gap=np.empty(len(batch)),
            error=np.empty(len(batch)),
            converged=np.empty(len(batch), dtype=bool),
            gap_is_bound=np.empty(len(batch), dtype=bool),
        )
        for shots, posterior in self._loop.posteriors(batch, Need.TAILS, workers=workers):
            result.predictions[shots] = posterior.choose(self._loop.alpha, self._loop.rng)
            result.gap[shots], result.gap_is_bound[shots] = posterior.gap_and_bound()
            result.error[shots], result.converged[shots] = posterior.error, posterior.converged
        return result

    def decode_to_faults(
        self,
        syndromes: ArrayLike,
        *,
        priors: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        bit_packed_shots: bool = False,
        workers: int = 1,
    ) -> BitArray:
        """Return (shots, faults) uint8 bits: an error of the predicted class for each shot.

        It explains the syndrome and is a likely one, but it need not be the likeliest of its class.

        >>> decoder = Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], [[1, 0, 0]], 0.1)
        >>> decoder.decode_to_faults([[1, 1]])
        array([[0, 1, 0]], dtype=uint8)
        """
        batch = self._loop.batch(syndromes, priors, erased, packed=bit_packed_shots)
        posteriors = self._loop.posteriors(batch, Need.of_rule(self._loop.alpha), workers=workers)
        flips = self._chosen(_warning_of_doubts(posteriors), len(batch))
        errors = np.empty((len(batch), self.num_faults), dtype=np.uint8)
        for shots, faults in self._loop.faults(batch, flips, workers=workers):
            errors[shots] = faults
        return errors

    def decode(
        self,
        syndrome: ArrayLike,
        *,
        priors: ArrayLike | None = None,
        erased: ArrayLike | None = None,
    ) -> BitArray:
        """Return the (observables,) uint8 predicted flips for one (checks,) syndrome."""
        bits = np.asarray(syndrome)
        if bits.ndim != 1:
            raise ValueError(
                f"The syndrome has shape {bits.shape}, but one shot has shape "
                f"({self.num_checks},). For several shots, call decode_batch()."
            )
        priors, erased = (
            None if row is None else np.asarray(row)[None] for row in (priors, erased)
        )
        prediction: BitArray = self.decode_batch(bits[None], priors=priors, erased=erased)[0]
        return prediction

    def correction(
        self,
        syndrome: ArrayLike,
        *,
        priors: ArrayLike | None = None,
        erased: ArrayLike | None = None,
    ) -> tuple[BitArray, BitArray]:
        """Return (n,) bits (x, z) such that applying X^x Z^z recovers from one syndrome.

        It lies in the class that the rule picks, and need not have the lowest weight there.
        """
        if self._code is None:
            raise ValueError(
                "An error model has no qubits to correct. Call decode() for the observables, or "
                "build the decoder from a code."
            )
        observables = self.decode(syndrome, priors=priors, erased=erased)
        x, z = self._code.pauli_with(np.asarray(syndrome, dtype=np.uint8)[None], observables[None])
        return x[0], z[0]

    def log_likelihood(
        self,
        syndromes: ArrayLike,
        observables: ArrayLike | None = None,
        *,
        priors: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        bit_packed_shots: bool = False,
    ) -> FloatArray:
        """Return (shots,) log p(s), or log p(ℓ, s) given the (shots, observables) flips as well.

        It is -inf for an impossible shot. An approximate engine falls short of the true value.
        """
        batch = self._loop.batch(syndromes, priors, erased, packed=bit_packed_shots)
        observed = self._observed(observables, batch, bit_packed_shots)
        found = np.empty(len(batch))
        if not self._sums_exactly(batch):
            for shots, faults in _warning_of_doubts(self._loop.fault_posteriors(batch, observed)):
                found[shots] = faults.log_likelihood
            return found
        for shots, posterior in self._loop.evidence(batch):
            given = 0 if observed is None else posterior.log_probability(observed[shots])
            found[shots] = posterior.log_evidence + given
        return found

    def fault_posteriors(
        self,
        syndromes: ArrayLike,
        observables: ArrayLike | None = None,
        *,
        bit_packed_shots: bool = False,
    ) -> FloatArray:
        """Return the (shots, faults) probability that each fault occurred, given each syndrome.

        With (shots, observables) flips, those are given too. The trellis engine is exact, and beam
        is approximate and warns. The other engines cannot do this.

        >>> decoder = Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], [[1, 0, 0]], 0.1)
        >>> decoder.fault_posteriors([[1, 0]]).round(3)
        array([[0.9, 0.1, 0.1]])
        """
        batch = self._loop.batch(syndromes, packed=bit_packed_shots)
        observed = self._observed(observables, batch, bit_packed_shots)
        found = np.empty((len(batch), self.num_faults))
        for shots, faults in _warning_of_doubts(self._loop.fault_posteriors(batch, observed)):
            refuse_impossible(faults.log_likelihood > -np.inf, batch, shots)
            found[shots] = faults.probabilities
        return found

    def _chosen(self, posteriors: Iterable[tuple[slice, Posterior]], count: int) -> BitArray:
        flips = np.empty((count, self.num_observables), dtype=np.uint8)
        for shots, posterior in posteriors:
            flips[shots] = posterior.choose(self._loop.alpha, self._loop.rng)
        return flips

    def _sums_exactly(self, batch: ShotBatch) -> bool:
        if self._loop.plan(batch.form).exact:
            with suppress(UnsupportedError):
                return self._loop.plan(batch.form, evidence=True).exact
        return False

    def _observed(self, flips: ArrayLike | None, batch: ShotBatch, packed: bool) -> BitRows | None:
        if flips is None:
            return None
        observed = BitRows(flips, self.num_observables, of="observable", packed=packed)
        if len(observed) != len(batch):
            raise ValueError(
                f"There are {len(batch)} syndromes but {len(observed)} rows of observables. Give "
                "one row of each for every shot."
            )
        return observed


def _warn_if_unasked(engine: str, inference: Inference) -> None:
    if engine == "auto":
        warnings.warn(
            f"No exact engine is affordable here, so the approximate {inference.engine} engine "
            "runs. Decoder.decode_with_confidence() shows its convergence for each shot.",
            ApproximationWarning,
            stacklevel=5,
        )


def _warning_of_doubts(chunks: Iterable[tuple[slice, _Answer]]) -> Iterator[tuple[slice, _Answer]]:
    """Pass the chunks on, and warn at the end if the engine did not converge on some shots."""
    doubtful = total = 0
    for shots, answer in chunks:
        total = shots.stop
        if answer.converged is not None:
            doubtful += len(answer.converged) - int(np.count_nonzero(answer.converged))
        yield shots, answer
    if doubtful:
        warnings.warn(
            f"The engine did not converge on {doubtful} of {total} shots. Raise beam_width, "
            "bond_dimension or sweeps; decode_with_confidence() shows which shots.",
            ApproximationWarning,
            stacklevel=3,
        )
