"""The recovery of highest entanglement fidelity, with a certificate from the dual program.

With J and X the Choi matrices of the noise and of the recovery's adjoint, d² F_e² is

    max tr(J X) over X ⪰ 0 with tr_L X = I,   which equals   min tr Y over I ⊗ Y ⪰ J.

X is kept as Kraus operators R, so that every iterate is a channel. A step replaces R by the polar
part of J R, which never lowers the fidelity, and Nesterov's momentum speeds the steps up.
"""

import numpy as np

from css_decoders.arrays import FloatArray
from css_decoders.channels.sector_recovery import (
    OnSupport,
    SectorRecovery,
    everywhere,
    failure_rates,
    polar_part,
)
from css_decoders.channels.sectors import (
    RESOLUTION,
    Amplitudes,
    adjoint,
    by_operator,
    by_output,
    gram,
    lift,
    orthogonalised,
    squared_norm,
)

# A sector is done when its gap is this share of its failure rate, or rounding error.
_RELATIVE_GAP = 1e-10
_FIRST_CHECK = 8


def optimal(noise: Amplitudes, max_iterations: int) -> SectorRecovery:
    """Return the best recovery found, with the gap between it and the dual bound."""
    eigenbasis = OnSupport.of(orthogonalised(noise)[0])
    noise, petz = eigenbasis.operators, eigenbasis.scaled(-0.5)
    ascent = _Ascent(noise, petz)
    best = np.empty_like(ascent.overlaps)
    active = np.arange(len(noise))
    rows = noise.shape[1] * noise.shape[3] * noise.shape[4]
    target = _RELATIVE_GAP * failure_rates(everywhere(petz), noise)
    target += RESOLUTION * np.sqrt(rows) * squared_norm(noise) / noise.shape[3]
    gaps = np.zeros(len(noise))
    done = 0
    while active.size and done < max_iterations:
        steps = min(max(_FIRST_CHECK, done // 2), max_iterations - done)
        for _ in range(steps):
            ascent.step()
        done += steps
        best[active] = ascent.overlaps
        polar = _improved(ascent.overlaps, ascent.noise)
        gaps[active] = duality_gaps(polar, ascent.noise)
        unfinished = gaps[active] > target[active]
        ascent.keep(unfinished)
        active = active[unfinished]
    return eigenbasis.recovery(_improved(best, noise))._replace(gap=float(gaps.sum()))


def duality_gaps(recovery: Amplitudes, noise: Amplitudes) -> FloatArray:
    """Return for each sector a bound on how much F_e² any other recovery could gain.

    Y = tr_L(J X) has tr Y = tr(J X) but may violate I ⊗ Y ⪰ J by N = (J − I ⊗ Y)₊. Since
    N ⪯ d I ⊗ tr_L N for any N ⪰ 0, adding d tr_L N makes Y feasible, at a cost of d tr N.
    """
    dimension: int = noise.shape[3]
    dual = adjoint(by_output(recovery)) @ by_output(_mixed(_overlaps(recovery, noise), noise))
    violation = gram(by_operator(noise)) - lift((dual + adjoint(dual)) / 2, dimension)
    excess: FloatArray = np.maximum(np.linalg.eigvalsh(violation), 0).sum(axis=(1, 2))
    return excess / dimension


class _Ascent:
    """The iteration, on the overlaps tr(R A) between recovery and noise operators."""

    def __init__(self, noise: Amplitudes, petz: Amplitudes) -> None:
        self.noise = noise
        # The Petz map has full rank on the support of J, so no direction is lost at the start.
        self.overlaps = _overlaps(petz, noise)
        self._velocity = np.zeros_like(self.overlaps)
        self._run = np.zeros(len(noise))

    def step(self) -> None:
        momentum = (self._run / (self._run + 3))[:, None, None, None]
        ahead = self.overlaps + momentum * self._velocity
        following = _overlaps(_improved(ahead, self.noise), self.noise)
        self._velocity = following - self.overlaps
        self.overlaps = following
        # Momentum starts afresh in a sector where it has come to oppose the step.
        agreement = ((following - ahead).conj() * self._velocity).real.sum(axis=(1, 2, 3))
        self._run = np.where(agreement > 0, self._run + 1, 0)

    def keep(self, sectors: Amplitudes) -> None:
        self.noise, self.overlaps = self.noise[sectors], self.overlaps[sectors]
        self._velocity, self._run = self._velocity[sectors], self._run[sectors]


def _overlaps(recovery: Amplitudes, noise: Amplitudes) -> Amplitudes:
    overlaps: Amplitudes = by_operator(recovery) @ adjoint(by_operator(noise))
    return overlaps


def _mixed(overlaps: Amplitudes, noise: Amplitudes) -> Amplitudes:
    """Return J R, from the overlaps of R."""
    mixed: Amplitudes = overlaps @ by_operator(noise)
    return mixed.reshape(*overlaps.shape[:3], *noise.shape[3:])


def _improved(overlaps: Amplitudes, noise: Amplitudes) -> Amplitudes:
    return polar_part(_mixed(overlaps, noise))
