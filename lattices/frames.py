"""The Clifford gate on each qubit that makes a code CSS, or as near to CSS as it can be.

A frame is an (n, 4) array. Row q lists the Paulis of qubit q, numbered x + 2z, that take the parts
of I, X, Z and Y. In the frame of the XZZX code, say, its checks are the rotated surface code's.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lattices.arrays import IntArray, SparseArray, ones_at
from lattices.symplectic import LETTERS, halves, letters_of, stacked

_X, _Z = 1, 2


def plain_frame(qubits: int) -> IntArray:
    """Return the read-only frame in which every Pauli is itself."""
    return np.broadcast_to(np.arange(4), (qubits, 4))


def into_frame(rows: SparseArray, frame: IntArray) -> SparseArray:
    """Return operators [x|z] with each Pauli replaced by the one whose part it takes."""
    return out_of_frame(rows, np.argsort(frame, axis=1))


def out_of_frame(rows: SparseArray, frame: IntArray) -> SparseArray:
    """Invert `into_frame`."""
    entries = letters_of(sparse.csr_array(rows))
    paulis = frame[entries.col, entries.data]
    has_x, has_z = paulis & _X > 0, paulis & _Z > 0
    return ones_at(
        np.concatenate([entries.row[has_x], entries.row[has_z]]),
        np.concatenate([entries.col[has_x], entries.col[has_z] + len(frame)]),
        rows.shape,
    )


def types_in_frame(rows: SparseArray, frame: IntArray) -> NDArray[np.str_]:
    """Return "X" or "Z" for each operator that has only that in the frame, or else "Y" or "I"."""
    x, z = (part.sum(axis=1) > 0 for part in halves(into_frame(rows, frame)))
    return np.asarray(np.array([*LETTERS])[x + 2 * z])


def find_frame(checks: SparseArray, others: SparseArray, *, x_like: int | None) -> IntArray:
    """Return the frame in which every operator has only X or only Z, if there is one.

    On each qubit, X and Z go to the two Paulis that the checks use most. Those are also the two
    errors that flip the fewest checks, which is what matching needs. The other operators settle
    ties. Row `x_like` of them gets X rather than Z.
    """
    uses = (_uses(checks) * (others.shape[0] + 1) + _uses(others))[:, 1:]
    pair = np.sort(np.argsort(-uses, axis=1, kind="stable")[:, :2], axis=1) + 1
    frame = np.column_stack([np.zeros(len(pair), np.int64), pair, pair[:, 0] ^ pair[:, 1]])
    operators = letters_of(into_frame(stacked(others, checks), frame))
    exchanged = _exchanges(operators, usual=pair[:, 0] == _X, x_like=x_like)
    frame[exchanged] = frame[exchanged][:, [0, _Z, _X, 3]]
    return frame


def _uses(rows: SparseArray) -> IntArray:
    """Return the (n, 4) number of rows that have each Pauli on each qubit."""
    entries = letters_of(rows)
    places = 4 * entries.col.astype(np.int64) + entries.data
    return np.bincount(places, minlength=4 * entries.shape[1]).reshape(-1, 4)


def _exchanges(operators: SparseArray, *, usual: IntArray, x_like: int | None) -> IntArray:
    """Return the qubits on which to exchange X and Z so that no operator has both.

    This is a two-colouring. Node 2v + b says that qubit v is exchanged (b = 1) or not, or that
    operator v − n is of type Z (b = 1) or X. Each letter joins the statements that go together.
    """
    rows, n = operators.shape
    qubit, row = 2 * operators.col, 2 * (n + operators.row) + (operators.data == _Z)
    links = ones_at(np.append(qubit, qubit + 1), np.append(row, row ^ 1), (2 * (n + rows),) * 2)
    count, labels = connected_components(links, directed=False)
    choices = labels.reshape(-1, 2)
    # Either colouring would do. Take the one that leaves most qubits as they are.
    votes = np.bincount(choices[np.arange(n), 1 - usual], minlength=count)
    if x_like is not None:
        votes[choices[n + x_like, 0]] += n + 1
    kept, exchanged = (votes * count - np.arange(count))[choices[:n].T]
    return np.flatnonzero(exchanged > kept)
