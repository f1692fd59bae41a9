"""Noise that changes with the shot: one problem to plan for, and each shot's rates on it."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, FloatArray, SparseArray, class_bits
from css_decoders.problems.heralds import Heralds
from css_decoders.problems.parts import centred_tables
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import in_xz_basis

# What a plan assumes of a fault whose own rate is zero, if no other fault is a guide.
_NOMINAL_RATE = 0.05
_DEPOLARIZING = np.array([3, 1, 1, 1]) / 6


@dataclass(frozen=True, eq=False)
class ShotRates:
    """The probabilities of a part's faults in each shot. Any of them may be zero.

    Attributes:
        singles: (shots, singles) C-ordered, from 0 to 1/2.
        pairs: (shots, pairs, 4) C-ordered, with "neither" at least as likely as any other outcome.
    """

    singles: FloatArray
    pairs: FloatArray


@dataclass(frozen=True, eq=False)
class CentredShots:
    """Shots whose faults are counted from the likeliest error of each.

    Attributes:
        syndromes: (shots, checks) bits, with that error's taken off.
        flips: (shots, observables) bits of that error; None if it flips none in any shot.
        singles, pairs: rates as in `ShotRates`.
        log_weight: (shots,) log probability of the heralds, or zero.
        errors: (shots, faults) bits of that error, but for the heralds'; None if it is empty.
    """

    syndromes: BitArray
    flips: BitArray | None
    singles: FloatArray
    pairs: FloatArray
    log_weight: FloatArray
    errors: BitArray | None


class ShotNoise:
    """Fits priors of one form, and any heralds of the problem, to a single plan.

    Attributes:
        problem: every fault that some shot may have, at a nominal rate. Nothing in it depends on a
            rate being zero, above 1/2, or part of a product.
        heralds: how the problem's heralds were rewritten, if it has any.
    """

    def __init__(self, problem: DecodingProblem, form: PriorForm) -> None:
        self.heralds = Heralds(problem) if problem.heralds.size else None
        if self.heralds:
            problem = self.heralds.problem
        elif form.faults is not None:
            problem = _independent(in_xz_basis(problem) if form.xz else problem, list(form.faults))
        self.problem = _at_nominal_rates(problem)
        self._effects = scipy.sparse.vstack([problem.checks, problem.observables], format="csr")

    def centre(self, syndromes: BitArray, singles: FloatArray, pairs: FloatArray) -> CentredShots:
        """Return the shots for the rates that `Priors.of` gives."""
        log_weight, shifts, likeliest = np.zeros(len(syndromes)), [], None
        if self.heralds:
            fired, log_weight, singles, pairs = self.heralds.given(syndromes, singles)
            shifts.append(_effect(self.heralds.base, fired))
        if singles.max(initial=0) > 0.5 or (pairs[..., 0].min(initial=1) < 0.5):
            pairs, outcomes = centred_tables(pairs)
            errors = np.hstack([singles > 0.5, class_bits(outcomes, 2).reshape(len(pairs), -1)])
            if errors.any():
                singles, likeliest = np.minimum(singles, 1 - singles), errors.view(np.uint8)
                shifts.append(_effect(self._effects, likeliest))
        flips = None
        if shifts:
            moved, flips = np.split(np.bitwise_xor.reduce(shifts), [syndromes.shape[1]], axis=1)
            syndromes, flips = syndromes ^ moved, flips if flips.any() else None
        return CentredShots(syndromes, flips, singles, pairs, log_weight, likeliest)


def _effect(effects: SparseArray, errors: BitArray) -> BitArray:
    """Return what (shots, faults) errors flip. Overflow of the uint8 sums keeps their parity."""
    sums: BitArray = (effects @ errors.T).T
    return sums & np.uint8(1)


def _independent(problem: DecodingProblem, faults: list[int]) -> DecodingProblem:
    return DecodingProblem(
        checks=problem.checks[:, faults],
        observables=problem.observables[:, faults],
        probabilities=problem.marginals[faults],
        stabilisers=None if problem.stabilisers is None else problem.stabilisers[:, faults],
        coordinates=None if problem.coordinates is None else problem.coordinates[faults],
    )


def _at_nominal_rates(problem: DecodingProblem) -> DecodingProblem:
    rates = np.minimum(problem.probabilities, 1 - problem.probabilities)
    typical = np.median(rates[rates > 0]) if rates.any() else _NOMINAL_RATE
    tables, _ = centred_tables(problem.pair_probabilities)
    # Some depolarizing noise makes each pair truly correlated.
    share = np.where(tables[:, :1] < 1, np.maximum(1 - tables[:, :1], 1e-9), 1) / 10
    return replace(
        problem,
        probabilities=np.where(rates > 0, rates, typical),
        pair_probabilities=(1 - share) * tables + share * _DEPOLARIZING,
    )
