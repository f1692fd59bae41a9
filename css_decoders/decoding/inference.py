"""From syndromes to posteriors: one engine for each independent part of a problem."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray
from css_decoders.decoding.factor import Factor
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.base import ClassWeights, Engine, FaultPosteriors, ShotRates
from css_decoders.engines.certificate import Certificate
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.registry import ENGINES, choose_engine, engine_named
from css_decoders.errors import UnsupportedError
from css_decoders.problems.dealer import Dealer
from css_decoders.problems.fault_map import RateMerger
from css_decoders.problems.parts import Part, decompose
from css_decoders.problems.priors import PriorForm, Priors
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.shot_noise import CentredShots, ShotNoise
from css_decoders.problems.sites import in_xz_basis

_CHUNK_BYTES = 2**23
_CHUNK_SECONDS = 0.25
_CHUNK_MULTIPLE = 8
# An approximate engine lists about this many classes at most.
_KEPT_CLASSES = 256

# The (shots, singles) and (shots, pairs, 4) rates that `Priors.of` returns.
Rates: TypeAlias = tuple[FloatArray, FloatArray]
_Detail: TypeAlias = Literal["likeliest", "all", "tails"]


class Inference:
    """A planned computation of p(ℓ|s). A problem's heralds are decoded as the erasures they are.

    Args:
        evidence: also compute p(s), exactly.
        form: plan for rates that change with the shot, as `Priors.form` describes them.
        faults: plan for `weigh_faults`.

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
        form: PriorForm | None = None,
        faults: bool = False,
    ) -> None:
        self.problem, self._form, self._faults = problem, form, faults
        self._noise = None
        if form is not None or problem.heralds.size:
            if faults:
                raise UnsupportedError(
                    "Posteriors of faults, and likelihoods from an approximate engine, need rates "
                    "that are the same in every shot. Leave out priors and erased, and for "
                    "heralded errors use the model that Stim itself makes of the circuit."
                )
            self._noise = ShotNoise(problem, form or Priors(problem, 0).form)
            problem = self._noise.problem
        self._planned = in_xz_basis(problem) if faults else problem
        self._whole = decompose(self._planned)
        self._parts, silent = list(self._whole.parts), self._whole.silent
        # Linear algebra tells which syndromes are possible, unless some outcome has no chance.
        if silent and (
            evidence or faults or self._noise or not silent.problem.pair_probabilities.all()
        ):
            self._parts, silent = [*self._parts, silent], None
        self._dealer = Dealer(self._parts, self._whole.idle_checks, silent)

        needs = "weigh_faults" if faults else "reweigh" if self._noise else "weigh"
        self.engines = [
            _plan(part, engine, options or EngineOptions(), needs, evidence) for part in self._parts
        ]
        self._certificates = [Certificate(part.problem) for part in self._parts]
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

    def chunks(self, shots: int, *, extra_bytes: int = 0, threaded: bool = True) -> Iterator[slice]:
        """Cut a batch into runs that need little memory and leave Ctrl-C responsive.

        Unless they are `threaded` or sent to workers, an engine can answer Ctrl-C within a run.
        """
        classes = sum(
            min(2 ** len(part.observables), 2**20 if engine.exact else _KEPT_CLASSES)
            for part, engine in zip(self._parts, self.engines, strict=True)
        )
        rates = 24 * self._planned.num_faults if self._noise or self._faults else 0
        by_memory = _CHUNK_BYTES // (
            self.problem.num_checks + 64 * classes + 64 + rates + extra_bytes
        )
        least = 1 if threaded else min((engine.least_batch for engine in self.engines), default=1)
        size = int(min(by_memory, max(_CHUNK_SECONDS / max(self.cost, 1e-9), least)))
        size = max(size - size % _CHUNK_MULTIPLE, _CHUNK_MULTIPLE)
        return (slice(start, min(start + size, shots)) for start in range(0, shots, size))

    def posterior(
        self,
        syndromes: BitArray,
        rng: np.random.Generator,
        *,
        tails: bool = False,
        rates: Rates | None = None,
    ) -> Posterior:
        """Return the posterior of a non-empty (shots, checks) batch. See `Engine.weigh`."""
        return self._posterior(syndromes, rng, rates, "tails" if tails else "all")

    def likeliest(
        self, syndromes: BitArray, rng: np.random.Generator, *, rates: Rates | None = None
    ) -> Posterior:
        """Return a posterior that is good only for ML's choice, and far quicker on easy shots."""
        return self._posterior(syndromes, rng, rates, "likeliest")

    def weigh_faults(
        self, syndromes: BitArray, observed: BitArray | None, rng: np.random.Generator
    ) -> FaultPosteriors:
        """Weigh each fault of the problem, given the syndromes and perhaps the observables.

        It needs a plan with `faults`. For a code, faults 2q and 2q + 1 are X and Z on qubit q.
        """
        assert self._faults
        hands, possible = self._dealer.deal(syndromes ^ self._whole.check_offset)
        if observed is not None:
            observed = observed ^ self._whole.observable_offset
            possible &= ~observed[:, self._certain].any(axis=1)
        merged = np.zeros((len(syndromes), sum(len(part.faults) for part in self._parts) + 1))
        answers = []
        for part, engine, bits in zip(self._parts, self.engines, hands, strict=True):
            own = None if observed is None else observed.take(part.observables, axis=1)
            answers.append(engine.weigh_faults(bits, own, rng))
            merged[:, part.faults] = answers[-1].probabilities
        log_likelihood = sum((a.log_likelihood for a in answers), np.where(possible, 0, -np.inf))
        probabilities = self._whole.fault_map.posteriors(merged)
        probabilities[log_likelihood == -np.inf] = 0
        return FaultPosteriors(log_likelihood, probabilities, *_convergence(answers, len(merged)))

    def _posterior(
        self, syndromes: BitArray, rng: np.random.Generator, rates: Rates | None, detail: _Detail
    ) -> Posterior:
        assert (rates is None) == (self._form is None)
        shots, log_evidence, centred = len(syndromes), np.zeros(len(syndromes)), None
        if self._noise:
            rates = rates or Priors(self.problem, shots).of(slice(0, shots))
            centred = self._noise.centre(syndromes, *rates)
            syndromes, log_evidence = centred.syndromes, centred.log_weight
        elif self._whole.check_offset.any():
            syndromes = syndromes ^ self._whole.check_offset
        hands, possible = self._dealer.deal(syndromes)
        answers, factors = list(self._weigh(hands, rng, centred, detail)), []
        for part, engine, weights in zip(self._parts, self.engines, answers, strict=True):
            factor, log_total = Factor.of(
                weights, part.observables, engine.name, normalised=detail != "likeliest"
            )
            log_evidence += log_total
            if part.observables.size:
                factors.append(factor)
        if centred and centred.flips is not None:
            factors = self._shifted(factors, centred.flips)
        possible &= log_evidence > -np.inf
        if not possible.all():
            log_evidence[~possible] = -np.inf
        offset = self._whole.observable_offset
        return Posterior(factors, offset, possible, log_evidence, *_convergence(answers, shots))

    def _weigh(
        self,
        hands: list[BitArray],
        rng: np.random.Generator,
        centred: CentredShots | None,
        detail: _Detail,
    ) -> Iterator[ClassWeights]:
        for index, (engine, own) in enumerate(zip(self.engines, hands, strict=True)):
            if centred:
                merge, pairs = self._sources[index]
                rates = ShotRates(merge(centred.singles), centred.pairs.take(pairs, axis=1))
                yield engine.reweigh(own, rates, rng, tails=detail == "tails")
            elif detail == "likeliest":
                yield self._certificates[index].weigh_likeliest(engine, own, rng)
            else:
                yield engine.weigh(own, rng, tails=detail == "tails")

    @cached_property
    def _sources(self) -> list[tuple[RateMerger, IntArray]]:
        """Where each part finds the rates of its singles, and its pairs."""
        merged_singles = sum(part.problem.num_singles for part in self._parts)
        return [
            (
                self._whole.fault_map.merger(part.faults[: part.problem.num_singles]),
                (part.faults[part.problem.num_singles :: 2] - merged_singles) // 2,
            )
            for part in self._parts
        ]

    @cached_property
    def _certain(self) -> IntArray:
        """The observables that no part flips."""
        flipped = [observable for part in self._parts for observable in part.observables]
        return np.setdiff1d(np.arange(self.problem.num_observables), flipped)

    def _shifted(self, factors: list[Factor], flips: BitArray) -> list[Factor]:
        factors = [factor.shifted(flips[:, factor.observables]) for factor in factors]
        if (known := flips[:, self._certain]).any():
            factors.append(Factor(self._certain, np.zeros((len(flips), 1)), known[:, None]))
        return factors


def _plan(part: Part, engine: str, options: EngineOptions, needs: str, evidence: bool) -> Engine:
    named = engine_named(engine)
    if named is None or not part.observables.size:
        return choose_engine(part.problem, options, needs=needs, patient=evidence)
    if not named.offers(needs):
        lack = "take rates that change with the shot" if needs == "reweigh" else "weigh faults"
        able = [other.name for other in ENGINES if other.offers(needs)]
        raise UnsupportedError(f"The {engine} engine cannot {lack}. Use {' or '.join(able)}.")
    return named(part.problem, options)


def _convergence(
    answers: Sequence[ClassWeights | FaultPosteriors], shots: int
) -> tuple[FloatArray, BoolArray]:
    """Return each shot's largest convergence figure, and whether every engine trusts it."""
    error, converged = np.zeros(shots), np.ones(shots, bool)
    for answer in answers:
        if answer.error is not None:
            error = np.maximum(error, answer.error)
        if answer.converged is not None:
            converged &= answer.converged
    return error, converged
