"""Rare-event sampling: each of its "shots" is an independent replica of weighted shots."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Self

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.decoding.posterior import Posterior
from css_decoders.errors import UnsupportedError
from css_decoders.experiments.features import Feature
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.sampling.base import Assuming, Sampling
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import OtherDecoder, Rule, Scorer
from css_decoders.experiments.sources.base import Shots, Source, decomposition
from css_decoders.hashing import derived_seed
from css_decoders.rare.pairs import PairSampler
from css_decoders.rare.planning import plan_sampler
from css_decoders.rare.replica import SHOTS_PER_REPLICA, RareSampler
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import RARE, ROOT_PURITY

# Any change to what a seed draws needs a new number, so that stores keep the two apart.
_METHOD_VERSION = 1
_DEFAULT_RELATIVE_ERROR = 0.05
# With no limit on the shots, a point gives up where replicas have this relative variance.
_HOPELESS_VARIANCE = 10
_MAX_EXACT_OBSERVABLES = 12


@dataclass(frozen=True)
class RareSampling(Sampling):
    """Replicas that seek out the failures of the true posterior's rules.

    Attributes:
        method: the name of the sampler, and `seconds` its estimated time to draw a replica.
        others: the further decoders whose failures it must seek out.
    """

    method: str = ""
    seconds: float = 0.0
    others: tuple[Assuming, ...] = ()

    label = RARE
    features = frozenset({Feature.RARE})
    needs_posterior = True
    unit = "replica"

    def planned(self, inferences: Inferences, decoders: Sequence[Assuming]) -> Self:
        teacher = inferences.teacher
        _refuse_many_classes(inferences)
        others = tuple(
            Assuming(scorer, assumed)
            for scorer, assumed in decoders
            if not (assumed == teacher and isinstance(scorer, Rule) and scorer.alpha >= 0.5)
        )
        if all((scorer.name, assumed) == ("mwpm", teacher) for scorer, assumed in others):
            sampler = prepared.sampler(_sampler, inferences, (), True)
            if sampler.serves_matching:
                return replace(self, method=sampler.name, seconds=sampler.cost)
        sampler = prepared.sampler(_sampler, inferences, others, False)
        return replace(self, method=sampler.name, seconds=sampler.cost, others=others)

    def shots(self, inferences: Inferences, seed: int, span: range) -> Shots:
        sampler = prepared.sampler(_sampler, inferences, self.others, self._by_pairs)
        own_seed = derived_seed(inferences.teacher.digest, seed, span.start, "rare")
        return Shots(**vars(sampler.replica(np.random.default_rng(own_seed))))

    def stop(self, wanted: Stop) -> Stop:
        if wanted.shots_given:
            replicas = math.ceil(wanted.shots / SHOTS_PER_REPLICA)
            return Stop(shots=replicas, relative_error=wanted.relative_error)
        target = wanted.relative_error or _DEFAULT_RELATIVE_ERROR
        most = np.clip(_HOPELESS_VARIANCE / target / target, 1000, wanted.shots)
        return Stop(shots=int(most), relative_error=target)

    def largest_chunk(self, teacher: Source) -> int:
        return 1

    def cost(self, of_scoring: float) -> float:
        return self.seconds + SHOTS_PER_REPLICA * of_scoring

    def offers(self, measure: Scorer) -> bool:
        # Weighted samples resolve only what is near zero, and the root purity is near one.
        return measure.name != ROOT_PURITY

    def identity(self, usual: RowIdentity, scorer: Scorer) -> RowIdentity:
        others = [[other.name, other.settings, assumed.digest] for other, assumed in self.others]
        replicas = {"method": self.method, "version": _METHOD_VERSION, "rivals": others}
        # Pairs leave out the syndromes that rounding hides, which only a root would miss.
        resolution = 0.0 if self._by_pairs and scorer.tail_power == 1 else usual.resolution
        settings = usual.settings | {"replicas": replicas}
        return replace(usual, settings=settings, resolution=resolution)

    @property
    def portable(self) -> bool:
        return all(scorer.portable for scorer, _ in self.others)

    @property
    def _by_pairs(self) -> bool:
        return self.method == PairSampler.name


def _refuse_many_classes(inferences: Inferences) -> None:
    teacher = inferences.teacher
    joint = max((len(part.observables) for part in decomposition(teacher).parts), default=0)
    if joint > _MAX_EXACT_OBSERVABLES and inferences.planned(teacher).exact:
        raise UnsupportedError(
            f"Rare-event sampling would hold all 2^{joint} classes for thousands of shots. Use the "
            "beam engine, which keeps only the likeliest."
        )


def _sampler(inferences: Inferences, others: tuple[Assuming, ...], pairs: bool) -> RareSampler:
    inference = inferences.planned(inferences.teacher)
    return plan_sampler(inference, partial(_failures, inferences, others), try_pairs=pairs)


def _failures(
    inferences: Inferences, decoders: tuple[Assuming, ...], syndromes: BitArray, truth: BitArray
) -> Iterator[FloatArray]:
    """Yield the probability that each decoder fails on each shot."""

    @cache
    def posterior(assumed: Source, tails: bool) -> Posterior:
        rng = np.random.default_rng(0)
        return inferences.planned(assumed).posterior(syndromes, rng, tails=tails)

    for scorer, assumed in decoders:
        if isinstance(scorer, Rule):
            yield posterior(assumed, scorer.alpha < 1).failure_given(truth, scorer.alpha)
        elif isinstance(scorer, OtherDecoder):
            predicted = scorer.predictions(Shots(syndromes), inferences.teacher, assumed)
            yield predicted.failed(truth).astype(float)
