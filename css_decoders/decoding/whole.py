"""From syndromes to posteriors: a list of stages for each independent part of a problem."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray, slices_of
from css_decoders.decoding.factor import Factor
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.base import ClassWeights, Engine, FaultPosteriors
from css_decoders.engines.certificate import Certificate
from css_decoders.engines.erasure import ErasureEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.registry import ENGINES, choose_engine, engine_named
from css_decoders.engines.stages import InferenceStage, Need, PartShots, run_stages
from css_decoders.errors import UnsupportedError
from css_decoders.problems.parts import Part
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates, Reduction
from css_decoders.problems.sites import in_xz_basis

_CHUNK_BYTES, _PARTS_PER_CHUNK, _BEAM_CHUNKS = 2**23, 32, 3
_CHUNK_SECONDS = 0.25
_CHUNK_MULTIPLE = 8
# An approximate engine lists about this many classes at most.
_KEPT_CLASSES = 256


class WholeInference(Inference):
    """Takes each shot whole. A problem's heralds are decoded as the erasures they are.

    Args:
        evidence: also compute p(s), exactly.
        form: plan for rates that change with the shot, as `Priors.form` describes them.
        faults: plan for `weigh_faults`.
        shortcuts: whether stages may settle shots before the engines. Without them it is a
            reference for those stages.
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
        shortcuts: bool = True,
    ) -> None:
        if faults and (form is not None or problem.heralds.size):
            raise UnsupportedError(
                "Posteriors of faults, and likelihoods from an approximate engine, need rates "
                "that are the same in every shot. Leave out priors and erased, and for "
                "heralded errors use the model that Stim itself makes of the circuit."
            )
        self.problem, self._faults = problem, faults
        self._reduction = reduction = Reduction(
            in_xz_basis(problem) if faults else problem, form, every_fault=evidence or faults
        )
        self._parts, self._whole = reduction.parts, reduction.whole
        needs = "weigh_faults" if faults else "reweigh" if reduction.noise else "weigh"
        self.engines = [
            _plan(part, engine, options or EngineOptions(), needs, evidence) for part in self._parts
        ]
        self._stages = [
            _stages(part, planned) if shortcuts else [planned]
            for part, planned in zip(self._parts, self.engines, strict=True)
        ]
        self.exact = all(planned.exact for planned in self.engines)
        if evidence and not self.exact:
            raise UnsupportedError(
                f"The {self.engine} engine is approximate, so it cannot sum over syndromes "
                "exactly. Sample shots instead, or choose an exact engine."
            )

    @cached_property
    def cost(self) -> float:
        return sum(planned.cost for planned in self.engines)

    def chunks(
        self, shots: int, need: Need, *, extra_bytes: int = 0, threaded: bool = True
    ) -> Iterator[slice]:
        reduction, choosing = self._reduction, need is Need.CHOICE
        classes = sum(
            min(2 ** len(part.observables), 2**20 if engine.exact else _KEPT_CLASSES)
            for part, engine in zip(self._parts, self.engines, strict=True)
        )
        rates = 24 * reduction.planned.num_faults if reduction.noise or self._faults else 0
        # Each part has a fixed cost for each run, so runs must not shrink as parts are added. That
        # of the beam is high, so predictions, which seldom need it, use longer runs.
        scale = _BEAM_CHUNKS if choosing and "beam" in self.engine else 1
        memory = _CHUNK_BYTES * (scale + len(self._parts) // _PARTS_PER_CHUNK)
        by_memory = memory // (self.problem.num_checks + 64 * classes + 64 + rates + extra_bytes)
        least = 1 if threaded else min((engine.least_batch for engine in self.engines), default=1)
        cost = sum(e.cost * (e.likeliest_share if choosing else 1) for e in self.engines)
        size = int(min(by_memory, max(_CHUNK_SECONDS / max(cost, 1e-9), least)))
        size = max(size - size % _CHUNK_MULTIPLE, _CHUNK_MULTIPLE)
        return slices_of(shots, size)

    def weigh_faults(
        self, syndromes: BitArray, observed: BitArray | None, rng: np.random.Generator
    ) -> FaultPosteriors:
        """Weigh each fault of the problem, given the syndromes and perhaps the observables.

        It needs a plan with `faults`. For a code, faults 2q and 2q + 1 are X and Z on qubit q.
        """
        assert self._faults
        reduced = self._reduction.shots(syndromes)
        possible = reduced.possible
        if observed is not None:
            observed = observed ^ self._whole.observable_offset
            possible &= ~observed[:, self._reduction.certain].any(axis=1)
        merged = np.zeros((len(syndromes), sum(len(part.faults) for part in self._parts) + 1))
        answers = []
        for part, engine, bits in zip(self._parts, self.engines, reduced.syndromes, strict=True):
            own = None if observed is None else observed.take(part.observables, axis=1)
            answers.append(engine.weigh_faults(bits, own, rng))
            merged[:, part.faults] = answers[-1].probabilities
        log_likelihood = sum((a.log_likelihood for a in answers), np.where(possible, 0, -np.inf))
        probabilities = self._whole.fault_map.posteriors(merged)
        probabilities[log_likelihood == -np.inf] = 0
        return FaultPosteriors(log_likelihood, probabilities, *_convergence(answers, len(merged)))

    def posterior(
        self,
        syndromes: BitArray,
        rng: np.random.Generator,
        need: Need = Need.POSTERIOR,
        *,
        rates: Rates | None = None,
    ) -> Posterior:
        shots, reduced = len(syndromes), self._reduction.shots(syndromes, rates)
        centred, factors = reduced.centred, []
        answers = [
            run_stages(stages, PartShots(bits, own), need, rng)
            for stages, bits, own in zip(
                self._stages, reduced.syndromes, reduced.rates, strict=True
            )
        ]
        log_evidence = centred.log_weight if centred else np.zeros(shots)
        for part, engine, weights in zip(self._parts, self.engines, answers, strict=True):
            factor, log_total = Factor.of(
                weights, part.observables, engine.name, normalised=need is not Need.CHOICE
            )
            log_evidence += log_total
            if part.observables.size:
                factors.append(factor)
        if centred and centred.flips is not None:
            factors = self._shifted(factors, centred.flips)
        possible = reduced.possible & (log_evidence > -np.inf)
        if not possible.all():
            log_evidence[~possible] = -np.inf
        offset = self._whole.observable_offset
        return Posterior(factors, offset, possible, log_evidence, *_convergence(answers, shots))

    def _shifted(self, factors: list[Factor], flips: BitArray) -> list[Factor]:
        factors = [factor.shifted(flips[:, factor.observables]) for factor in factors]
        certain = self._reduction.certain
        if (known := flips[:, certain]).any():
            factors.append(Factor(certain, np.zeros((len(flips), 1)), known[:, None]))
        return factors


def _plan(part: Part, engine: str, options: EngineOptions, needs: str, evidence: bool) -> Engine:
    named = engine_named(engine)
    if named is None or not part.observables.size:
        try:
            return choose_engine(part.problem, options, needs=needs, prefer_exact=evidence)
        except UnsupportedError as refusal:
            if needs != "reweigh":
                raise
            return ErasureEngine(part.problem, str(refusal))
    if not named.offers(needs):
        lack = "take rates that change with the shot" if needs == "reweigh" else "weigh faults"
        able = [other.name for other in ENGINES if other.offers(needs)]
        raise UnsupportedError(f"The {engine} engine cannot {lack}. Use {' or '.join(able)}.")
    return named(part.problem, options)


def _stages(part: Part, engine: Engine) -> list[InferenceStage]:
    stages = engine.shortcuts() or [
        Certificate(part.problem, engine.cost * engine.likeliest_share, exact=engine.exact)
    ]
    return [*stages, engine]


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
