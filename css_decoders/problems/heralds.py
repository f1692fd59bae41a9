"""Heralded errors as rates that change with the shot.

The errors that flip a herald are the outcomes of one erasure, and at most one of them occurs. So a
silent herald rules them all out. One that fired leaves a choice among at most four Paulis, which is
the likeliest of them times a pair of faults.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, FloatArray, SparseArray
from css_decoders.problems.parts import is_product
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from lattices.arrays import ones_at

_ROUNDING = 1e-12
_NOTHING = np.array([1.0, 0.0, 0.0, 0.0])

_Effect = frozenset[int]


@dataclass(frozen=True)
class _Erasure:
    """What a herald that fired stands for: `base`, and the two faults of a pair with a table."""

    total: float
    base: _Effect
    faults: tuple[_Effect, _Effect]
    table: list[float]


class Heralds:
    """A problem with heralds, rewritten as one whose faults do not flip them.

    Attributes:
        ordinary: the faults of the original that flip no herald.
        problem: those faults, followed by the ones that the heralds switch on.
        base: (checks + observables, heralds) what a herald that fired surely flips, itself too.
    """

    def __init__(self, problem: DecodingProblem) -> None:
        self._original = problem
        effects = reduced_mod_2(scipy.sparse.vstack([problem.checks, problem.observables]))
        outcomes = problem.checks.tocsr()[problem.heralds]
        flipped = np.bincount(outcomes.indices, minlength=problem.num_faults)
        for fault in np.flatnonzero(flipped > 1)[:1]:
            raise _not_an_erasure(f"Error {fault} flips two of them")
        self.ordinary, self._heralded = np.flatnonzero(flipped == 0), np.flatnonzero(flipped)
        columns = np.split(effects.indices, effects.indptr[1:-1])
        rates = problem.probabilities.tolist()
        erasures = [
            _erasure(herald, [(frozenset(columns[f]), rates[f]) for f in faults])
            for herald, faults in zip(
                problem.heralds, np.split(outcomes.indices, outcomes.indptr[1:-1]), strict=True
            )
        ]
        self._totals = np.array([erasure.total for erasure in erasures])
        self.base = _as_columns([erasure.base for erasure in erasures], effects.shape[0])

        tables = np.array([erasure.table for erasure in erasures])
        independent, marginals = is_product(tables), tables[:, 1:3] + tables[:, 3:]
        self._single_herald, member = np.nonzero(independent[:, None] & (marginals > 0))
        self._pair_herald = np.flatnonzero(~independent)
        self._rates = marginals[self._single_herald, member]
        self._tables = tables[self._pair_herald]
        added = [erasures[h].faults[m] for h, m in zip(self._single_herald, member, strict=True)]
        added += [fault for herald in self._pair_herald for fault in erasures[herald].faults]
        joined = scipy.sparse.hstack(
            [effects[:, self.ordinary], _as_columns(added, effects.shape[0])], format="csc"
        )
        singles, pairs = self._switched(problem.probabilities[None], self._totals[None])
        self.problem = DecodingProblem(
            joined[: problem.num_checks], joined[problem.num_checks :], singles[0], pairs[0]
        )

    def given(
        self, syndromes: BitArray, rates: FloatArray
    ) -> tuple[BitArray, FloatArray, FloatArray, FloatArray]:
        """Return which heralds fired, its log probability, and the rates of singles and pairs.

        `rates` are the (shots, faults) probabilities of the original's faults.
        """
        planned = self._original.probabilities[self._heralded]
        if (rates.take(self._heralded, axis=1) != planned).any():
            raise ValueError(
                "The heralds set the rates of the errors that flip them. Leave those errors "
                "unerased, and at the model's own rates in `priors`."
            )
        fired: BitArray = syndromes.take(self._original.heralds, axis=1) & np.uint8(1)
        with np.errstate(divide="ignore"):
            logs = np.where(fired, np.log(self._totals), np.log1p(-self._totals))
        return fired, logs.sum(axis=1), *self._switched(rates, fired)

    def _switched(
        self, rates: FloatArray, fired: BitArray | FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        ordinary = rates.take(self.ordinary, axis=1)
        singles = np.hstack([ordinary, fired.take(self._single_herald, axis=1) * self._rates])
        on = fired.take(self._pair_herald, axis=1)[..., None]
        return singles, on * self._tables + (1 - on) * _NOTHING


def _erasure(herald: int, outcomes: list[tuple[_Effect, float]]) -> _Erasure:
    chances: dict[_Effect, float] = {}
    for effect, p in outcomes:
        if p > 0:
            chances[effect] = chances.get(effect, 0.0) + p
    total = sum(chances.values())
    if total > 1 + _ROUNDING:
        raise _not_an_erasure(f"The errors of detector {herald} have the total probability {total}")
    if not chances:
        return _Erasure(0.0, frozenset([herald]), (frozenset(), frozenset()), _NOTHING.tolist())
    base = max(chances, key=lambda effect: (chances[effect], -len(effect)))
    # The lightest two are usually X and Z, which keep a graph a graph where Y would not.
    steps = sorted((effect ^ base for effect in chances if effect != base), key=len)
    nothing: _Effect = frozenset()
    first, second, *_ = (*steps, nothing, nothing)
    span = [nothing, first, second, first ^ second][: 2 ** min(len(steps), 2)]
    if not set(steps) <= set(span):
        raise _not_an_erasure(f"The errors of detector {herald} are not the Paulis of one qubit")
    table = [chances.get(base ^ step, 0.0) / total for step in span]
    return _Erasure(min(total, 1.0), base, (first, second), table + [0.0] * (4 - len(table)))


def _as_columns(effects: list[_Effect], rows: int) -> SparseArray:
    columns = np.repeat(np.arange(len(effects)), [len(effect) for effect in effects])
    return ones_at([row for effect in effects for row in effect], columns, (rows, len(effects)))


def _not_an_erasure(reason: str) -> ValueError:
    return ValueError(
        f"The detectors tagged as heralds are not those of erasures. {reason}. Tag only one "
        "detector for each herald, and only one that holds nothing else."
    )
