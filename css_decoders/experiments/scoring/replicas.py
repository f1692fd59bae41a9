"""Rare-event sampling as a source of batches: each of its "shots" is an independent replica."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.decoding.posterior import Posterior
from css_decoders.errors import UnsupportedError
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.scoring import prepared
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import OtherDecoder, Rule, Scorer
from css_decoders.experiments.tasks.shots import Shots
from css_decoders.experiments.tasks.sources import Source, decomposition
from css_decoders.hashing import derived_seed
from css_decoders.rare.pairs import PairSampler
from css_decoders.rare.planning import plan_sampler
from css_decoders.rare.replica import SHOTS_PER_REPLICA, RareSampler

# Any change to what a seed draws needs a new number, so that stores keep the two apart.
_METHOD_VERSION = 1
_DEFAULT_RELATIVE_ERROR = 0.05
# With no limit on the shots, a point gives up where replicas have this relative variance.
_HOPELESS_VARIANCE = 10
_MAX_EXACT_OBSERVABLES = 12

# A scorer, and the noise that it assumes.
Contestant = tuple[Scorer, Source]


@dataclass(frozen=True, kw_only=True)
class Replicas:
    """How a task's replicas are drawn. It goes to the worker with every batch.

    Attributes:
        method: the name of the sampler.
        rivals: the decoders whose failures the sampler must seek, besides the teacher's own.
        cost: estimated seconds to draw one, and `samples` the weighted shots that it holds.
    """

    method: str
    rivals: tuple[Contestant, ...]
    cost: float
    samples = SHOTS_PER_REPLICA

    @property
    def settings(self) -> dict[str, Any]:
        """All that decides a replica besides the noise and the seed, as plain values."""
        rivals = [[scorer.name, scorer.settings, assumed.digest] for scorer, assumed in self.rivals]
        return {"method": self.method, "version": _METHOD_VERSION, "rivals": rivals}

    @property
    def by_pairs(self) -> bool:
        return self.method == PairSampler.name

    @property
    def portable(self) -> bool:
        """Whether it can be sent to a worker."""
        return all(scorer.portable for scorer, _ in self.rivals)

    def draw(self, inferences: Inferences, *, seed: int, replica: int) -> Shots:
        """Return the weighted shots of one replica."""
        sampler = prepared.sampler(_sampler, inferences, self.rivals, self.by_pairs)
        rng = np.random.default_rng(derived_seed(inferences.teacher.digest, seed, replica, "rare"))
        return Shots(**vars(sampler.replica(rng)))

    def stop(self, wanted: Stop) -> Stop:
        """Return the user's stopping rule, counted in replicas."""
        if wanted.failures is not None:
            raise ValueError(
                "Weighted samples have no count of failures to stop at. Give a relative error "
                "instead, such as 0.1."
            )
        if wanted.shots_given:
            replicas = math.ceil(wanted.shots / self.samples)
            return Stop(shots=replicas, relative_error=wanted.relative_error)
        target = wanted.relative_error or _DEFAULT_RELATIVE_ERROR
        most = np.clip(_HOPELESS_VARIANCE / target / target, 1000, wanted.shots)
        return Stop(shots=int(most), relative_error=target)


def plan_replicas(inferences: Inferences, contestants: Iterable[Contestant]) -> Replicas:
    """Choose a method for the teacher's noise and these decoders, or raise UnsupportedError."""
    teacher = inferences.teacher
    _refuse_other_noise(inferences)
    rivals = tuple(
        (scorer, assumed)
        for scorer, assumed in contestants
        if not (assumed == teacher and isinstance(scorer, Rule) and scorer.alpha >= 0.5)
    )
    sampler = None
    if all((scorer.name, assumed) == ("mwpm", teacher) for scorer, assumed in rivals):
        sampler = prepared.sampler(_sampler, inferences, (), True)
    if sampler and sampler.serves_matching:
        return Replicas(method=sampler.name, rivals=(), cost=sampler.cost)
    sampler = prepared.sampler(_sampler, inferences, rivals, False)
    return Replicas(method=sampler.name, rivals=rivals, cost=sampler.cost)


def _refuse_other_noise(inferences: Inferences) -> None:
    teacher = inferences.teacher
    if teacher.sampler:
        raise UnsupportedError(
            "Rare-event sampling needs Pauli noise, and the measured variant has amplitudes. Use "
            "direct sampling, or an exact sum."
        )
    if getattr(teacher, "form", None) is not None or teacher.problem.heralds.size:
        raise UnsupportedError(
            "Rare-event sampling needs rates that are the same in every shot, and erasures, "
            "heralds and analog outcomes change them. Use direct sampling."
        )
    if not teacher.faithful:
        raise UnsupportedError(
            "Rare-event sampling draws from Stim's error model, which only approximates this "
            "circuit's exclusive outcomes. To accept that, give the model in place of the circuit."
        )
    joint = max((len(part.observables) for part in decomposition(teacher).parts), default=0)
    if joint > _MAX_EXACT_OBSERVABLES and inferences.planned(teacher).exact:
        raise UnsupportedError(
            f"Rare-event sampling would hold all 2^{joint} classes for thousands of shots. Use the "
            "beam engine, which keeps only the likeliest."
        )


def _sampler(inferences: Inferences, rivals: tuple[Contestant, ...], pairs: bool) -> RareSampler:
    inference = inferences.planned(inferences.teacher)
    return plan_sampler(inference, partial(_failures, inferences, rivals), try_pairs=pairs)


def _failures(
    inferences: Inferences, rivals: tuple[Contestant, ...], syndromes: BitArray, truth: BitArray
) -> Iterator[FloatArray]:
    """Yield the probability that each rival fails on each shot."""

    @cache
    def posterior(assumed: Source, tails: bool) -> Posterior:
        rng = np.random.default_rng(0)
        return inferences.planned(assumed).posterior(syndromes, rng, tails=tails)

    for scorer, assumed in rivals:
        if isinstance(scorer, Rule):
            yield posterior(assumed, scorer.alpha < 1).failure_given(truth, scorer.alpha)
        elif isinstance(scorer, OtherDecoder):
            flips, possible, _ = scorer.predictions(syndromes, inferences.teacher, assumed)
            yield ((flips != truth).any(axis=1) | ~possible).astype(float)
