"""The last resort for a shot that floats cannot weigh: the same sweep in long decimals.

The formulas are those of `numba_kernels.free_fermion`, here on a full antisymmetric matrix.
"""

import decimal
from decimal import Decimal
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.engines.free_fermion.contraction import Contraction
from numba_kernels.free_fermion.sweep import ENTRY_LIMIT, Step

Decimals: TypeAlias = NDArray[np.object_]

_ONE = Decimal(1)


def precise_sector_weights(
    contraction: Contraction, defects: BitArray, odds: FloatArray, *, digits: int
) -> FloatArray:
    """Return (sectors,) logs of Σ Π odds for the (vertices,) defects of one shot."""
    # Without traps, lost accuracy ends in a NaN or a disagreement, as it does in floats.
    context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
    with decimal.localcontext(context):
        exact_odds = np.array([+Decimal(x) for x in odds.tolist()])
        state = _swept(contraction, defects, exact_odds)
        ratios = _sum_over_chords(contraction, state, exact_odds[contraction.sweep.chords[:, 0]])
        return np.array([float(abs(state.weight * ratio).ln()) for ratio in ratios])


class _State:
    def __init__(self, defect: int) -> None:
        self.matrix: Decimals = np.full((1, 1), Decimal(0))
        self.reference = [defect]
        self.weight = _ONE

    def carry(self, leg: int, odds: Decimal, defect: int) -> None:
        if not odds:
            self.make_even(leg)
        if self.reference[leg]:
            self.weight *= odds
            odds = 1 / odds
        self.matrix[leg] *= odds
        self.matrix[:, leg] *= odds
        self.reference[leg] ^= defect

    def bridge(self, i: int, odds: Decimal) -> None:
        while abs(self.matrix[i : i + 2]).max() > ENTRY_LIMIT:
            self.flip(*divmod(int(np.argmax(self.matrix)), len(self.matrix)))
        u, v = self.matrix[i : i + 2].copy()
        growth = 1 + odds * u[i + 1]
        self.weight *= growth
        self.matrix += _wedge(v * (odds / growth), u)
        self._set_rows(i, (u + odds * v) / growth, i + 1, (v + odds * u) / growth)
        self._set_entry(i, i + 1, (u[i + 1] + odds) / growth)

    def flip(self, i: int, j: int) -> None:
        u, v = self.matrix[[i, j]]
        self.weight *= abs(u[j])
        self.matrix += _wedge(v / u[j], u)
        self._set_rows(i, v / u[j], j, u / u[j])
        self._set_entry(i, j, 1 / u[j])
        self.matrix = _antisymmetric(self.matrix)
        self.reference[i] ^= 1
        self.reference[j] ^= 1

    def split(self, leg: int) -> None:
        legs = np.insert(np.arange(len(self.matrix)), leg, leg)
        self.matrix = self.matrix[np.ix_(legs, legs)]
        self._set_entry(leg, leg + 1, _ONE)
        self.reference.insert(leg + 1, 0)

    def turn(self) -> None:
        self.matrix = _antisymmetric(np.roll(self.matrix, -1, axis=(0, 1)))
        self.reference.append(self.reference.pop(0))

    def close(self, leg: int) -> None:
        self.make_even(leg)
        self.matrix = np.delete(np.delete(self.matrix, leg, axis=0), leg, axis=1)
        del self.reference[leg]

    def make_even(self, leg: int) -> None:
        if self.reference[leg]:
            self.flip(leg, int(np.argmax(abs(self.matrix[leg]))))

    def _set_rows(self, i: int, first: Decimals, j: int, second: Decimals) -> None:
        for leg, row in ((i, first), (j, second)):
            self.matrix[leg], self.matrix[:, leg] = row, -row
            self.matrix[leg, leg] = Decimal(0)

    def _set_entry(self, i: int, j: int, value: Decimal) -> None:
        self.matrix[i, j], self.matrix[j, i] = value, -value


def _antisymmetric(matrix: Decimals) -> Decimals:
    """Return the antisymmetric matrix with these magnitudes, positive above its diagonal."""
    upper = np.triu(abs(matrix), 1)
    return np.asarray(upper - upper.T)


def _wedge(v: Decimals, u: Decimals) -> Decimals:
    product = np.outer(v, u)
    return np.asarray(product - product.T)


def _swept(contraction: Contraction, defects: BitArray, odds: Decimals) -> _State:
    (_, _, _, root), *steps = contraction.sweep.steps.tolist()
    state = _State(int(defects[root]))
    for kind, leg, edge, vertex in steps:
        if kind == Step.CARRY:
            state.carry(leg, odds[edge], int(defects[vertex]))
        elif kind == Step.SPLIT:
            state.split(leg)
        elif kind == Step.CLOSE:
            state.close(leg)
        elif kind == Step.TURN:
            state.turn()
        elif kind != Step.TILT:
            state.bridge(leg, odds[edge])
    return state


def _sum_over_chords(contraction: Contraction, state: _State, odds: Decimals) -> Decimals:
    if not contraction.signed:
        ratios = np.array([_ONE, *state.matrix[:1, 1:].ravel()])
        used = odds.size and state.reference[0]
        return np.asarray(ratios[:: -1 if used else 1] * np.array([_ONE, *odds]))
    legs = contraction.legs
    odd = np.array(state.reference)[legs]
    passing = np.tri(len(legs), k=-1, dtype=bool) != (legs < legs[:, None])
    signs = (1 - passing @ odd % 2 * 2).astype(object)
    ordered = state.matrix[np.ix_(legs, legs)] * np.outer(signs, signs)
    choices = contraction.sectors.signs.astype(int)
    sums = [_pfaffian(_with_chords(ordered, odd, choice * odds)) for choice in choices]
    return np.asarray(np.vectorize(Decimal)(contraction.sectors.transform) @ np.array(sums))


def _with_chords(ordered: Decimals, odd: IntArray, odds: Decimals) -> Decimals:
    matrix, spare = ordered.copy(), []
    for first, chord in zip(range(0, len(matrix), 2), odds, strict=True):
        keep, flip = (chord, _ONE) if odd[first] else (_ONE, chord)
        differ, between = odd[first] != odd[first + 1], matrix[first, first + 1]
        for rows in (matrix, matrix.T):
            rows[first] = flip * rows[first] + (keep * rows[first + 1] if differ else 0)
        if differ:
            spare.append(first + 1)
        else:
            matrix[first, first + 1] = flip * between + keep
            matrix[first + 1, first] = -matrix[first, first + 1]
        matrix[first, first] = Decimal(0)
    matrix[spare], matrix[:, spare] = Decimal(0), Decimal(0)
    matrix[np.ix_(spare, spare)] = _antisymmetric(np.full((len(spare), len(spare)), _ONE))
    return matrix


def _pfaffian(matrix: Decimals) -> Decimal:
    product = _ONE
    while len(matrix) and product:
        partner = int(np.argmax(abs(matrix[0])))
        u, v = matrix[0], matrix[partner]
        product *= u[partner] if partner % 2 else -u[partner]
        rest = np.delete(np.arange(len(matrix)), [0, partner])
        matrix = matrix[np.ix_(rest, rest)] + _wedge(v[rest] / u[partner], u[rest])
    return product
