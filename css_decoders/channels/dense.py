"""The encoded noise as one dense sector: any code, any channel on each qubit."""

import numpy as np

from css_decoders.channels.basis import SyndromeBasis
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
