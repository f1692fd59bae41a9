"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is ever unpickled."""

import io
import math
import zlib
from tokenize import TokenError
from typing import IO, Any
from zipfile import BadZipFile, ZipFile

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy import sparse

from lattices.arrays import SparseArray, sparse_bits
from lattices.files.contents import (
    UNNAMED,
    Contents,
    by_role,
    check_claimed_shape,
    group_named,
    refuse_unread_gauge,
    role_named,
)

NPY_MAGIC = b"\x93NUMPY"
NPZ_MAGIC = b"PK\x03\x04"

_MAX_BYTES = 2**29


def parse_npy(data: bytes) -> Contents:
    """Read one dense matrix."""
    return Contents({UNNAMED: sparse_bits(_array(io.BytesIO(data), len(data)))})


def parse_npz(data: bytes) -> Contents:
    """Read one sparse matrix, one dense one, or dense ones with names such as hx and hz."""
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
            if {"format", "shape", "data"} <= set(names):
                members = {name: _member(archive, name) for name in names}
                return Contents({UNNAMED: _sparse_matrix(data, members)})
            roles = _roles(names)
            found = {
                role: sparse_bits(_member(archive, name), name) for role, name in roles.items()
            }
            return Contents(by_role(found))
    except (BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise ValueError(f"The archive is damaged ({error}). Save it again.") from None


def _roles(names: list[str]) -> dict[str, str]:
    refuse_unread_gauge(names)
    roles = {role: name for name in names if (role := role_named(name) or group_named(name))}
    if not roles and len(names) != 1:
        raise ValueError(
            f"The archive holds the arrays {names}, and none is named hx, hz or stabilizers. "
            "Save it with numpy.savez(path, hx=hx, hz=hz), or as text if it is a spreadsheet."
        )
    return roles or {UNNAMED: names[0]}


def _member(archive: ZipFile, name: str) -> NDArray[Any]:
    entry = archive.getinfo(f"{name}.npy")
    with archive.open(entry) as stream:
        return _array(stream, entry.file_size)


def _array(stream: IO[bytes], size: int) -> NDArray[Any]:
    """Read an array only once its header is known to be harmless and true."""
    first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    try:
        shape, _, dtype = read_header(stream)
    except (TokenError, SyntaxError, TypeError):
        raise ValueError("The array's header is damaged. Save it again.") from None
    if dtype.hasobject:
        raise ValueError(
            "The array holds pickled Python objects, which could run code and are never loaded. "
            "Save a numeric array, or use scipy.sparse.save_npz for a sparse one."
        )
    claimed = math.prod(shape) * dtype.itemsize
    if claimed > min(size - stream.tell(), _MAX_BYTES):
        cause = "the file is cut short" if claimed <= _MAX_BYTES else "that is too large"
        raise ValueError(
            f"The header claims shape {shape}, or {claimed:,} bytes, but {cause}. Save it again, "
            "with scipy.sparse.save_npz if it is large."
        )
    if not claimed:
        check_claimed_shape(shape, 0)
    stream.seek(0)
    return np.asarray(npy.read_array(stream, allow_pickle=False))


def _sparse_matrix(data: bytes, members: dict[str, NDArray[Any]]) -> SparseArray:
    try:
        check_claimed_shape(tuple(members["shape"].tolist()), members["data"].size)
        matrix = sparse.load_npz(io.BytesIO(data))
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"The sparse matrix is damaged ({error}). Save it again.") from None
    # SciPy would otherwise follow a compressed format's indices out of bounds.
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return sparse_bits(matrix)
