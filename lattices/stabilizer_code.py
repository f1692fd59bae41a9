"""A stabiliser code or a subsystem code: its checks, gauge group and logical operators."""

from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from lattices import gf2
from lattices.arrays import BitArray, BoolArray, FloatArray, IntArray, SparseArray, read_only
from lattices.frames import find_frame, into_frame, out_of_frame
from lattices.logicals import checked_logicals, symplectic_logicals
from lattices.symplectic import (
    PaulisLike,
    anticommuting,
    centre,
    stacked,
    swapped,
    symplectic_rows,
)


class StabilizerCode:
    """The code stabilised by any commuting Pauli operators, perhaps with gauge qubits.

    Operators are Pauli strings, such as "XZZXI" or "-XX__", or the rows of a binary symplectic
    matrix [X|Z], dense or sparse. The syndrome has one bit for each stabiliser, in the order
    given; they may be redundant. Observable i says whether the error applied `logicals[i]`.

    >>> StabilizerCode(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"])
    <StabilizerCode [[5, 1]]>
    >>> StabilizerCode(gauge=["XXII", "IIXX", "ZIZI", "IZIZ"])
    <StabilizerCode [[4, 1]] with 1 gauge qubit>

    Args:
        stabilizers: the checks. If left out, they are found as the centre of the gauge group.
        gauge: operators that, with the stabilisers, generate the gauge group of a subsystem code.
        logicals: an X and a Z for each logical qubit, each X before its Z. They are found if left
            out. If there are fewer than the stabilisers allow, the rest are gauge qubits.
        signs: ±1 for each stabiliser, by which it is multiplied.
        name, distance, coordinates: labels, as for `CSSCode`, which is a subclass.

    Attributes:
        n, k, gauge_qubits: the numbers of physical, logical and gauge qubits.
        checks, gauge: (rows, 2n) uint8 `scipy.sparse.csr_array`s [X|Z].
        signs: the (checks,) sign of each stabiliser. Pauli noise does not depend on them.
    """

    _CACHES: ClassVar[tuple[str, ...]] = ("_solver",)
    _CHECK_ORDER = "Give one bit for each row of code.checks, in that order."

    def __init__(
        self,
        stabilizers: PaulisLike | None = None,
        *,
        gauge: PaulisLike | None = None,
        logicals: PaulisLike | None = None,
        signs: ArrayLike | None = None,
        name: str | None = None,
        distance: int | None = None,
        coordinates: ArrayLike | None = None,
    ) -> None:
        given, written = _on_same_qubits(stabilizers=stabilizers, gauge=gauge, logicals=logicals)
        self.gauge: SparseArray = given["gauge"]
        self.checks: SparseArray = given["stabilizers"]
        if not self.checks.shape[0] and self.gauge.shape[0]:
            self.checks = centre(self.gauge)
            written = np.ones(self.checks.shape[0], np.int64)
        self.signs: NDArray[np.int8] = (written * _checked_signs(signs, len(written))).astype(
            np.int8
        )
        self._label(self.checks.shape[1] // 2, name, distance, coordinates)
        _check_commutation(self.checks, self.gauge)

        chosen = checked_logicals(given["logicals"], self.checks, self.gauge)
        others = stacked(chosen, self.gauge)
        self._frame = find_frame(self.checks, others, x_like=0 if len(chosen) else None)
        # In the frame a surface code is a graph, which takes linear time to reduce.
        checks, generators = (into_frame(rows, self._frame) for rows in (self.checks, self.gauge))
        self._logicals = chosen
        if not len(chosen):
            found = symplectic_logicals(checks, stacked(checks, generators))
            self._logicals = out_of_frame(found, self._frame).toarray()
        self.k: int = len(self._logicals) // 2
        self.gauge_qubits: int = self.n - gf2.rank(checks) - self.k

    def _label(
        self, qubits: int, name: str | None, distance: int | None, coordinates: ArrayLike | None
    ) -> None:
        self.n: int = int(qubits)
        self.name = name
        self.distance = _checked_distance(distance)
        self._coordinates = _checked_coordinates(coordinates, self.n)

    @property
    def logicals(self) -> BitArray:
        """The read-only (2k, 2n) uint8 [X|Z] of the logical X₁ to X_k, and then Z₁ to Z_k."""
        return read_only(self._logicals)

    @property
    def frame(self) -> IntArray:
        """The (n, 4) Paulis of each qubit, numbered x + 2z, that take the parts of I, X, Z and Y.

        If a Clifford gate on each qubit makes every generator all X or all Z, this is that gate.
        """
        return read_only(self._frame)

    @property
    def coordinates(self) -> FloatArray | None:
        return None if self._coordinates is None else read_only(self._coordinates)

    def pauli_with(self, syndromes: ArrayLike, observables: ArrayLike) -> tuple[BitArray, BitArray]:
        """Return (shots, n) uint8 arrays ex and ez for a Pauli X^ex Z^ez with the given effect.

        `syndromes` is (shots, checks) bits, and `observables` is (shots, 2k) bits. They fix the
        Pauli up to a stabiliser or a gauge operator; it need not have the least weight.
        """
        checks = _checked_shots(syndromes, "syndromes", len(self.signs))
        flips = _checked_shots(observables, "observables", 2 * self.k)
        if len(checks) != len(flips):
            raise ValueError(
                f"There are {len(checks)} syndromes but {len(flips)} rows of observables. "
                "Give one of each for every shot."
            )
        paulis, exists = self._matching(checks)
        if not exists.all():
            raise ValueError(
                f"No Pauli has the syndrome of shot {np.argmin(exists)}: its redundant checks "
                f"contradict each other. {self._CHECK_ORDER}"
            )
        logicals = sparse.csr_array(self.logicals)
        applied = np.roll(paulis @ swapped(logicals).T, self.k, axis=1)
        paulis ^= (((flips ^ applied) & 1) @ logicals) & 1
        return paulis[:, : self.n], paulis[:, self.n :]

    def _matching(self, syndromes: BitArray) -> tuple[BitArray, BoolArray]:
        """Return (shots, 2n) Paulis with the syndromes, and whether each exists."""
        paulis, exists = self._solver.solve(syndromes)
        return out_of_frame(paulis, self._frame).toarray(), exists

    @cached_property
    def _solver(self) -> gf2.Solver:
        return gf2.Solver(swapped(into_frame(self.checks, self._frame)))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in self._CACHES}

    def __repr__(self) -> str:
        name = f"{self.name} " if self.name else ""
        parameters = ", ".join(str(p) for p in (self.n, self.k, self.distance) if p is not None)
        count = self.gauge_qubits
        gauge = f" with {count} gauge qubit{'s' * (count > 1)}" if count else ""
        return f"<{type(self).__name__} {name}[[{parameters}]]{gauge}>"


