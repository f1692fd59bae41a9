"""One likely error for each shot, given its class."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, SparseArray, class_bits, class_numbers
from css_decoders.engines.beam import BeamEngine
from css_decoders.engines.beam.explanation import Explainer
from css_decoders.engines.matching import MatchingShortcut
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need, PartShots
from css_decoders.errors import UnsupportedError
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates, Reduction
from lattices.arrays import modulo_two, ones_at


class Corrections:
    """Finds errors whatever engine chose the classes. They are light, but need not be lightest.

    Args:
        form: plan for rates that change with the shot.
        careful: sweep where the sectors are so correlated that a matching may be far from likely.
    """

    def __init__(
        self, problem: DecodingProblem, form: PriorForm | None = None, *, careful: bool = False
    ) -> None:
        self._problem, self._form = problem, form
        # An error has to flip the heralds too, so here they are checks like any other.
        plain = replace(problem, heralds=problem.heralds[:0])
        self._reduction = Reduction(plain, form, every_fault=True)
        self._parts = [_PartCorrections(part.problem, careful) for part in self._reduction.parts]

    def faults(
        self, syndromes: BitArray, classes: BitArray, rates: Rates | None = None
    ) -> BitArray:
        """Return (shots, faults) bits. For a code, faults 2q and 2q + 1 are X and Z on qubit q."""
        errors, form = self.errors(syndromes, classes, rates).toarray(), self._form
        if form and form.faults is not None:
            planned, errors = errors, np.zeros((len(errors), self._problem.num_faults), np.uint8)
            errors[:, list(form.faults)] = planned
        if (frame := self._problem.frame) is not None and not (form and form.xz):
            outcomes = class_numbers(errors.reshape(len(errors), -1, 2))
            errors = class_bits(frame[np.arange(len(frame)), outcomes], 2).reshape(errors.shape)
        return np.asarray(errors)

    def errors(
        self, syndromes: BitArray, classes: BitArray, rates: Rates | None = None
    ) -> SparseArray:
        """Return a CSR array of the planned faults. The row of an impossible shot means nothing."""
        reduced, whole = self._reduction.shots(syndromes, rates), self._reduction.whole
        centred, parts = reduced.centred, self._reduction.parts
        classes = classes ^ whole.observable_offset
        if centred and centred.flips is not None:
            classes ^= centred.flips
        shots, faults = [np.empty(0, int)], [np.empty(0, int)]
        for part, finder, own in zip(
            parts, self._parts, map(PartShots, reduced.syndromes, reduced.rates), strict=True
        ):
            found = finder.errors(own, classes[:, part.observables]).tocoo()
            shots.append(found.row)
            faults.append(part.faults[found.col])
        shape = len(syndromes), sum(len(part.faults) for part in parts)
        merged = ones_at(np.concatenate(shots), np.concatenate(faults), shape)
        own_rates, likeliest = None, centred.errors if centred else whole.fault_map.likeliest
        if centred:
            own_rates = np.pad(centred.singles, [(0, 0), (0, 2 * centred.pairs.shape[1])])
        errors = whole.fault_map.lifted(merged, own_rates)
        if likeliest is None or not likeliest.any():
            return errors
        return scipy.sparse.csr_array(errors.toarray() ^ likeliest)


class _PartCorrections:
    """Takes a matching if it has the right class, else a sweep of the beam, else any solution."""

    def __init__(self, problem: DecodingProblem, careful: bool) -> None:
        self._problem, self._outcomes = problem, Outcomes(problem)
        self._matching = MatchingShortcut(self._outcomes)
        self._matches = not (careful and self._matching.is_misled)

    def errors(self, shots: PartShots, classes: BitArray) -> SparseArray:
        """Return a (shots, faults) array."""
        outcomes, left = self._outcomes, np.arange(len(shots))
        errors = scipy.sparse.csr_array((len(shots), len(outcomes.odds)), dtype=np.uint8)
        if self._matches and (matched := self._matching.propose(shots, Need.CHOICE, math.inf)):
            errors, (syndromes, flips) = matched.errors, outcomes.effects(matched.errors)
            fits = (syndromes == shots.syndromes).all(axis=1) & (flips == classes).all(axis=1)
            left = np.flatnonzero(~fits)
        if left.size:
            swept = scipy.sparse.csr_array(self._swept(shots[left], classes[left]), dtype=np.uint8)
            places = ones_at(left, np.arange(len(left)), (len(shots), len(left)))
            errors = errors + places @ (swept + errors[left])
        return modulo_two(errors @ outcomes.faults.T)

    def _swept(self, shots: PartShots, classes: BitArray) -> BitArray:
        if self._beam is not None:
            return self._beam.likely_errors(shots, classes).view(np.uint8)
        outcomes = Outcomes(self._problem.with_observables_as_checks())
        explainers = [Explainer(outcomes, odds) for odds in outcomes.odds_under(shots.rates)]
        errors = np.zeros((len(shots), len(outcomes.odds)), np.uint8)
        for shot, bits in enumerate(np.hstack([shots.syndromes, classes])):
            if (error := explainers[shot % len(explainers)].explain(bits)) is not None:
                errors[shot, error] = 1
        return errors

    @cached_property
    def _beam(self) -> BeamEngine | None:
        with suppress(UnsupportedError):
            return BeamEngine(self._problem, EngineOptions())
        return None
