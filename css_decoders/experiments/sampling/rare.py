"""Rare-event sampling: each of its "shots" is an independent replica of weighted shots."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Self

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.stages import Need
from css_decoders.errors import AccuracyError, UnsupportedError
from css_decoders.experiments.features import Feature
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.sampling.base import Assuming, Sampling
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import OtherDecoder, Rule, Scorer
from css_decoders.experiments.sources.base import Shots, Source, decomposition
from css_decoders.hashing import derived_seed
from css_decoders.rare.graph_sampler import GraphSampler
from css_decoders.rare.planning import plan_sampler
from css_decoders.rare.replica import SHOTS_PER_REPLICA, RareSampler
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import MEASURE, RARE, ROOT_PURITY, Row
from css_decoders.results.tables import point_name
from css_decoders.results.tally import Tally

_DEFAULT_RELATIVE_ERROR = 0.05
# With no limit on the shots, a point gives up where replicas have this relative variance.
_MOST_RELATIVE_VARIANCE = 10
_MAX_EXACT_OBSERVABLES = 12


@dataclass(frozen=True)
class RareSampling(Sampling):
    """Replicas that seek out the failures of the true posterior's rules.

    Attributes:
        method, version, lower_bound: the name of the sampler, and as in `RareSampler`.
        seconds: its estimated time to draw a replica.
        others: the further decoders whose failures it must seek out.
    """

    method: str = ""
    version: int = 0
    lower_bound: float = 0.0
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
                return self._using(sampler, ())
        return self._using(prepared.sampler(_sampler, inferences, others, False), others)

    def _using(self, sampler: RareSampler, others: tuple[Assuming, ...]) -> Self:
        return type(self)(sampler.name, sampler.version, sampler.lower_bound, sampler.cost, others)

    def shots(self, inferences: Inferences, seed: int, span: range) -> Shots:
        sampler = prepared.sampler(_sampler, inferences, self.others, self._on_graph)
        own_seed = derived_seed(inferences.teacher.digest, seed, span.start, "rare")
        return Shots(**vars(sampler.replica(np.random.default_rng(own_seed))))

    def stop(self, wanted: Stop) -> Stop:
        if wanted.shots_given:
            replicas = math.ceil(wanted.shots / SHOTS_PER_REPLICA)
            return Stop(shots=replicas, relative_error=wanted.relative_error)
        target = wanted.relative_error or _DEFAULT_RELATIVE_ERROR
        most = np.clip(_MOST_RELATIVE_VARIANCE / target / target, 1000, wanted.shots)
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
        replicas = {"method": self.method, "version": self.version, "rivals": others}
        # The graph sampler leaves out the syndromes that rounding hides. Only a root misses them.
        resolution = 0.0 if self._on_graph and scorer.tail_power == 1 else usual.resolution
        settings = usual.settings | {"replicas": replicas}
        return replace(usual, settings=settings, resolution=resolution)

    def row(self, identity: RowIdentity, tally: Tally) -> Row:
        row = identity.row(tally)
        # A few replicas have no reliable error bar, so they are given a factor of two besides.
        too_low = 2 * (tally.mean + 4 * tally.stderr) < self.lower_bound
        if too_low and row.kind != MEASURE and self.lower_bound > identity.resolution:
            raise AccuracyError(
                f"Rare-event sampling gives {tally.mean:.2g} for {row.quantity} on "
                f"{point_name(row)}, but one logical error alone makes any decoder fail at "
                f"{self.lower_bound:.2g}. Use --exact or another engine, and please report this."
            )
        return row

    @property
    def portable(self) -> bool:
        return all(scorer.portable for scorer, _ in self.others)

    @property
    def _on_graph(self) -> bool:
        return self.method == GraphSampler.name


def _refuse_many_classes(inferences: Inferences) -> None:
    teacher = inferences.teacher
    joint = max((len(part.observables) for part in decomposition(teacher).parts), default=0)
    if joint > _MAX_EXACT_OBSERVABLES and inferences.planned(teacher).exact:
        raise UnsupportedError(
            f"Rare-event sampling would hold all 2^{joint} classes for thousands of shots. Use the "
            "beam engine, which keeps only the likeliest."
        )


def _sampler(inferences: Inferences, others: tuple[Assuming, ...], on_graph: bool) -> RareSampler:
    inference = inferences.planned(inferences.teacher)
    return plan_sampler(inference, partial(_failures, inferences, others), try_graph=on_graph)


def _failures(
    inferences: Inferences, decoders: tuple[Assuming, ...], syndromes: BitArray, truth: BitArray
) -> Iterator[FloatArray]:
    """Yield the probability that each decoder fails on each shot."""

    @cache
    def posterior(assumed: Source, need: Need) -> Posterior:
        rng = np.random.default_rng(0)
        return inferences.planned(assumed).posterior(syndromes, rng, need)

    for scorer, assumed in decoders:
        if isinstance(scorer, Rule):
            need = Need.TAILS if scorer.alpha < 1 else Need.POSTERIOR
            yield posterior(assumed, need).failure_given(truth, scorer.alpha)
        elif isinstance(scorer, OtherDecoder):
            predicted = scorer.predictions(Shots(syndromes), inferences.teacher, assumed)
            yield predicted.failed(truth).astype(float)
