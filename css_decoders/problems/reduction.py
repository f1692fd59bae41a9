"""From a user's problem and shots to the parts that engines see, and the shots of each."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray, SparseArray
from css_decoders.problems.basis import sparser_basis
from css_decoders.problems.fault_map import RateMerger
from css_decoders.problems.graph import most_checks_flipped
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.parts import Decomposition, decompose
from css_decoders.problems.priors import PriorForm, Priors
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from css_decoders.problems.sectors import sectors_of
from css_decoders.problems.shot_noise import CentredShots, ShotNoise, ShotRates
from css_decoders.problems.splitter import SyndromeSplitter
from lattices.arrays import ones_at

# The (shots, singles) and (shots, pairs, 4) rates that `Priors.of` returns.
Rates: TypeAlias = tuple[FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class ReducedShots:
    """A batch as the parts see it.

    Attributes:
        syndromes, rates: those of each part. Its rates are None unless they change with the shot.
        possible: (shots,) whether the checks that no part has are as they must be.
        centred: what was taken off each shot, if the rates change with it.
    """

    syndromes: list[BitArray]
    rates: list[ShotRates] | list[None]
    possible: BoolArray
    centred: CentredShots | None


class Reduction:
    """A problem as independent parts, each in a sparse basis of its checks.

    Args:
        form: that of the priors, if they change with the shot. Heralds change the rates too.
        every_fault: keep the faults that bear on no class, as a last part.

    Attributes:
        noise: how each shot's rates are fitted to the plan, if they change.
        planned: the problem whose faults `whole` counts.
    """

    def __init__(
        self, problem: DecodingProblem, form: PriorForm | None = None, *, every_fault: bool = False
    ) -> None:
        self._problem, self.noise = problem, None
        if form is not None or problem.heralds.size:
            self.noise = ShotNoise(problem, form or Priors(problem, 0).form)
            problem = self.noise.problem
        self.planned, self.whole = problem, decompose(problem)
        self._basis = _basis_for(self.whole, problem.num_checks)
        if self._basis is not None:
            checks = reduced_mod_2(self._basis @ problem.checks)
            self.whole = decompose(replace(problem, checks=checks))

        self.parts, silent = list(self.whole.parts), self.whole.silent
        # Linear algebra tells which syndromes are possible, unless some outcome has no chance.
        if silent and (every_fault or self.noise or not silent.problem.pair_probabilities.all()):
            self.parts, silent = [*self.parts, silent], None
        self._splitter = SyndromeSplitter(self.parts, self.whole.idle_checks, silent)

    def shots(self, syndromes: BitArray, rates: Rates | None = None) -> ReducedShots:
        """Return the shots of each part, for (shots, checks) bits in the user's own basis."""
        centred, binary = None, None
        if self.noise:
            rates = rates or Priors(self._problem, len(syndromes)).of(slice(0, len(syndromes)))
            centred = self.noise.centre(syndromes, *rates)
            syndromes = centred.syndromes
        if self._basis is not None:
            binary = (syndromes <= 1).all(axis=1)
            syndromes = (self._basis @ syndromes.T).T & np.uint8(1)
        if self.whole.check_offset.any():
            syndromes = syndromes ^ self.whole.check_offset
        pieces, possible = self._splitter.split(syndromes)
        if binary is not None:
            possible &= binary
        if centred is None:
            return ReducedShots(pieces, [None] * len(pieces), possible, None)
        own = [
            ShotRates(merge(centred.singles), centred.pairs.take(pairs, axis=1))
            for merge, pairs in self._rate_sources
        ]
        return ReducedShots(pieces, own, possible, centred)

    @cached_property
    def certain(self) -> IntArray:
        """The observables that no part flips."""
        flipped = [observable for part in self.parts for observable in part.observables]
        return np.setdiff1d(np.arange(self._problem.num_observables), flipped)

    @cached_property
    def _rate_sources(self) -> list[tuple[RateMerger, IntArray]]:
        """Where each part finds the rates of its singles, and its pairs."""
        merged_singles = sum(part.problem.num_singles for part in self.parts)
        return [
            (
                self.whole.fault_map.merger(part.faults[: part.problem.num_singles]),
                (part.faults[part.problem.num_singles :: 2] - merged_singles) // 2,
            )
            for part in self.parts
        ]


def _basis_for(whole: Decomposition, checks: int) -> SparseArray | None:
    """Return the change of basis for all checks. A step could spoil a graph, so graphs stay."""
    parts = [
        part
        for part in (*whole.parts, whole.silent)
        if part and most_checks_flipped(part.problem) > 2
        if sectors_of(Outcomes(part.problem)) is None
    ]
    if not parts:
        return None
    change = sparser_basis(scipy.sparse.block_diag([part.problem.checks for part in parts]))
    if change is None:
        return None
    changed, entries = np.concatenate([part.checks for part in parts]), change.tocoo()
    others = np.delete(np.arange(checks), changed)
    rows, columns = (np.append(changed[places], others) for places in (entries.row, entries.col))
    return ones_at(rows, columns, (checks, checks))
