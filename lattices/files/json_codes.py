"""JSON: a matrix, a list of Pauli strings, or an object with the checks under usual names."""

import json
import re
from typing import Any

import numpy as np
from scipy import sparse

from lattices.arrays import SparseArray, ones_at, sparse_bits
from lattices.files.contents import (
    GROUPS,
    UNNAMED,
    Contents,
    by_role,
    check_claimed_shape,
    group_named,
    refuse_unread_gauge,
    role_named,
)
from lattices.files.paulis import read_paulis

# The qec package writes this for what it has not computed.
_UNKNOWN = "?"
_SYNONYMS = {
    "d": "distance",
    "code_distance": "distance",
    "physical_qubit_count": "n",
    "logical_qubit_count": "k",
}


def json_in(text: str) -> Any:
    """Return the JSON object or list in a text, or None if it is in another format."""
    # Braces around digits are a table. Only an object can stand below a title.
    start = re.search(r'^[ \t]*\{\s*["\'}]', text, re.MULTILINE)
    is_list = text.lstrip().startswith("[")
    if not start and not is_list:
        return None
    try:
        return json.loads(
            text[start.start() :] if start and not is_list else text, parse_float=_number
        )
    except RecursionError:
        raise ValueError("The JSON nests too deeply to be a code.") from None
    except json.JSONDecodeError as error:
        if is_list and not start and text.count("[") == text.count("]"):
            return None
        raise ValueError(f"The JSON is damaged or cut short: {error}.") from None


def parse_json(document: Any) -> Contents:
    """Read a parsed document. Rows of an object are dense, or list their qubits from 0."""
    if isinstance(document, list):
        if _are_strings(document):
            return read_paulis({"stabilizers": document})
        return Contents({UNNAMED: sparse_bits(document)})
    fields = {
        key.lower(): value for key, value in document.items() if value not in (None, _UNKNOWN)
    }
    labels, found = _labels(fields), _by_role(fields)
    strings = read_paulis(
        {role: found.pop(role) for role in GROUPS.values() if _are_strings(found.get(role))}
    )
    matrices = {
        role: _from_csr(role, rows) for role, rows in found.items() if isinstance(rows, dict)
    }
    lists = {
        role: _checked_rows(role, rows) for role, rows in found.items() if role not in matrices
    }
    matrices |= {
        role: sparse_bits(lists.pop(role), role) for role in GROUPS.values() if role in lists
    }
    matrices |= _matrices(lists, labels.get("n"))
    return Contents(by_role(matrices) | strings.matrices, labels | strings.labels)


def _number(text: str) -> float:
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _labels(fields: dict[str, Any]) -> dict[str, Any]:
    kinds = {"name": str, "n": int, "k": int, "distance": int, "coordinates": list}
    stated = {key: fields[other] for other, key in _SYNONYMS.items() if other in fields} | fields
    return {key: stated[key] for key, kind in kinds.items() if type(stated.get(key)) is kind}


def _by_role(fields: dict[str, Any]) -> dict[str, Any]:
    """Return whatever stands under a key that names a role, or under its X and Z."""
    found = {}
    refuse_unread_gauge(key for key, value in fields.items() if isinstance(value, list | dict))
    for key, value in fields.items():
        # Under these two, only Pauli strings say that the code is not a classical one.
        vague = key in ("checks", "generators")
        group = "stabilizers" if vague else group_named(key)
        if role := role_named(key):
            found[role] = value
        elif group and isinstance(value, dict) and "indptr" not in value:
            refuse_unread_gauge(f"{key} {side}" for side in value)
            sides = {role_named(f"{group} {side}"): rows for side, rows in value.items()}
            found |= {role: rows for role, rows in sides.items() if role and rows is not None}
        elif group and isinstance(value, list | dict) and (_are_strings(value) or not vague):
            found[group] = value
    # A file may give its checks in two forms.
    if _are_strings(found.get("stabilizers")):
        found = {role: value for role, value in found.items() if role not in ("hx", "hz")}
    elif {"hx", "hz"} & found.keys():
        found.pop("stabilizers", None)
    if not found:
        raise ValueError(
            f"The JSON has the keys {list(fields)[:10]}, and no checks. Give them as hx and hz, "
            "as checks.X and checks.Z, or as Pauli strings under stabilizers."
        )
    return found


