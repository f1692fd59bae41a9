"""A code under coherent rotations, whose checks are measured before anything is undone."""

import math
import time
from functools import lru_cache

import numpy as np

from css_decoders.coherent.parts import flips_about
from css_decoders.coherent.sampler import RotationSampler
from css_decoders.errors import UnsupportedError
from css_decoders.experiments.tasks.shots import Shots
from css_decoders.experiments.tasks.sources import CodeSource, Source, power_of_two_below
from css_decoders.hashing import digest_of
from css_decoders.noise.rotation import Rotation, per_qubit
from css_decoders.problems.problem import DecodingProblem
from lattices import StabilizerCode
from numba_kernels.lanes import LANES

_BLOCK_SECONDS = 0.5
# Every decoder is scored by the posterior of a mixed channel where it takes less than this a shot.
_AFFORDABLE_SECONDS = 0.005


def measured_source(code: StabilizerCode, rotation: Rotation) -> Source:
    """Return the source of such shots, or raise UnsupportedError with the reason."""
    angles, rates = per_qubit(rotation, code.n)
    if rates.any() and not angles.any():
        # A spread about zero is Pauli noise, whose posterior the engines have at any size.
        return CodeSource(DecodingProblem.from_code(code, rotation.twirled()))
    return MeasuredSource(code, rotation)


class MeasuredSource(Source):
    """Syndromes by the Born rule, with the true probability of each class.

    With a spread, that is summed over the flips where the code is narrow enough. Elsewhere it is
    the probability given the flips that were drawn, and so is secret.
    """

    sampler = "amplitudes"

    def __init__(self, code: StabilizerCode, rotation: Rotation) -> None:
        self.qubits, self.rotation = flips_about(code, rotation.axis), rotation
        self._twirled = CodeSource(DecodingProblem.from_code(code, rotation.twirled()))
        self.problem = self._twirled.problem
        numbers = (np.add(each, 0.0, dtype="<f8").tobytes() for each in per_qubit(rotation, code.n))
        self.digest = digest_of(self.sampler, self._twirled.digest, rotation.axis, *numbers)
        planned = _planned(self)
        summing = 0.0 if planned.pure else _cost_of_summing(planned)
        self.secret = summing > _AFFORDABLE_SECONDS
        self.cost = planned.cost + (0.0 if self.secret else summing)

    def sample(self, *, seed: int, shots: int) -> Shots:
        planned, rng = _compiled(self), np.random.default_rng(seed)
        start = time.thread_time()
        drawn = planned.sample(rng, shots)
        posterior = given_flips = planned.posterior_of(drawn)
        if not (planned.pure or self.secret):
            posterior = planned.weigh(drawn.syndromes)
        seconds = time.thread_time() - start
        observables = given_flips.choose(1, rng)
        return Shots(drawn.syndromes, observables, posterior=posterior, seconds=seconds)

    @property
    def twirled(self) -> Source:
        return self._twirled

    @property
    def noiseless(self) -> bool:
        return not _planned(self).parts

    @property
    def syndrome_rank(self) -> int:
        if _cost_of_summing(_planned(self)) == math.inf:
            raise UnsupportedError(
                "An exact sum over measured rotations needs a trellis of amplitudes, and this "
                "code's is too wide. Sample shots instead, or take a smaller code."
            )
        return super().syndrome_rank

    def enumerated(self, span: range) -> Shots:
        syndromes, start = super().enumerated(span).syndromes, time.thread_time()
        posterior = _planned(self).weigh(syndromes)
        return Shots(syndromes, posterior=posterior, seconds=time.thread_time() - start)

    @property
    def block_size(self) -> int:
        affordable = max(_BLOCK_SECONDS / max(self.cost, 1e-9), LANES)
        return min(super().block_size, power_of_two_below(affordable))


def _cost_of_summing(planned: RotationSampler) -> float:
    try:
        return sum(trellis.cost for trellis in planned.trellises)
    except UnsupportedError:
        return math.inf


@lru_cache(maxsize=64)
def _planned(source: MeasuredSource) -> RotationSampler:
    return RotationSampler(source.qubits, source.rotation)


@lru_cache(maxsize=64)
def _compiled(source: MeasuredSource) -> RotationSampler:
    """Return the sampler after one throwaway shot, so that no timing includes compilation."""
    planned = _planned(source)
    drawn = planned.sample(np.random.default_rng(0), 1)
    if not (planned.pure or source.secret):
        planned.weigh(drawn.syndromes)
    return planned
