"""Exact class weights as a sum over the paths of a trellis."""

import math
from functools import cached_property

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.engines.base import ClassWeights, Engine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis.logarithmic import log_sum_paths
from css_decoders.engines.trellis.program import Sections
from css_decoders.engines.trellis.search import find_layout
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import site_log_tables
from numba_kernels.trellis.paths import TERMS, sum_paths, workspace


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
        program, shots = self._program, len(syndromes)
        registers = program.explain(syndromes)
        if program.representable:
            log_totals, in_range = self._sum_in_floats(registers)
            if (redo := np.flatnonzero(~in_range[:shots])).size:
                log_totals[:, redo] = log_sum_paths(program, registers[:, redo])
        else:
            log_totals = log_sum_paths(program, registers[:, :shots])
        return ClassWeights(program.arrange(log_totals[:, :shots], registers))

    def _sum_in_floats(self, registers: BitArray) -> tuple[FloatArray, BoolArray]:
        """Return (final states, shots) log weights, and the shots that are free of underflow."""
        program, (rows, shots) = self._program, registers.shape
        work = workspace(program.trellis, states=1 << self.width, registers=rows)
        totals = np.empty((len(program.classes), shots))
        exponents, in_range = np.zeros(shots, dtype=np.int64), np.ones(shots, dtype=bool)
        sum_paths(program.trellis, registers, work, totals, exponents, in_range)
        mantissas, powers = np.frexp(totals)
        with np.errstate(divide="ignore"):
            return np.log(mantissas) + (powers + exponents) * math.log(2), in_range
