"""From files to a code: find each file's format, and put the matrices together."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from lattices import gf2
from lattices.arrays import SparseArray
from lattices.files import alist, json_codes, matrix_market, numpy_arrays, paulis, tables
from lattices.files.assembly import assemble
from lattices.files.contents import UNNAMED, Contents, by_role
from lattices.files.text import FilePath, decode_text, opened_bytes, split_lines
from lattices.stabilizer_code import StabilizerCode

AlistOrder = Literal["columns", "rows"] | None


def load(
    path: FilePath | None,
    hz_path: FilePath | None = None,
    *,
    alist_order: AlistOrder = None,
    symplectic: bool = False,
) -> StabilizerCode:
    """Read a code from one file, or from a file of X checks and a file of Z checks.

    The format is found from the contents: alist, MatrixMarket, .npy, .npz, text or CSV, JSON, or
    Pauli strings. `load(None, path)` reads a classical code as Z checks alone. `alist_order` says
    which lists come first in an alist file, for the rare one that makes sense both ways.
    `symplectic` says that a file's single matrix is the stabilisers [X|Z].

    The result is a `CSSCode` if each check is all X or all Z, of sign +1, with no gauge qubits.
    """
    if hz_path is None and path is not None:
        contents = _whole_code(path, alist_order, symplectic=symplectic)
    elif symplectic:
        raise ValueError("A symplectic matrix [X|Z] is a whole code. Give it as the only file.")
    else:
        paths = {role: file for role, file in (("hx", path), ("hz", hz_path)) if file is not None}
        contents = Contents(_check_matrices(paths, alist_order))
    files = [file for file in (path, hz_path) if file is not None]
    contents.labels.setdefault("name", _name_of(files))
    with _named(*files):
        return assemble(contents)


def load_matrix(path: FilePath, *, alist_order: AlistOrder = None) -> SparseArray:
    """Read a file that holds one binary matrix, as a uint8 `scipy.sparse.csr_array`."""
    return _check_matrices({UNNAMED: path}, alist_order)[UNNAMED]


@contextmanager
def _named(*files: FilePath) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{' and '.join(map(str, files))}: {error}") from None


def _read(path: FilePath) -> Contents:
    with opened_bytes(path) as data:
        if Path(path).suffix in (".stim", ".dem"):
            raise ValueError("This is a Stim file, not a code. Give it as --circuit or --dem.")
        if data.startswith(numpy_arrays.NPY_MAGIC):
            return numpy_arrays.parse_npy(data)
        if data.startswith(numpy_arrays.NPZ_MAGIC):
            return numpy_arrays.parse_npz(data)
        text = decode_text(data)
        if (document := json_codes.json_in(text)) is not None:
            return json_codes.parse_json(document)
        lines = split_lines(text)
        if matrix_market.looks_like_matrix_market(lines):
            return matrix_market.parse_matrix_market(lines)
        if Path(path).suffix.lower() == ".alist" or alist.looks_like_alist(lines):
            return alist.parse_alist(lines)
        if paulis.looks_like_paulis(lines):
            return paulis.parse_paulis(lines)
        return tables.parse_table(lines)


def _whole_code(path: FilePath, order: AlistOrder, *, symplectic: bool) -> Contents:
    contents = _read(path)
    roles = contents.matrices.keys()
    if symplectic and list(roles) == [UNNAMED]:
        matrix = contents.matrices[UNNAMED]
        # A code has fewer stabilisers than [X|Z] has columns.
        by_rows = order == "rows" if order else matrix.shape[0] > matrix.shape[1]
        rows = matrix.T.tocsr() if contents.transposable and by_rows else matrix
        with _named(path):
            return Contents(by_role({"stabilizers": rows}))
    if UNNAMED in roles or not (
        {"hx", "hz"} <= roles or roles & {"stabilizers", "gauge", "gx", "gz"}
    ):
        held = " and ".join(
            f"{role} ({matrix.shape[0]} x {matrix.shape[1]})"
            for role, matrix in contents.matrices.items()
        )
        raise ValueError(
            f"{path} holds {held}, but a code needs both hx and hz. Give two files, as in "
            "--hx A --hz B or load(A, B); the same file twice if the checks are alike; or only "
            "--hz B, which is load(None, B), for a classical code. If it is the stabilisers "
            "[X|Z], add --symplectic, which is symplectic=True."
        )
    return contents


def _check_matrices(paths: dict[str, FilePath], order: AlistOrder) -> dict[str, SparseArray]:
    """Read one matrix from each file, with those from alist files the right way round."""
    if order not in ("columns", "rows", None):
        raise ValueError(f"The alist order is {order!r}. Give 'columns' or 'rows'.")
    if not paths:
        raise ValueError("No file was given. Pass the path of a code, or of its Z checks.")
    columns_first, rows_first = {}, {}
    for role, path in paths.items():
        contents = _read(path)
        columns_first[role] = matrix = _matrix_for(role, contents, path)
        rows_first[role] = matrix.T.tocsr() if contents.transposable else matrix
    if order is None and any(rows_first[role] is not columns_first[role] for role in paths):
        order = _alist_order(list(columns_first.values()), list(rows_first.values()))
    return rows_first if order == "rows" else columns_first


def _matrix_for(role: str, contents: Contents, path: FilePath) -> SparseArray:
    held = list(contents.matrices)
    if len(held) == 1 and UNNAMED in (role, *held):
        return contents.matrices[held[0]]
    if {"gauge", "gx", "gz"} & set(held):
        raise ValueError(
            f"{path} holds a subsystem code, whose gauge group would be lost. Give it as a whole "
            "code, with --code or load(path)."
        )
    if role in held and UNNAMED not in held:
        return contents.matrices[role]
    wanted = "a single matrix" if role == UNNAMED else role
    raise ValueError(
        f"{path} holds {' and '.join(held)}, but {wanted} was expected there. Give the X checks "
        "first and the Z checks second, or a whole code in one file."
    )


def _alist_order(columns_first: list[SparseArray], rows_first: list[SparseArray]) -> AlistOrder:
    """Take the reading that makes a code, or else the one whose fault is worth reporting."""
    standard, transposed = _sense(columns_first), _sense(rows_first)
    if standard != transposed:
        return "columns" if standard > transposed else "rows"
    is_wide = all(matrix.shape[0] < matrix.shape[1] for matrix in columns_first)
    pairs = zip(columns_first, rows_first, strict=True)
    if is_wide or all(a.shape == b.shape and not (a != b).nnz for a, b in pairs):
        return "columns"
    if not all(standard):
        return "rows"
    raise ValueError(
        "The alist input makes a code both ways round, with "
        f"{columns_first[0].shape[1]} qubits if columns are listed first and "
        f"{rows_first[0].shape[1]} if rows are. Say which, with --alist-order columns or rows "
        "(alist_order in Python)."
    )


def _sense(checks: list[SparseArray]) -> tuple[bool, bool, bool]:
    """Return whether check matrices have one width, commute too, and also encode something."""
    n = checks[0].shape[1]
    fit = checks[-1].shape[1] == n
    commute = fit and (len(checks) == 1 or gf2.overlaps(*checks).nnz == 0)
    return fit, commute, commute and sum(map(gf2.rank, checks)) < n


def _name_of(files: list[FilePath]) -> str:
    """Name a code after its file, or after what the names of its two files share."""
    stems = [Path(file).stem for file in files]
    if len(set(stems)) == 1:
        return stems[0]
    shared = os.path.commonprefix(stems)  # noqa: RUF071  These are names, not paths.
    return re.sub(r"[-_. ]*[hHQ]?_?$", "", shared) or stems[0]