def _checked_rows(role: str, rows: Any) -> list[list[Any]]:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise ValueError(
            f"{role} is not a list of rows. Give a list of lists of numbers. Pauli strings go "
            "under stabilizers, gauge or logicals."
        )
    return rows


def _from_csr(role: str, fields: dict[str, Any]) -> SparseArray:
    """Read compressed sparse rows, as SciPy names their parts. Without `data`, entries are ones."""
    shape, indptr, indices = (_counts(fields.get(key)) for key in ("shape", "indptr", "indices"))
    data = fields.get("data", [1] * len(indices))
    if not (
        len(shape) == 2
        and len(indptr) == shape[0] + 1
        and (indptr[0], indptr[-1]) == (0, len(indices))
        and indptr == sorted(indptr)
        and max(indices, default=-1) < shape[1]
        and isinstance(data, list)
        and len(data) == len(indices)
        and all(entry in (0, 1) for entry in data)
    ):
        raise ValueError(
            f"{role} is not a sparse matrix in CSR form. Give its shape, its indices, and an "
            "indptr that rises from 0 to their number, all counting from 0."
        )
    check_claimed_shape(tuple(shape), len(indices))
    return sparse_bits(
        sparse.csr_array((np.array(data, np.uint8), indices, indptr), shape=shape), role
    )


def _counts(value: Any) -> list[int]:
    """Return a list of whole numbers from 0 as it is, and anything else as an empty list."""
    valid = isinstance(value, list) and all(type(item) is int and item >= 0 for item in value)
    return value if valid else []


def _matrices(found: dict[str, list[list[Any]]], n: int | None) -> dict[str, SparseArray]:
    """Tell dense rows from supports: a support never repeats a number."""
    rows = [row for matrix in found.values() for row in matrix]
    one_length = len({len(row) for row in rows}) == 1
    binary = all(entry in (0, 1) for row in rows for entry in row)
    repeats = any(row.count(0) > 1 or row.count(1) > 1 for row in rows)
    if not rows or repeats or (one_length and binary and len(rows[0]) == n == 1):
        return {role: sparse_bits(matrix, role) for role, matrix in found.items()}
    if one_length and binary and n in (None, len(rows[0])):
        raise ValueError(
            "These short rows could be bits or lists of qubits. Give Pauli strings instead."
        )
    first, n = _numbering([qubit for row in rows for qubit in row], n)
    return {role: _from_supports(role, matrix, first, n) for role, matrix in found.items()}


def _numbering(qubits: list[Any], n: int | None) -> tuple[int, int]:
    """Return the number of the first qubit, and how many there are."""
    for qubit in qubits:
        if type(qubit) is not int or qubit < 0:
            raise ValueError(f"{qubit!r} is not a qubit. List whole numbers from 0, or give bits.")
    low, high = min(qubits, default=0), max(qubits, default=0)
    if n is None and low > 0:
        raise ValueError(
            "No row lists qubit 0, so qubits might count from 0 or from 1. State their number, "
            'as in "n": 7.'
        )
    n = high + 1 if n is None else n
    check_claimed_shape((n,), len(qubits))
    first = int(low > 0 and high == n)
    if high - first >= n:
        raise ValueError(f"A row lists qubit {high}, but n is {n}. Count qubits from 0 to n - 1.")
    return first, n


def _from_supports(role: str, supports: list[list[int]], first: int, n: int) -> SparseArray:
    for index, support in enumerate(supports):
        if len(set(support)) < len(support):
            raise ValueError(f"Row {index} of {role} lists a qubit twice. List each once.")
    rows = [index for index, support in enumerate(supports) for _ in support]
    qubits = [qubit - first for support in supports for qubit in support]
    return ones_at(rows, qubits, (len(supports), n))


def _are_strings(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, str) for item in value)
