"""A code under coherent rotations, which are undone, twirled, or left until checks are measured."""

import math
import time
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from css_decoders.coherent.parts import flips_about
from css_decoders.coherent.sampler import RotationSampler
from css_decoders.decoding.posterior import Posterior
from css_decoders.errors import UnsupportedError
from css_decoders.experiments.scoring.scorers import Scorer, with_twirled_ml
from css_decoders.experiments.sources.base import AmplitudeSource, Setting, Shots, Source, Variant
from css_decoders.experiments.sources.pauli import CodeSource, pauli_source, pauli_variant
from css_decoders.hashing import digest_of
from css_decoders.noise.rotation import CompensatedRotation, Rotation, per_qubit, rotated_back
from css_decoders.problems.problem import DecodingProblem
from lattices import StabilizerCode
from numba_kernels.lanes import LANES

_AFTER_UNDOING = "undone-and-"
# Every decoder is scored by the posterior of a mixed channel where it takes less than this a shot.
_AFFORDABLE_SECONDS = 0.005


def rotation_variants(noise: Rotation) -> dict[str, Variant]:
    """An angle to undo adds "undone-and-twirled" and "undone-and-measured" to the usual three."""
    rotations = {"": noise}
    if isinstance(noise, CompensatedRotation):
        rotations[_AFTER_UNDOING] = rotated_back(noise, noise.undo_angle)
    variants = {"undone": pauli_variant(noise.undone())}
    for prefix, rotation in rotations.items():
        variants[f"{prefix}twirled"] = pauli_variant(rotation.twirled())
    for prefix, rotation in rotations.items():
        numbers = [*rotation.angle.flat, *rotation.flip_rate.flat, rotation.axis == "X"]
        variants[f"{prefix}measured"] = Variant(rotation, measured_source, numbers, default=False)
    return variants


def with_undoing(names: Sequence[str]) -> list[str]:
    """Return the labels that a user's choice stands for when there is an angle to undo."""
    added = [f"{_AFTER_UNDOING}{name}" for name in names if name in ("twirled", "measured")]
    if not added and not any(name.startswith(_AFTER_UNDOING) for name in names):
        raise ValueError(
            "The variant undone has the true angle undone, so no other applies. Leave the angle "
            "to undo out, or add the variant twirled or measured."
        )
    return list(dict.fromkeys([*names, *added]))


def measured_source(rotation: Rotation, setting: Setting) -> Source:
    """Return the source of measured rotations, or raise UnsupportedError with the reason."""
    angles, rates = per_qubit(rotation, setting.code.n)
    if rates.any() and not angles.any():
        # A spread about zero is Pauli noise, whose posterior the engines have at any size.
        return pauli_source(rotation.twirled(), setting)
    return MeasuredSource(setting.code, rotation)


class MeasuredSource(AmplitudeSource):
    """Syndromes by the Born rule, with the true probability of each class.

    With a spread, that is summed over the flips where the code is narrow enough. Elsewhere it is
    the probability `given_flips` that were drawn, which serves to score but not to decode.
    """

    least_block = LANES

    def __init__(self, code: StabilizerCode, rotation: Rotation) -> None:
        self.qubits, self.rotation = flips_about(code, rotation.axis), rotation
        self._twirled = CodeSource(DecodingProblem.from_code(code, rotation.twirled()))
        self.problem = self._twirled.problem
        numbers = (np.add(each, 0.0, dtype="<f8").tobytes() for each in per_qubit(rotation, code.n))
        self.digest = digest_of(self.engine, self._twirled.digest, rotation.axis, *numbers)
        planned = _planned(self)
        summing = 0.0 if planned.pure else _cost_of_summing(planned)
        self.given_flips = summing > _AFFORDABLE_SECONDS
        self.cost = planned.cost + (0.0 if self.given_flips else summing)

    def sample(self, *, seed: int, shots: int) -> Shots:
        planned, rng = _compiled(self), np.random.default_rng(seed)
        start = time.thread_time()
        drawn = planned.sample(rng, shots)
        posterior = given_flips = planned.posterior_of(drawn)
        if not (planned.pure or self.given_flips):
            posterior = planned.weigh(drawn.syndromes)
        seconds = time.thread_time() - start
        observables = given_flips.choose(1, rng)
        return Shots(drawn.syndromes, observables, posterior=posterior, seconds=seconds)

    def posterior(self, shots: Shots) -> Posterior:
        return _planned(self).weigh(shots.syndromes)

    def scorers(self, usual: Sequence[Scorer]) -> Sequence[Scorer]:
        return with_twirled_ml(usual)

    def refusal(self, decoder: str) -> str:
        if not self.given_flips:
            return ""
        return (
            "with a spread of angles the channel is mixed, and its exact posterior is out of "
            "reach here. twirled-ml and matching apply, and `recover` has ML for small codes."
        )

    @property
    def always_summed(self) -> bool:
        return not _planned(self).parts

    @property
    def syndrome_rank(self) -> int:
        if _cost_of_summing(_planned(self)) == math.inf:
            raise UnsupportedError(
                "An exact sum over measured rotations needs a trellis of amplitudes, and this "
                "code's is too wide. Sample shots instead, or take a smaller code."
            )
        return super().syndrome_rank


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
    if not (planned.pure or source.given_flips):
        planned.weigh(drawn.syndromes)
    return planned
