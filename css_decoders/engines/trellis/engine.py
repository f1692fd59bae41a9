"""Exact class weights as a sum over the paths of a trellis."""

import math
from functools import cached_property

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray, class_numbers
from css_decoders.engines.base import ClassWeights, Engine, FaultPosteriors, ShotRates
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis.logarithmic import log_sum_paths
from css_decoders.engines.trellis.program import Sections
from css_decoders.engines.trellis.search import find_layout
from css_decoders.engines.trellis.tape import tape_for
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import site_log_tables
from numba_kernels.lanes import allocate
from numba_kernels.trellis.faults import fault_posteriors
from numba_kernels.trellis.paths import TERMS, Workspace, sum_paths, workspace
from numba_kernels.trellis.rates import sum_reweighed_paths

# The share of a shot's weight that the forward-backward pass may lose, to rounding or underflow.
_LOST_SHARE = 1e-11
_FORCED_AT_ONCE = 256


class TrellisEngine(Engine):
    """Sweeps the faults, keeping a weight for each parity pattern of the open checks.

    Every term is positive, so even the rarest class has full relative accuracy.
    """

    name = "trellis"
    exact = True

    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None:
        self._problem = problem
        self._layout = find_layout(problem, budget)
        self.width = self._layout.width
        self.cost = self._layout.cost
        self.summary = f"width {self.width}"

    @cached_property
    def _program(self) -> Sections:
        return Sections(self._layout, site_log_tables(self._problem))

    @property
    def multiply_adds(self) -> int:
        """The number of multiplications, fused with an addition or not, that a shot takes."""
        sections = self._program.trellis.sections
        return TERMS * int(sections["blocks"] @ sections["num_targets"])

    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        return ClassWeights(self._log_weights(self._program.explain(syndromes), len(syndromes)))

    def reweigh(
        self,
        syndromes: BitArray,
        rates: ShotRates,
        rng: np.random.Generator,
        *,
        tails: bool = False,
    ) -> ClassWeights:
        registers = self._program.explain(syndromes)
        return ClassWeights(self._log_weights(registers, len(syndromes), rates))

    def weigh_faults(
        self, syndromes: BitArray, observed: BitArray | None, rng: np.random.Generator
    ) -> FaultPosteriors:
        program, shots = self._program, len(syndromes)
        registers = program.explain(syndromes)
        allowed = np.ones((len(program.classes), registers.shape[1]))
        classes = None if observed is None else class_numbers(observed)
        if classes is not None:
            allowed[:, :shots] = program.final_classes(registers[:, :shots]) == classes
        posteriors = np.empty((self._problem.num_faults, registers.shape[1]))
        unguarded = np.zeros(registers.shape[1])
        tape = tape_for(program.trellis, final_states=len(allowed), faults=len(posteriors))
        work = self._workspace()
        fault_posteriors(program.trellis, registers, allowed, work, tape, posteriors, unguarded)

        probabilities = np.minimum(posteriors.T[:shots], 1, order="C")
        log_likelihood = _log_total(self._log_weights(registers, shots), classes)
        possible = log_likelihood > -np.inf
        probabilities[~possible] = 0
        complete = np.isclose(unguarded[:shots], log_likelihood, rtol=1e-14, atol=_LOST_SHARE)
        for shot in np.flatnonzero(possible & ~(complete & program.representable)):
            given = None if classes is None else classes[shot, None]
            joint = self._log_joint_with_each_fault(syndromes[shot], given)
            probabilities[shot] = np.exp(np.minimum(joint - log_likelihood[shot], 0))
        return FaultPosteriors(log_likelihood, probabilities)

    def _log_weights(
        self, registers: BitArray, shots: int, rates: ShotRates | None = None
    ) -> FloatArray:
        """Return (shots, classes) log p(ℓ, s): in floats, and in logarithms where those fail."""
        program, padded = self._program, registers.shape[1]
        totals, exponents = np.zeros((len(program.classes), padded)), np.zeros(padded, np.int64)
        in_range = np.full(padded, rates is not None or program.representable)
        outputs = (self._workspace(), totals, exponents, in_range)
        if rates is not None:
            tables, pairs = allocate(2 * self._problem.num_faults), rates.pairs.reshape(shots, -1)
            sum_reweighed_paths(program.trellis, registers, rates.singles, pairs, tables, *outputs)
        elif program.representable:
            sum_paths(program.trellis, registers, *outputs)
        mantissas, powers = np.frexp(totals)
        with np.errstate(divide="ignore"):
            log_totals = np.log(mantissas) + (powers + exponents) * math.log(2)
        if (redo := np.flatnonzero(~in_range[:shots])).size:
            own = ShotRates(rates.singles[redo], rates.pairs[redo]) if rates else None
            own = own or self._planned_rates(len(redo))
            log_totals[:, redo] = log_sum_paths(program.trellis, registers[:, redo], own)
        return program.arrange(log_totals[:, :shots], registers)

    def _log_joint_with_each_fault(self, syndrome: BitArray, given: IntArray | None) -> FloatArray:
        """Return (faults,) log p(fault, s) by one sum for each: slow, but it cannot underflow."""
        problem, found = self._problem, []
        for start in range(0, problem.num_faults, _FORCED_AT_ONCE):
            faults = range(start, min(start + _FORCED_AT_ONCE, problem.num_faults))
            planned = self._planned_rates(len(faults))
            forced = ShotRates(planned.singles.copy(), planned.pairs.copy())
            for shot, fault in enumerate(faults):
                if fault < problem.num_singles:
                    forced.singles[shot, fault] = 1
                else:
                    pair, member = divmod(fault - problem.num_singles, 2)
                    forced.pairs[shot, pair] *= np.arange(4) >> member & 1
            registers = self._program.explain(np.tile(syndrome, (len(faults), 1)))
            found.append(_log_total(self._log_weights(registers, len(faults), forced), given))
        joint = np.concatenate(found)
        joint[: problem.num_singles] += np.log(problem.probabilities)
        return joint

    def _planned_rates(self, shots: int) -> ShotRates:
        tables = (self._problem.probabilities, self._problem.pair_probabilities)
        return ShotRates(*(np.broadcast_to(table, (shots, *table.shape)) for table in tables))

    def _workspace(self) -> Workspace:
        registers = self._problem.num_checks + self._problem.num_observables
        return workspace(self._program.trellis, states=1 << self.width, registers=registers)


def _log_total(log_weights: FloatArray, classes: IntArray | None) -> FloatArray:
    """Return the (shots,) log weight of each shot's given class, or else of all classes."""
    if classes is None:
        return np.asarray(np.logaddexp.reduce(log_weights, axis=1))
    return log_weights[np.arange(len(log_weights)), classes]
