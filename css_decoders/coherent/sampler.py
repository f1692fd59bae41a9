"""Draw the syndromes of a rotated code by the Born rule, and weigh their classes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from css_decoders.arrays import (
    BitArray,
    BoolArray,
    ComplexArray,
    FloatArray,
    as_index,
    class_numbers,
    slices_of,
)
from css_decoders.coherent.lane_bits import by_class
from css_decoders.coherent.majorana import MajoranaSampler
from css_decoders.coherent.parts import RotatedPart, rotated_parts
from css_decoders.coherent.trellis import AmplitudeTrellis
from css_decoders.decoding.factor import Factor
from css_decoders.decoding.posterior import Posterior
from css_decoders.errors import AccuracyError, UnsupportedError
from css_decoders.noise.rotation import Rotation
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.lanes import LANES

# A call to a kernel works on about this much, so that its random numbers stay in the cache.
_CALL_BYTES = 2**21


@dataclass(frozen=True, eq=False)
class BornShots:
    """Syndromes, and for each part the (shots, classes) amplitudes that come with them.

    Each shot's amplitudes have unit length and an arbitrary phase. If the angle has a spread, they
    depend on the flips that were drawn: they may score a decoder, but no decoder may see them.
    """

    syndromes: BitArray
    amplitudes: list[ComplexArray]


class RotationSampler:
    """A code under a rotation. The constructor plans, or raises UnsupportedError with the reason.

    Attributes:
        pure: whether the angle has no spread, so that the amplitudes follow from the syndrome.
        cost: estimated seconds to draw a shot.
    """

    def __init__(self, qubits: DecodingProblem, noise: Rotation) -> None:
        self._checks, self._observables = qubits.num_checks, qubits.num_observables
        self.parts = rotated_parts(qubits, noise)
        self.samplers = [_sampler_for(part) for part in self.parts]
        self.pure = not any(part.flips.probabilities.any() for part in self.parts)
        self.cost = sum(sampler.cost for sampler in self.samplers)

    def sample(self, rng: np.random.Generator, shots: int) -> BornShots:
        """Draw at least one shot."""
        syndromes = np.zeros((shots, self._checks), dtype=np.uint8)
        tables = []
        for part, sampler in zip(self.parts, self.samplers, strict=True):
            table = np.empty((shots, 1 << len(part.observables)), dtype=np.complex128)
            checks = as_index(part.checks)
            for rows in _calls(shots, sampler.shot_bytes):
                count = rows.stop - rows.start
                own, amplitudes = _flipped(part, *sampler.sample(rng, -(-count // LANES)), rng)
                syndromes[rows, checks], table[rows] = own[:count], amplitudes[:count]
            if not np.isfinite(table).all():
                raise AccuracyError(
                    f"The {sampler.name} sampler lost the amplitudes of a shot. Please report this."
                )
            tables.append(table)
        return BornShots(syndromes, tables)

    def posterior_of(self, shots: BornShots) -> Posterior:
        """Return |amplitude|² of each class. It holds no log p(s)."""
        count = len(shots.syndromes)
        weights = [table.real**2 + table.imag**2 for table in shots.amplitudes]
        return self._posterior(weights, np.ones(count), np.ones(count, dtype=bool))

    @cached_property
    def trellises(self) -> list[AmplitudeTrellis]:
        """What `weigh` needs. Raises UnsupportedError if the code is too wide for that."""
        return [AmplitudeTrellis(p, mixed=bool(p.flips.probabilities.any())) for p in self.parts]

    def weigh(self, syndromes: BitArray) -> Posterior:
        """Return p(ℓ|s) and log p(s) from the syndromes alone, summed over any flips."""
        shots = len(syndromes)
        idle = np.ones(self._checks, dtype=bool)
        tables, evidence = [], np.ones(shots)
        for part, trellis in zip(self.parts, self.trellises, strict=True):
            table = np.empty((shots, 1 << len(part.observables)))
            for rows in _calls(shots, trellis.shot_bytes):
                table[rows], scales = trellis.weigh(syndromes[rows, as_index(part.checks)])
                evidence[rows] *= scales * table[rows].sum(axis=1)
            tables.append(table)
            idle[part.checks] = False
        return self._posterior(tables, evidence, syndromes[:, idle].sum(axis=1) == 0)

    def _posterior(
        self, weights: list[FloatArray], evidence: FloatArray, possible: BoolArray
    ) -> Posterior:
        shots = len(evidence)
        factors = []
        with np.errstate(divide="ignore"):
            for part, table in zip(self.parts, weights, strict=True):
                found = table.any(axis=1)
                possible &= found
                table[~found, 0] = 1
                if part.observables.size:
                    log_p = np.log(table / table.sum(axis=1, keepdims=True))
                    factors.append(Factor(part.observables, log_p))
            log_evidence = np.log(evidence * possible)
        offset = np.zeros(self._observables, dtype=np.uint8)
        return Posterior(
            factors, offset, possible, log_evidence, np.zeros(shots), np.ones(shots, dtype=bool)
        )


def _sampler_for(part: RotatedPart) -> MajoranaSampler | AmplitudeTrellis:
    reasons = []
    for sampler in MajoranaSampler, AmplitudeTrellis:
        try:
            return sampler(part)
        except UnsupportedError as reason:
            reasons.append(str(reason))
    raise UnsupportedError(
        f"The rotation of this code cannot be measured exactly: {reasons[0]}, and {reasons[1]}. "
        "Use a planar or a smaller code, or the undone and twirled variants."
    )


def _flipped(
    part: RotatedPart, syndromes: BitArray, amplitudes: ComplexArray, rng: np.random.Generator
) -> tuple[BitArray, ComplexArray]:
    """Add the flips that stand for a spread. They commute with the rotation, so they only shift."""
    problem = part.flips
    if not problem.probabilities.any():
        return syndromes, amplitudes
    uniforms = rng.random((problem.num_faults, len(syndromes)))
    flips = (uniforms < problem.probabilities[:, None]).view(np.uint8)
    offsets = class_numbers((problem.observables @ flips & 1).T)
    classes = np.arange(amplitudes.shape[1])
    shifted = by_class(amplitudes, classes, offsets, problem.num_observables)
    return syndromes ^ (problem.checks @ flips & 1).T, shifted


def _calls(shots: int, shot_bytes: int) -> list[slice]:
    size = LANES * max(_CALL_BYTES // (LANES * shot_bytes), 1)
    return list(slices_of(shots, size))
