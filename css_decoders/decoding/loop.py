"""The one loop that decodes a batch, for `Decoder` and for recorded shots alike."""

import copy
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import BitArray, BoolArray
from css_decoders.decoding.corrections import Corrections
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.planning import plan_inference
from css_decoders.decoding.posterior import Posterior
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.base import FaultPosteriors
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need
from css_decoders.errors import ImpossibleSyndromeError
from css_decoders.noise.pauli import PauliNoise
from css_decoders.problems.bit_rows import BitRows
from css_decoders.problems.priors import PriorForm, Priors
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates
from css_decoders.progress import slow_step

_JOBS_PER_THREAD = 4
_Result = TypeVar("_Result")
_Plan = TypeVar("_Plan", bound=Inference)


@dataclass(frozen=True, eq=False)
class ShotBatch:
    """Shots as a user gave them. `first_shot` is the number of the first, for messages."""

    syndromes: BitRows
    priors: Priors | None = None
    first_shot: int = 0

    def __len__(self) -> int:
        return len(self.syndromes)

    @property
    def form(self) -> PriorForm | None:
        return self.priors.form if self.priors else None

    def rates(self, shots: slice) -> Rates | None:
        return self.priors.of(shots) if self.priors else None


@dataclass(eq=False)
class DecodeLoop:
    """Takes batches through a problem's engines, a chunk at a time, planning what each needs.

    Attributes:
        alpha: the exponent of the rule.
        announce: is called with each new plan that is approximate.
        noise: for a code, its noise, which says what one prior for each qubit means.
    """

    problem: DecodingProblem
    alpha: float
    rng: np.random.Generator
    engine: str
    options: EngineOptions
    announce: Callable[[Inference], None]
    noise: PauliNoise | None = None
    _plans: dict[Any, Inference] = field(default_factory=dict, init=False)
    _corrections: dict[PriorForm | None, Corrections] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        # Each chunk's engine gets a stream of its own, which leaves the rule's draws as they are.
        self._engine_rng = np.random.default_rng(copy.deepcopy(self.rng).integers(2**63))

    def plan(self, form: PriorForm | None = None, *, evidence: bool = False) -> Inference:
        """Return the plan for posteriors, and with `evidence` for p(s) too."""
        return self._planned(plan_inference, form=form, evidence=evidence)

    def _planned(self, plan: Callable[..., _Plan], **question: Any) -> _Plan:
        if (key := tuple(question.items())) not in self._plans:
            with slow_step("Planning"):
                self._plans[key] = plan(
                    self.problem, engine=self.engine, options=self.options, **question
                )
            if not self._plans[key].exact:
                self.announce(self._plans[key])
        return cast(_Plan, self._plans[key])

    def batch(
        self,
        syndromes: ArrayLike,
        priors: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        *,
        packed: bool = False,
        first_shot: int = 0,
    ) -> ShotBatch:
        """Check the shapes of a user's arrays."""
        rows = BitRows(syndromes, self.problem.num_checks, packed=packed)
        if priors is None and erased is None:
            return ShotBatch(rows, None, first_shot)
        own = Priors(
            self.problem, len(rows), priors, erased, noise=self.noise, first_shot=first_shot
        )
        return ShotBatch(rows, own, first_shot)

    def posteriors(
        self, batch: ShotBatch, need: Need, *, extra_bytes: int = 0, workers: int = 1
    ) -> Iterator[tuple[slice, Posterior]]:
        """Yield posteriors in order, the same for any number of threads. Refuse impossible shots.

        `extra_bytes` is the memory that the caller will take for each shot of a chunk.
        """
        inference = self.plan(batch.form)

        def weigh(shots: slice, rng: np.random.Generator) -> tuple[slice, Posterior]:
            bits = batch.syndromes.unchecked(shots)
            posterior = inference.posterior(bits, rng, need, rates=batch.rates(shots))
            refuse_impossible(posterior.possible, batch, shots)
            return shots, posterior

        chunks = inference.chunks(len(batch), need, extra_bytes=extra_bytes, threaded=False)
        jobs = (partial(weigh, shots, self._engine_rng.spawn(1)[0]) for shots in chunks)
        return _in_order(jobs, workers)

    def evidence(self, batch: ShotBatch) -> Iterator[tuple[slice, Posterior]]:
        """Yield exact posteriors that have p(s), which is zero for an impossible shot."""
        inference = self.plan(batch.form, evidence=True)
        for shots in inference.chunks(len(batch), Need.TAILS, threaded=False):
            bits, rng = batch.syndromes[shots], self._engine_rng.spawn(1)[0]
            yield shots, inference.posterior(bits, rng, Need.TAILS, rates=batch.rates(shots))

    def faults(
        self, batch: ShotBatch, predictions: BitArray, *, workers: int = 1
    ) -> Iterator[tuple[slice, BitArray]]:
        """Yield (shots, faults) bits: an error of each predicted class that explains its shot."""
        if batch.form not in self._corrections:
            self._corrections[batch.form] = Corrections(self.problem, batch.form)
        corrections = self._corrections[batch.form]

        def correct(shots: slice) -> tuple[slice, BitArray]:
            bits = batch.syndromes[shots]
            return shots, corrections.faults(bits, predictions[shots], batch.rates(shots))

        extra_bytes = 8 * self.problem.num_faults
        chunks = self.plan(batch.form).chunks(len(batch), Need.POSTERIOR, extra_bytes=extra_bytes)
        return _in_order((partial(correct, shots) for shots in chunks), workers)

    def fault_posteriors(
        self, batch: ShotBatch, observed: BitRows | None
    ) -> Iterator[tuple[slice, FaultPosteriors]]:
        """Yield what the shots say about each fault."""
        inference = self._planned(WholeInference, form=batch.form, faults=True)
        for shots in inference.chunks(len(batch), Need.POSTERIOR):
            classes = None if observed is None else observed[shots]
            yield shots, inference.weigh_faults(batch.syndromes[shots], classes, self.rng)


def _in_order(jobs: Iterator[Callable[[], _Result]], workers: int) -> Iterator[_Result]:
    """Yield the result of each job. Threads run a few jobs ahead, which bounds the memory."""
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise ValueError(f"workers is {workers!r}. Give a whole number of threads, from 1.")
    if workers == 1:
        yield from (job() for job in jobs)
        return
    threads = ThreadPoolExecutor(workers)
    try:
        running = deque(map(threads.submit, islice(jobs, _JOBS_PER_THREAD * workers)))
        while running:
            result = running.popleft().result()
            running.extend(map(threads.submit, islice(jobs, 1)))
            yield result
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def refuse_impossible(possible: BoolArray, batch: ShotBatch, shots: slice) -> None:
    """Raise at the first shot of a chunk that is not possible."""
    if not possible.all():
        batch.syndromes.check(shots)
        rates = "its own priors allow" if batch.priors else "the noise allows"
        raise ImpossibleSyndromeError(
            f"Shot {batch.first_shot + shots.start + possible.argmin()} (counting from 0) is "
            f"impossible: no error that {rates} gives it. Check that the shots belong to this "
            "model or code, the order of their bits (Z checks first), and that no fault which can "
            "occur has rate zero."
        )