def _on_same_qubits(**given: PaulisLike | None) -> tuple[dict[str, SparseArray], IntArray]:
    """Return each set of operators as sparse [X|Z], and the signs of the stabilisers."""
    read = {
        name: symplectic_rows([] if rows is None else rows, name) for name, rows in given.items()
    }
    widths = {name: rows.shape[1] for name, (rows, _) in read.items() if rows.shape[1]}
    if not widths:
        raise ValueError("There are no operators, so no qubits. Give stabilizers or gauge.")
    if len(set(widths.values())) > 1:
        counts = ", ".join(f"{name} on {width // 2}" for name, width in widths.items())
        raise ValueError(
            f"The operators act on different numbers of qubits: {counts}. Give each a letter, or "
            "two columns, for every qubit."
        )
    empty = sparse.csr_array((0, max(widths.values())), dtype=np.uint8)
    matrices = {name: rows if name in widths else empty for name, (rows, _) in read.items()}
    return matrices, read["stabilizers"][1][: matrices["stabilizers"].shape[0]]


def _check_commutation(checks: SparseArray, gauge: SparseArray) -> None:
    for first, second in zip(*anticommuting(checks, checks).nonzero(), strict=True):
        raise ValueError(
            f"Stabilisers {first} and {second}, counting from 0, do not commute. If these generate "
            "the gauge group of a subsystem code, list them under `gauge`."
        )
    for check, generator in zip(*anticommuting(checks, gauge).nonzero(), strict=True):
        raise ValueError(
            f"Stabiliser {check} and gauge generator {generator}, counting from 0, do not commute. "
            "Correct them, or leave out the stabilisers to have them found."
        )


def _checked_signs(signs: ArrayLike | None, checks: int) -> IntArray:
    array = np.ones(checks) if signs is None else np.asarray(signs)
    if array.shape != (checks,) or not np.isin(array, (1, -1)).all():
        raise ValueError(f"The signs are {signs!r}. Give 1 or -1 for each of {checks} stabilisers.")
    return array.astype(np.int64)


def _checked_distance(distance: object) -> int | None:
    if distance is None:
        return None
    if not isinstance(distance, Integral) or int(distance) < 1:
        raise ValueError(f"The distance is {distance!r}. Give a whole number from 1, or None.")
    return int(distance)


def _checked_coordinates(coordinates: ArrayLike | None, qubits: int) -> FloatArray | None:
    if coordinates is None:
        return None
    points = np.asarray(coordinates)
    if (
        points.shape != (qubits, 2)
        or points.dtype.kind not in "uif"
        or not np.isfinite(points).all()
    ):
        raise ValueError(
            f"The coordinates have shape {points.shape} and type {points.dtype}. Give a finite "
            f"(x, y) for each of the {qubits} qubits."
        )
    return points.astype(np.float64)


def _checked_shots(shots: ArrayLike, name: str, width: int) -> BitArray:
    array = np.asarray(shots)
    if array.ndim != 2 or array.shape[1] != width:
        raise ValueError(f"The {name} have shape {array.shape}. Give shape (shots, {width}).")
    if ((array != 0) & (array != 1)).any():
        raise ValueError(f"The {name} are not binary. Give only zeros and ones.")
    return array.astype(np.uint8, copy=False)
