"""The recoveries that have a closed form: Petz, its rotations, and Schumacher-Westmoreland."""

import numpy as np

from css_decoders.channels.sector_recovery import OnSupport, SectorRecovery, polar_part
from css_decoders.channels.sectors import (
    Amplitudes,
    adjoint,
    by_operator,
    cosets,
    gram,
    orthogonalised,
)


def petz(noise: Amplitudes) -> SectorRecovery:
    """R = A† E(Π)^(−1/2)."""
    eigenbasis = OnSupport.of(noise)
    return eigenbasis.recovery(eigenbasis.scaled(-0.5))


def rotated_petz(noise: Amplitudes, rotation: float) -> SectorRecovery:
    """R = A† E(Π)^(−1/2 + it), with t the rotation."""
    eigenbasis = OnSupport.of(noise)
    return eigenbasis.recovery(eigenbasis.scaled(-0.5 - 1j * rotation))


def twirled_petz(noise: Amplitudes) -> SectorRecovery:
    """The average of the Petz maps rotated by t/2, with density (π/2) / (cosh πt + 1).

    Between eigenvectors of E(Π) with eigenvalues a and b, the average multiplies the Choi matrix
    of the Petz map by x / sinh x, where x = ½ ln(a/b).
    """
    sectors, classes, _, dimension, _ = noise.shape
    eigenbasis = OnSupport.of(noise)
    logs = np.log(np.where(eigenbasis.values > 0, eigenbasis.values, 1))
    logs = logs[:, cosets(classes, dimension)].reshape(sectors, classes, -1)
    x = np.maximum(np.abs(logs[..., :, None] - logs[..., None, :]), 1e-100)
    weights, vectors = np.linalg.eigh(gram(by_operator(eigenbasis.scaled(-0.5))) * (x / np.sinh(x)))
    rows = np.sqrt(np.maximum(weights, 0))[..., None] * adjoint(vectors)
    return eigenbasis.recovery(rows.reshape(*rows.shape[:3], dimension, -1))


def schumacher_westmoreland(noise: Amplitudes) -> SectorRecovery:
    """The isometry of Uhlmann's theorem between purifications of ρ_RE and ρ_R ⊗ ρ_E.

    In the eigenbasis of ρ_E, the overlap matrix M of the two purifications stacks the operators
    ‖A‖ A†. The isometry is the polar part of M.
    """
    operators, norms = orthogonalised(noise)
    eigenbasis = OnSupport.of(operators)
    return eigenbasis.recovery(polar_part(eigenbasis.operators * norms[..., None, None]))
