"""From syndromes to posteriors: one engine for each independent part of a problem."""

from collections.abc import Iterator

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray
from css_decoders.decoding.measures import normalise
from css_decoders.decoding.posterior import Factor, Posterior
from css_decoders.engines.base import ClassWeights, Engine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.registry import choose_engine, engine_named
from css_decoders.errors import AccuracyError, UnsupportedError
from css_decoders.problems.parts import Part, decompose
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2

_CHUNK_BYTES = 2**23
_CHUNK_SECONDS = 0.25
_CHUNK_MULTIPLE = 8


class Inference:
    """A planned computation of p(ℓ|s). With `evidence` it also computes p(s), exactly.

    Attributes:
        engines: the engine of each part.
        exact: whether all of them are exact.
        cost: estimated seconds a shot.
    """

    def __init__(
        self,
        problem: DecodingProblem,
        *,
        engine: str = "auto",
        options: EngineOptions | None = None,
        evidence: bool = False,
    ) -> None:
        self.problem = problem
        self._whole = decompose(problem)
        self._parts = list(self._whole.parts)
        self._silent = self._whole.silent
        # Linear algebra tells which syndromes are possible, unless some pair lacks an outcome.
        if self._silent and (evidence or not self._silent.problem.pair_probabilities.all()):
            self._parts.append(self._silent)
            self._silent = None
        if self._silent is not None:
            self._silent_relations = gf2.null_space(self._silent.problem.checks.T)

        plan = engine_named(engine) or choose_engine
        self.engines: list[Engine] = [
            (plan if part.observables.size else choose_engine)(
                part.problem, options or EngineOptions()
            )
            for part in self._parts
        ]
        self.exact = all(planned.exact for planned in self.engines)
        self.cost = sum(planned.cost for planned in self.engines)
        if evidence and not self.exact:
            raise UnsupportedError(
                f"The {self.engine} engine is approximate, so it cannot sum over syndromes "
                "exactly. Sample shots instead, or choose an exact engine."
            )

    @property
    def engine(self) -> str:
        """The names of the engines, joined by "+"; "none" if the class is never in doubt."""
        return "+".join(sorted({engine.name for engine in self.engines})) or "none"

    @property
    def resolution(self) -> float:
        """The smallest class probability that every engine tells from zero."""
        return max((engine.resolution for engine in self.engines), default=0.0)

    def chunks(self, shots: int) -> Iterator[slice]:
        """Cut a batch into runs that need little memory and leave Ctrl-C responsive."""
        classes = sum(2 ** min(len(part.observables), 20) for part in self._parts)
        by_memory = _CHUNK_BYTES // (self.problem.num_checks + 64 * classes + 64)
        size = int(min(by_memory, _CHUNK_SECONDS / max(self.cost, 1e-9)))
        size = max(size - size % _CHUNK_MULTIPLE, _CHUNK_MULTIPLE)
        return (slice(start, min(start + size, shots)) for start in range(0, shots, size))

    def posterior(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> Posterior:
        """Return the posterior of a non-empty (shots, checks) batch. See `Engine.weigh`."""
        if self._whole.check_offset.any():
            syndromes = syndromes ^ self._whole.check_offset
        shots = len(syndromes)
        possible = self._passes_fixed_checks(syndromes)
        log_evidence, error, converged = np.zeros(shots), np.zeros(shots), np.ones(shots, bool)
        factors = []
        for part, engine in zip(self._parts, self.engines, strict=True):
            own = np.ascontiguousarray(_columns(syndromes, part.checks))
            weights = engine.weigh(own, rng, tails=tails)
            factor, log_total = _as_factor(weights, part, engine)
            log_evidence += log_total
            if part.observables.size:
                factors.append(factor)
            if weights.error is not None:
                error = np.maximum(error, weights.error)
            if weights.converged is not None:
                converged &= weights.converged
        possible &= log_evidence > -np.inf
        log_evidence[~possible] = -np.inf
        return Posterior(
            factors, self._whole.observable_offset, possible, log_evidence, error, converged
        )

    def _passes_fixed_checks(self, syndromes: BitArray) -> BoolArray:
        """Return whether the checks that no engine sees could have these values."""
        idle = _columns(syndromes, self._whole.idle_checks)
        violated = np.zeros(len(syndromes), dtype=bool)
        if idle.max(initial=0):
            violated |= idle.any(axis=1)
        if self._silent is not None:
            parities = _columns(syndromes, self._silent.checks) @ self._silent_relations.T % 2
            violated |= parities.any(axis=1)
        return ~violated


def _as_factor(weights: ClassWeights, part: Part, engine: Engine) -> tuple[Factor, FloatArray]:
    """Return the normalised factor, and the log of each shot's total weight."""
    # Sums over a handful of classes vectorise along the shots in this order.
    log_weights = np.array(weights.log_weights, order="F")
    top = log_weights.max(axis=1)
    if not (top < np.inf).all():
        raise AccuracyError(
            f"The {engine.name} engine gave a weight that is not a finite number. "
            "Try another engine, and please report this."
        )
    impossible = top == -np.inf
    log_weights[impossible, 0] = 0
    log_p, log_total = normalise(log_weights)
    log_total[impossible] = -np.inf
    return Factor(part.observables, log_p, weights.classes), log_total


def _columns(bits: BitArray, ascending: IntArray) -> BitArray:
    """Return the given columns, without a copy where they are consecutive."""
    if ascending.size and ascending[-1] - ascending[0] + 1 == ascending.size:
        return bits[:, ascending[0] : ascending[-1] + 1]
    return bits.take(ascending, axis=1)
