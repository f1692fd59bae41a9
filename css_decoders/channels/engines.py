"""The encoded noise as sectors, by either engine.

`dense` makes one sector, for any code and any channel on each qubit. `blocks` makes one for each Z
syndrome of a CSS code. It needs each Kraus operator to be diagonal or antidiagonal, as for damping
and Pauli noise. A product of them is then X^σ times a diagonal matrix. The flips σ fix the Z
syndrome and the class ℓ, and logical state k lands in the coset k ⊕ ℓ of the X stabilisers.
"""

import numpy as np

from css_decoders.arrays import IntArray
from css_decoders.channels.basis import CssBasis, SyndromeBasis
from css_decoders.channels.sectors import Amplitudes, Sectors, shortened


def dense_sectors(
    codewords: Amplitudes, channels: list[Amplitudes], basis: SyndromeBasis | None
) -> Sectors:
    """Return the operators K V, in the syndrome basis if there is one.

    `codewords` is (gauge states, d, 2^n). A gauge starts maximally mixed, so each of its states
    acts as one more Kraus operator.
    """
    gauge, dimension, size = codewords.shape
    operators = codewords[None, None] / np.sqrt(gauge)
    for qubit, channel in enumerate(channels):
        around_qubit = operators.reshape(-1, 2, size >> (qubit + 1))
        applied = np.einsum("eab,ibj->eiaj", channel, around_qubit, optimize=True)
        operators = shortened(applied.reshape(1, 1, -1, dimension, size))
    if basis is not None:
        operators = basis.from_physical(operators)
    return Sectors(operators, np.arange(size)[None, None])


def keeps_blocks(channel: Amplitudes) -> bool:
    """Return whether each Kraus operator is diagonal or antidiagonal."""
    return not _kept_and_flipped(channel).any(axis=2).all(axis=0).any()


def flip_amplitudes(channel: Amplitudes) -> Amplitudes:
    """Return the amplitudes by (flip or not, operator of that kind, input bit)."""
    kinds = [kind[kind.any(axis=1)] for kind in _kept_and_flipped(channel)]
    count = max(len(kind) for kind in kinds)
    return np.stack([np.pad(kind, [(0, count - len(kind)), (0, 0)]) for kind in kinds])


def block_sectors(basis: CssBasis, tables: list[Amplitudes], syndromes: IntArray) -> Sectors:
    """Return the sectors of some Z syndromes, from each qubit's flip_amplitudes."""
    _, dimension, size = basis.shape
    transformed = _diagonals(basis, tables, syndromes) @ (basis.fourier / np.sqrt(size))
    operators = transformed.reshape(len(syndromes), dimension, size, -1, dimension, size)
    # The stabiliser part of σ shifts the coset, which in the syndrome basis is a sign.
    operators *= np.sign(basis.fourier)[:, None, None, :]
    positions = syndromes[:, None] * (dimension * size) + np.arange(dimension * size)
    return Sectors(
        shortened(operators.reshape(len(syndromes), dimension, -1, dimension, size)),
        positions.reshape(-1, dimension, size),
    )


def _diagonals(basis: CssBasis, tables: list[Amplitudes], syndromes: IntArray) -> Amplitudes:
    """Return each product's diagonal part on the codewords, in a row for each logical state."""
    flips, codewords = basis.states[syndromes].ravel(), basis.states[0].ravel()
    products = np.ones((len(flips), 1, len(codewords)))
    for qubit, table in enumerate(tables):
        factors = table[:, :, basis.bits(codewords, qubit)][basis.bits(flips, qubit)]
        products = (products[:, :, None] * factors[:, None]).reshape(len(flips), -1, len(codewords))
    return products.reshape(-1, basis.shape[2])


def _kept_and_flipped(channel: Amplitudes) -> Amplitudes:
    return np.stack([channel[:, [0, 1], [0, 1]], channel[:, [1, 0], [0, 1]]])
