"""A CSS code under amplitude damping: twirled, with every syndrome measured, or left coherent."""

import time
from collections.abc import Sequence

import numpy as np

from css_decoders.arrays import FloatArray
from css_decoders.channels.damping import measured
from css_decoders.channels.damping.amplitudes import DampedCode
from css_decoders.channels.damping.cost import measured_seconds
from css_decoders.decoding.factor import Factor
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.base import ClassWeights
from css_decoders.experiments.scoring.scorers import Scorer, with_twirled_ml
from css_decoders.experiments.sources.base import AmplitudeSource, Setting, Shots, Variant
from css_decoders.experiments.sources.coherent_damping import CoherentDamping
from css_decoders.experiments.sources.pauli import CodeSource, channel_variants
from css_decoders.hashing import digest_of
from css_decoders.noise.kraus import AmplitudeDamping
from css_decoders.problems.problem import DecodingProblem


def damping_variants(noise: AmplitudeDamping) -> dict[str, Variant]:
    """The twirl is the default, because it alone runs on any code."""
    numbers = noise.operators.real.ravel()
    return channel_variants(noise) | {
        label: Variant(noise, source, numbers, default=False, own_students=True)
        for label, source in (("measured", MeasuredDamping), ("coherent", CoherentDamping))
    }


class MeasuredDamping(AmplitudeSource):
    """Both syndromes by the Born rule, with the true probability of each Pauli class."""

    def __init__(self, noise: AmplitudeDamping, setting: Setting) -> None:
        self._damped = DampedCode(setting.code, noise)
        self.cost = measured_seconds(self._damped)
        self._twirled = CodeSource(DecodingProblem.from_code(self._damped.code, noise.twirled()))
        self.problem = self._twirled.problem
        self.digest = digest_of("measured damping", self._twirled.digest)

    def sample(self, *, seed: int, shots: int) -> Shots:
        rng, start = np.random.default_rng(seed), time.thread_time()
        syndromes, table = measured.draw_shots(self._damped, rng, shots)
        posterior, seconds = self._posterior(table), time.thread_time() - start
        return Shots(syndromes, posterior.choose(1, rng), posterior=posterior, seconds=seconds)

    def posterior(self, shots: Shots) -> Posterior:
        return self._posterior(measured.weigh(self._damped, shots.syndromes))

    def scorers(self, usual: Sequence[Scorer]) -> Sequence[Scorer]:
        return with_twirled_ml(usual)

    def _posterior(self, table: FloatArray) -> Posterior:
        observables, shots = self.problem.num_observables, len(table)
        with np.errstate(divide="ignore"):
            weights = ClassWeights(np.log(table))
        factor, log_evidence = Factor.of(weights, np.arange(observables), self.engine)
        offset, possible = np.zeros(observables, np.uint8), log_evidence > -np.inf
        exact = np.zeros(shots), np.ones(shots, bool)
        return Posterior([factor], offset, possible, log_evidence, *exact)
