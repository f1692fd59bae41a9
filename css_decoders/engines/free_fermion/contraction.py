"""One route by which to sum over the errors on a graph, and its evaluation in floating point."""

import math

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.engines.free_fermion.chords import HomologySectors
from css_decoders.engines.free_fermion.front import Sweep
from numba_kernels.free_fermion.chords import signed_sums
from numba_kernels.free_fermion.state import workspace
from numba_kernels.free_fermion.sweep import ENTRY_LIMIT, run_sweep
from numba_kernels.lanes import ROW_BYTES, allocate

_BLOCK_BYTES = 2**21
_SINGLE_LIMIT_PER_ODDS = 250.0
_SMALLEST_NORMAL = np.finfo(np.float64).smallest_normal


class Contraction:
    """A sweep, and the sum over the chords that it leaves.

    Attributes:
        legs: the two legs of each chord, in one row.
        signed: whether weights are differences of Pfaffians, and so of absolute accuracy only.
        multiply_adds: the work of one shot.
    """

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.sectors = HomologySectors.of(sweep)
        self.legs = sweep.chords[:, 1:].flatten()
        self.signed = len(sweep.chords) > 1
        pfaffians = len(self.sectors.classes) * len(self.legs) ** 3 // 6
        self.multiply_adds = 2 * sweep.updates + pfaffians

    def sector_weights(
        self, defects: BitArray, odds: FloatArray, *, tilt: float, nudge: float
    ) -> FloatArray:
        """Return (lanes × groups, sectors) logs of Σ Π odds, for defects with one bit a lane.

        The odds are (1, edges) for all shots, or (shots, edges), and their type is the precision
        of the sweep. The class edge is given odds of e^tilt, a share at each level, and relieved of
        them at the end. That changes only which ratios of the two classes lie within the range of
        floats. `nudge` is described in `State`.
        """
        lanes = ROW_BYTES // odds.itemsize
        block = max(2 * _BLOCK_BYTES // (ROW_BYTES * len(self.legs) ** 2 + 1), 1)
        share = math.exp(np.clip(tilt / max(self.sweep.levels, 1), -700, 700))
        shared = len(odds) == 1
        if not shared and len(odds) % lanes:
            odds = np.pad(odds, [(0, -len(odds) % lanes), (0, 0)], mode="edge")
        weights = np.concatenate(
            [
                self._block(
                    defects[at : at + block],
                    odds if shared else odds[lanes * at : lanes * (at + block)],
                    share,
                    nudge,
                )
                for at in range(0, len(defects), block)
            ],
            axis=1,
        )
        weights[1:] -= self.sweep.levels * math.log(share)
        return weights.T

    def by_class(self, sectors: FloatArray, defects: BitArray, classes: int) -> FloatArray:
        """Gather (shots, sectors) log-weights into (shots, classes)."""
        table = np.full((classes, len(sectors)), -np.inf)
        for sector, label in enumerate(self.sectors.classes):
            first = label not in self.sectors.classes[:sector]
            with np.errstate(invalid="ignore"):
                weight = sectors[:, sector]
                table[label] = weight if first else np.logaddexp(table[label], weight)
        shifted = np.arange(classes)[:, None] ^ self._class_inside_disk(defects)[: len(sectors)]
        return np.take_along_axis(table, shifted, axis=0).T

    def _class_inside_disk(self, defects: BitArray) -> IntArray:
        """Return (lanes × groups,) the class of the errors that use no chord."""
        number = np.zeros(8 * defects.itemsize * len(defects), dtype=np.int64)
        for bit in range(int(self.sweep.potentials.max()).bit_length()):
            counted = -(self.sweep.potentials >> bit & 1).astype(defects.dtype)
            parities = np.bitwise_xor.reduce(defects & counted, axis=1)
            number |= _by_shot(parities).astype(np.int64) << bit
        return number

    def _block(self, defects: BitArray, odds: FloatArray, tilt: float, nudge: float) -> FloatArray:
        groups, entries = len(defects), math.comb(len(self.legs), 2)
        log_scale, room = allocate(groups, odds.dtype), workspace(self.sweep.width, odds.dtype)
        matrices = allocate(groups * entries, odds.dtype).reshape(groups, entries, room.shape[1])
        references = np.empty((groups, self.sweep.width), dtype=defects.dtype)
        zeros = bool(odds.min() == 0)
        run_sweep(
            self.sweep.steps,
            odds,
            zeros,
            tilt,
            nudge,
            _entry_limit(odds),
            defects,
            room,
            matrices,
            references,
            log_scale,
        )
        chord_odds = odds[:, self.sweep.chords[:, 0]]
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.signed:
                ratios = self._sum_over_chords(matrices, references, chord_odds, nudge)
            else:
                ratios = self._read_off(matrices, references, chord_odds)
            return ratios + log_scale.ravel()

    def _read_off(self, matrices: FloatArray, references: BitArray, odds: FloatArray) -> FloatArray:
        """With one chord the two weights are 1 and A[0, 1]; with none there is one weight."""
        if not odds.size:
            return np.zeros((1, len(matrices) * matrices.shape[2]))
        used = _by_shot(references[:, 0]).view(bool)
        flipped = np.log(matrices.ravel(), dtype=np.float64)
        return np.array(
            [np.where(used, flipped, 0), np.where(used, 0, flipped) + np.log(odds[:, 0])]
        )

    def _sum_over_chords(
        self, matrices: FloatArray, references: BitArray, odds: FloatArray, nudge: float
    ) -> FloatArray:
        groups, entries, lanes = matrices.shape
        sums = np.empty((groups, len(self.sectors.classes), 2, lanes), odds.dtype)
        ordered, matrix = (allocate(entries + 2 * len(self.legs), odds.dtype) for _ in range(2))
        by_shot = np.broadcast_to(odds, (groups * lanes, odds.shape[1]))
        by_lane = by_shot.reshape(groups, lanes, -1).transpose(0, 2, 1).copy()
        signs = self.sectors.signs
        signed_sums(matrices, references, self.legs, by_lane, signs, nudge, ordered, matrix, sums)
        sign, log_size = sums.transpose(2, 1, 0, 3).reshape(2, len(signs), -1)
        top = log_size.max(axis=0)
        weights = np.abs(self.sectors.transform @ (sign * np.exp(log_size - top)))
        # Every sector can occur, although its Pfaffians may cancel to the last bit.
        return np.asarray(np.log(np.maximum(weights, _SMALLEST_NORMAL)) + top)


def _entry_limit(odds: FloatArray) -> float:
    """Rounding grows with the limit, and re-centring often is cheapest where the odds are low."""
    if odds.dtype == np.float64:
        return ENTRY_LIMIT
    return min(_SINGLE_LIMIT_PER_ODDS * float(odds.min()), ENTRY_LIMIT)


def _by_shot(words: BitArray) -> BitArray:
    """Return the bits of (groups,) integers, lane after lane."""
    return np.unpackbits(words.astype(f"<u{words.itemsize}").view(np.uint8), bitorder="little")
