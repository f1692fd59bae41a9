"""Recoveries and codes as plain matrices in the computational basis."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from css_decoders.arrays import IntArray
from css_decoders.channels.cost import MEMORY_LIMIT, gigabytes
from css_decoders.channels.encoded_noise import EncodedNoise
from css_decoders.channels.encoding import Code, Encoding
from css_decoders.channels.recovery_builder import RecoveryBuilder, check_name, warn_of_gap
from css_decoders.channels.sector_recovery import failure_rates, with_completion
from css_decoders.channels.sectors import Amplitudes, cosets, orthogonalised
from css_decoders.errors import UnsupportedError
from css_decoders.noise.kraus import Noise
from lattices import CSSCode, StabilizerCode

_CHUNK_ENTRIES = 2**22


def encoding_isometry(code: StabilizerCode) -> Amplitudes:
    """Return the (2^n, 2^k) matrix V whose columns are the logical states; real for a CSSCode.

    Rows and columns are in the order of np.kron: qubit 0 is the most significant bit. Column j has
    the eigenvalues of the Z logicals that its bits say. With g gauge qubits there are 2^(k + g)
    columns, and the gauge qubits are the least significant.
    """
    word = 8 if isinstance(code, CSSCode) else 48
    _require_memory("The encoding", word * 2**code.n * (2 ** (code.k + code.gauge_qubits) + 3))
    encoding = Encoding(code)
    return encoding.to_given(encoding.basis.codewords().swapaxes(0, 1).reshape(-1, 2**code.n)).T


def recovery_operators(
    code: Code,
    noise: Noise,
    recovery: str = "petz",
    *,
    engine: str = "auto",
    petz_rotation: float = 1.0,
    max_iterations: int | None = None,
) -> Amplitudes:
    """Return a recovery's Kraus operators R, as an array (operators, d, 2^n) with Σ R†R = I.

    They decode to the logical space; V R returns to the code space, with V the code's isometry.
    The array is float64 if the operators are real, and otherwise complex128. The arguments are
    those of `recover`, with `noise` the noise that the recovery assumes.
    """
    check_name(recovery)
    encoded = EncodedNoise(code, noise, None, engine)
    encoded.require(recovery)
    require_room_for_operators(encoded)
    builder = RecoveryBuilder(encoded, petz_rotation=petz_rotation, max_iterations=max_iterations)
    parts, gap, failure_rate = [], 0.0, 0.0
    for batch, _ in encoded.batches():
        sectors = builder.seen_by(recovery, batch)
        built = builder.build(recovery, sectors)
        gap += built.gap or 0.0
        failure_rate += float(failure_rates(built, sectors.operators).sum())
        parts.append(_entries(with_completion(built), sectors.positions))
    warn_of_gap(recovery, gap, failure_rate)
    return _matrices(encoded, *map(np.concatenate, zip(*parts, strict=True)))


def save_operators(
    path: Path, code: StabilizerCode, noise: Noise, recoveries: Iterable[str], **settings: Any
) -> None:
    """Write the encoding and each recovery to a .npz file, one at a time to save memory."""
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        with archive.open("encoding.npy", "w") as member:
            np.save(member, encoding_isometry(code))
        for name in recoveries:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, recovery_operators(code, noise, name, **settings))


def require_room_for_operators(encoded: EncodedNoise) -> None:
    """Refuse if as many Kraus operators as the noise has would not fit in memory."""
    shape = encoded.shape
    count = max(shape.sectors * shape.classes * shape.count, 2**shape.qubits // shape.dimension)
    entries = count * shape.dimension * 2**shape.qubits
    _require_memory(
        "The Kraus operators",
        entries * (16 if shape.is_complex or encoded.has_complex_states else 8),
    )


def _entries(operators: Amplitudes, positions: IntArray) -> tuple[Amplitudes, IntArray]:
    """Return the (operators, d, size) entries of the nonzero Kraus operators, and their columns."""
    operators, norms = orthogonalised(operators)
    _, classes, _, dimension, _ = operators.shape
    sector, error_class, index = np.nonzero(norms)
    columns = positions[sector[:, None], cosets(classes, dimension)[error_class]]
    return operators[sector, error_class, index].conj(), columns


def _matrices(encoded: EncodedNoise, entries: Amplitudes, columns: IntArray) -> Amplitudes:
    shape = (len(entries), encoded.dimension, 2**encoded.qubits)
    dtype = np.result_type(entries, _on_qubits(encoded, np.zeros(shape[-1])))
    _require_memory("The Kraus operators", math.prod(shape) * dtype.itemsize)
    matrices = np.zeros(shape, dtype)
    np.put_along_axis(matrices, columns, entries, axis=2)
    for part in np.array_split(matrices, 1 + matrices.size // _CHUNK_ENTRIES):
        part[:] = _on_qubits(encoded, part)
    return matrices


def _on_qubits(encoded: EncodedNoise, bras: Amplitudes) -> Amplitudes:
    """Take the last axis from the engines' basis to the computational one."""
    if not isinstance(encoded.code, StabilizerCode):
        return bras
    return encoded.to_given(encoded.basis.to_physical(bras.conj())).conj()


def _require_memory(what: str, memory: int) -> None:
    if memory > MEMORY_LIMIT:
        raise UnsupportedError(
            f"{what} would need about {gigabytes(memory)} of memory as a dense array. Use a "
            "smaller code; `recover` finds failure rates without forming the array."
        )
