"""What the hardware knows about each shot: the rates of its faults, and what was erased."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from css_decoders.arrays import BoolArray, FloatArray
from css_decoders.noise.pauli import BitFlip, Depolarizing, IndependentXZ, PauliNoise, PhaseFlip
from css_decoders.problems.parts import is_product
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import site_of_fault

# Three rates that should sum to one can exceed it by this much through rounding.
_ROUNDING = 1e-12
_X, _Z = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class PriorForm:
    """What a plan must allow for. One plan serves all priors of one form, whatever their values.

    Attributes:
        faults: the faults that may occur, if all are independent. None if pairs are correlated.
        xz: whether a qubit's two faults are its X and Z, rather than those of the code's frame.
    """

    faults: tuple[int, ...] | None
    xz: bool = False


class Priors:
    """The `priors=` and `erased=` of a batch, as docs/tasks/priors.md describes them.

    The shapes are checked at once. The values are checked and expanded a few shots at a time.

    Args:
        rates, erased: one row for each shot, or one flat row for all shots.
        noise: for a code, the noise whose rate is meant by one rate for each qubit.
        first_shot: the number of the first shot, for messages.
    """

    def __init__(
        self,
        problem: DecodingProblem,
        shots: int,
        rates: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        *,
        noise: PauliNoise | None = None,
        first_shot: int = 0,
    ) -> None:
        self._problem, self._first_shot = problem, first_shot
        qubits, faults = problem.num_pairs, problem.num_faults
        shapes: dict[tuple[int, ...], str] = {(faults,): "each fault"}
        if qubits and not problem.num_singles:
            shapes = {
                (qubits,): "each qubit",
                (qubits, 2): "its independent X and Z",
                (faults,): "the same, flattened",
                (qubits, 3): "its px, py and pz",
            }
        self._rates = None if rates is None else _batch(rates, "priors", shots, shapes)
        sites: dict[tuple[int, ...], str] = {
            (qubits or faults,): "each qubit" if qubits else "each fault"
        }
        self._erased = None if erased is None else _batch(erased, "erased", shots, sites)
        # The px, py and pz that one rate for each qubit stands for, where they are correlated.
        self._shares: FloatArray | None = None

        given = self._independent_faults(noise)
        if given is None:
            self.form = PriorForm(None)
            return
        others = np.setdiff1d(np.arange(faults), given)
        if self._rates is not None and self._erased is None:
            others = others[:0]
        self._constant = problem.marginals[others] * (self._rates is None)
        self._copies = len(given) // max(_row_size(self._rates), 1)
        order = np.concatenate([given, others])
        self._sites = site_of_fault(problem)[order] - (problem.num_singles if qubits else 0)
        self.form = PriorForm(
            tuple(order.tolist()), xz=self._rates is not None and problem.frame is not None
        )

    def of(self, shots: slice) -> tuple[FloatArray, FloatArray]:
        """Return the (shots, singles) and (shots, pairs, 4) rates of the faults of the form."""
        count, first = shots.stop - shots.start, self._first_shot + shots.start
        rates = None if self._rates is None else _checked_rates(self._rates[shots], first)
        erased = None if self._erased is None else _checked_mask(self._erased[shots], first)
        if self.form.faults is None:
            tables = self._tables(rates, first)
            if erased is not None:
                tables = np.where(erased[..., None], 0.25, tables)
            return _repeated(self._problem.probabilities, count), tables
        blocks = [] if rates is None else [rates.reshape(count, -1)] * self._copies
        if self._constant.size or not blocks:
            blocks.append(_repeated(self._constant, count))
        singles = blocks[0] if len(blocks) == 1 else np.hstack(blocks)
        if erased is not None:
            singles = np.where(erased.take(self._sites, axis=1) & (self._sites >= 0), 0.5, singles)
        return singles, np.empty((count, 0, 4))

    def _independent_faults(self, noise: PauliNoise | None) -> NDArray[np.int64] | None:
        """Return the fault of each given rate, or None if the faults are not independent."""
        problem = self._problem
        if self._rates is None:
            return np.empty(0, np.int64) if is_product(problem.pair_probabilities).all() else None
        if _row_size(self._rates) == problem.num_faults:
            return np.arange(problem.num_faults)
        if self._rates.ndim == 3:
            return None
        x = 2 * np.arange(problem.num_pairs)
        if isinstance(noise, IndependentXZ) and np.array_equal(noise.px, noise.pz):
            return np.concatenate([x, x + 1])
        shares = _shares(noise, problem.num_pairs)
        for member, only in enumerate((_X, _Z)):
            if (shares == only).all():
                return x + member
        self._shares = shares
        return None

    def _tables(self, rates: FloatArray | None, first_shot: int) -> FloatArray:
        if rates is None:
            return self._problem.pair_probabilities
        paulis = rates if self._shares is None else rates[..., None] * self._shares
        px, py, pz = np.moveaxis(paulis, -1, 0)
        total = px + py + pz if self._shares is None else rates
        for shot, qubit in np.argwhere(total > 1 + _ROUNDING)[:1]:
            raise ValueError(
                f"Shot {first_shot + shot} has px + py + pz = {total[shot, qubit]:g} on qubit "
                f"{qubit}, but X, Y and Z exclude each other, so their sum is at most 1."
            )
        return self._problem.in_frame(np.stack([np.maximum(1 - total, 0), px, pz, py], axis=-1))


def _shares(noise: PauliNoise | None, qubits: int) -> FloatArray:
    """Return the (qubits, 3) shares of X, Y and Z in the errors of each qubit."""
    for kind, shares in ((BitFlip, _X), (PhaseFlip, _Z), (Depolarizing, (1 / 3,) * 3)):
        if isinstance(noise, kind):
            return np.tile(shares, (qubits, 1))
    rates = np.zeros((qubits, 3)) if noise is None else noise.probabilities(qubits)[:, [1, 3, 2]]
    if not rates.any() or (isinstance(noise, IndependentXZ) and rates[:, 1].any()):
        raise ValueError(
            "The decoder's noise does not say which errors one rate for each qubit stands for. "
            f"Give priors of shape (shots, {qubits}, 2) for independent X and Z, or (shots, "
            f"{qubits}, 3) for px, py and pz."
        )
    rates[~rates.any(axis=1)] = rates.sum(axis=0)
    return np.asarray(rates / rates.sum(axis=1, keepdims=True))


def _batch(
    values: ArrayLike, name: str, shots: int, shapes: dict[tuple[int, ...], str]
) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"The rows of `{name}` differ in length. Give each in full.") from None
    if array.dtype.kind not in "buif":
        raise ValueError(f"`{name}` has type {array.dtype}. Pass numbers from 0 to 1.")
    if array.ndim == 1 and array.shape in shapes:
        return _repeated(array, shots)
    if array.shape[1:] not in shapes:
        choices = "; ".join(f"{(shots, *shape)} for {words}" for shape, words in shapes.items())
        raise ValueError(
            f"`{name}` has shape {array.shape}, which does not fit shot 0. Give {choices}."
        )
    if len(array) != shots:
        raise ValueError(
            f"`{name}` has {len(array)} rows for {shots} shots, so shot {min(len(array), shots)} "
            "has no partner. Give one row for each shot."
        )
    return array


def _checked_rates(rates: NDArray[Any], first_shot: int) -> FloatArray:
    floats = rates.astype(np.float64, copy=False)
    # As integers, the floats from 0 to 1 come first, so one pass finds NaN and negatives too.
    if floats.view(np.uint64).max(initial=0) <= np.float64(1).view(np.uint64):
        return floats
    for shot, *place in np.argwhere(~((floats >= 0) & (floats <= 1)))[:1].tolist():
        raise ValueError(
            f"Shot {first_shot + shot} has the prior {rates[shot, *place]} at {place}, but a prior "
            "is a probability from 0 to 1. Turn a log-odds w into 1 / (1 + exp(w))."
        )
    return floats + 0.0


def _checked_mask(erased: NDArray[Any], first_shot: int) -> BoolArray:
    if erased.dtype != np.bool_:
        for shot, place in np.argwhere((erased != 0) & (erased != 1))[:1]:
            raise ValueError(
                f"Shot {first_shot + shot} has the value {erased[shot, place]} at [{place}] of "
                "`erased`, which is a mask of 0 and 1, not a list of indices or of rates."
            )
    return erased.astype(bool, copy=False)


def _repeated(row: NDArray[Any], shots: int) -> NDArray[Any]:
    return np.broadcast_to(row, (shots, *row.shape))


def _row_size(array: NDArray[Any] | None) -> int:
    return 0 if array is None else int(np.prod(array.shape[1:]))
