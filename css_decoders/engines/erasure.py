"""Pure erasure, decoded exactly: all classes that the erased faults allow are equally likely."""

import math

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, BoolArray, IntArray, class_numbers
from css_decoders.engines.base import Engine
from css_decoders.engines.stages import (
    MAX_TABULATED,
    ClassWeights,
    InferenceStage,
    Need,
    PartShots,
    Settlement,
)
from css_decoders.errors import UnsupportedError
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.erasure import solve_erasures

# Elimination holds a bit for every two checks, and a shot lists its classes in so many bytes.
_MAX_CHECKS, _MAX_LIST_BYTES = 50_000, 2**16
_ROUNDING = 1e-12
_SECONDS_PER_WORD = 1e-10


class ErasureStage:
    """Settles the shots in which each site is either erased or free of error."""

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes

    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement | None:
        if shots.rates is None or shots.syndromes.shape[1] > _MAX_CHECKS:
            return None
        odds, sites = self._outcomes.odds_under(shots.rates), shots.rates.singles.shape[1]
        erased = odds > 1 - _ROUNDING
        # Two of a qubit's three Paulis do not form a group.
        closed = erased[:, sites:].reshape(len(odds), -1, 3).sum(axis=2) != 2
        pure = (erased | (odds == 0)).all(axis=1) & closed.all(axis=1)
        if not pure.any():
            return None
        classes, ranks = self._solve(shots.syndromes, erased & pure[:, None])
        return Settlement(_uniform(classes, ranks, need), np.flatnonzero(~pure))

    def _solve(self, syndromes: BitArray, erased: BoolArray) -> tuple[BitArray, IntArray]:
        flips = [self._outcomes.checks, self._outcomes.observables]
        effects, observables = scipy.sparse.vstack(flips, format="csc"), max(flips[1].shape[0], 1)
        listed = min(int(math.log2(max(_MAX_LIST_BYTES // observables, 2))), observables)
        classes = np.zeros((len(syndromes), 1 + listed, flips[1].shape[0]), np.uint8)
        ranks = np.empty(len(syndromes), np.int64)
        basis = np.zeros((effects.shape[0] + 1, effects.shape[0] // 64 + 1), np.uint64)
        starts, rows = effects.indptr.astype(np.int64), effects.indices.astype(np.int64)
        solve_erasures(starts, rows, erased, syndromes, basis, classes, ranks)
        return classes, ranks


class ErasureEngine(Engine):
    """What is left for a part that no engine can take. Any other shot meets their refusal."""

    name = "erasure"
    exact = False

    def __init__(self, problem: DecodingProblem, refusal: str) -> None:
        self._stage, self.refusal = ErasureStage(Outcomes(problem)), refusal
        self.cost, self.summary = (
            _SECONDS_PER_WORD * problem.num_checks**3 / 64,
            "pure erasure only",
        )

    def shortcuts(self) -> list[InferenceStage]:
        return [self._stage]

    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement:
        raise UnsupportedError(self.refusal)

    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        raise UnsupportedError(self.refusal)


def _uniform(generators: BitArray, ranks: IntArray, need: Need) -> ClassWeights:
    """Return equal weights for each shot's class plus any sum of its logical errors."""
    shots, _, observables = generators.shape
    listed = min(generators.shape[1] - 1, ranks.max())
    if need is Need.CHOICE:
        listed = min(listed, MAX_TABULATED)
    classes = generators[:, :1]
    for index in range(1, listed + 1):
        classes = np.hstack([classes, classes ^ generators[:, index, None]])
    allowed = np.arange(classes.shape[1]) < np.floor(2.0 ** np.minimum(ranks, listed))[:, None]
    if observables <= MAX_TABULATED:
        table, (shot, slot) = np.full((shots, 2**observables), -np.inf), np.nonzero(allowed)
        table[shot, class_numbers(classes[shot, slot])] = 0
        return ClassWeights(table)
    # Any of the tied classes is ML's choice, but a posterior that leaves some out is wrong.
    cut = (ranks > listed) & (need is not Need.CHOICE)
    weights, floor = np.where(allowed, 0, -np.inf), np.where(cut, 0, -np.inf)
    return ClassWeights(weights, np.array(classes), cut.astype(float), ~cut, floor)
