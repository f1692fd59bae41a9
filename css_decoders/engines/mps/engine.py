"""Class weights from two sweeps in different directions, which check each other."""

import math

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.engines.base import ClassWeights, Engine
from css_decoders.engines.mps.cost import refuse_before_planning, retry_factor, seconds_a_shot
from css_decoders.engines.mps.feasibility import proved_impossible
from css_decoders.engines.mps.network import Network
from css_decoders.engines.mps.strips import Lattice
from css_decoders.engines.mps.sweep import BoundarySweep, ContractedWeights
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2

# A shot has converged if its two sweeps differ by no more than these: in the total variation of
# their posteriors, and in the log of their total weights.
TOLERANCE = 0.02
_TOTAL_TOLERANCE = 0.4
# Unless a bond dimension is given, a shot takes these in turn until it converges.
DEFAULT_BOND_DIMENSIONS = (8, 12, 20, 32, 48)

_MAX_OBSERVABLES = 8
_MAX_BYTES = 2**31
# No bond this large fits in memory, and the sizes of larger ones would overflow.
_MAX_BOND = 2**14
# Discarded weight that rounding alone can cause.
_ROUNDING = 1e-28


class MpsEngine(Engine):
    """Sums each class over its stabilisers, with a boundary matrix product state.

    Attributes:
        multiply_adds: arithmetic for one shot, at the first bond dimension.
    """

    name = "mps"
    exact = False

    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None:
        if problem.num_observables > _MAX_OBSERVABLES:
            raise UnsupportedError(
                f"Each class needs a branch of the sweep, and {problem.num_observables} "
                f"observables make too many. The limit is {_MAX_OBSERVABLES}."
            )
        chosen = options.bond_dimension
        first, *larger = (
            DEFAULT_BOND_DIMENSIONS if chosen is None else [min(int(chosen), _MAX_BOND)]
        )
        refuse_before_planning(problem, first, budget)
        self._network = Network.from_problem(problem)
        lattice = Lattice(self._network.flips)
        self._routes = [list(lattice.strips(start)) for start in lattice.two_starts()]
        self._sweeps: dict[int, list[BoundarySweep]] = {}
        sweeps = self._sweeps_at(first)
        memory = max(sweep.bytes for sweep in sweeps)
        if memory > _MAX_BYTES:
            raise UnsupportedError(
                f"Bond dimension {chosen or first} would need at least {memory / 2**30:,.1f} GiB "
                "for each thread. Choose a smaller one."
            )
        self._bond_dimensions = [
            first,
            *(bond for bond in larger if memory * (bond / first) ** 2 <= _MAX_BYTES),
        ]
        self._cosets = sweeps[0].cosets
        self._solver = gf2.Solver(problem.checks)
        self.multiply_adds = sum(sweep.multiply_adds for sweep in sweeps)
        self.cost = seconds_a_shot(self.multiply_adds, sum(sweep.instructions for sweep in sweeps))
        if larger:
            self.cost *= retry_factor(self._network)
        self.summary = f"bond dimension {', '.join(map(str, self._bond_dimensions))}"

    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        problem = self._network.problem
        errors, possible = self._solver.solve(syndromes)
        possible[possible] = ~proved_impossible(problem, errors[possible])
        weights, discarded, converged = self._contract(self._network.packing @ errors.T, possible)

        flipped = (problem.observables @ errors.T % 2).T
        classes = (flipped @ (1 << np.arange(problem.num_observables)))[:, None] ^ self._cosets
        table = np.zeros((len(syndromes), 2**problem.num_observables))
        np.put_along_axis(table, classes, weights, axis=1)
        with np.errstate(divide="ignore"):
            return ClassWeights(np.log(table), error=discarded, converged=converged)

    def _contract(
        self, outcomes: BitArray, wanted: BoolArray
    ) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Return what `_combine` does, at the first bond dimension that suits each wanted shot."""
        weights = np.zeros((len(wanted), len(self._cosets)))
        discarded, converged = np.zeros(len(wanted)), np.ones(len(wanted), dtype=bool)
        pending = np.flatnonzero(wanted)
        for bond_dimension in self._bond_dimensions:
            if not pending.size:
                break
            sweeps = self._sweeps_at(bond_dimension)
            estimates = [sweep.estimate(outcomes[:, pending]) for sweep in sweeps]
            weights[pending], discarded[pending], converged[pending] = _combine(estimates)
            # A larger bond is no cure for rounding.
            pending = np.flatnonzero(~converged & (discarded > _ROUNDING))
        return weights, discarded, converged

    def _sweeps_at(self, bond_dimension: int) -> list[BoundarySweep]:
        if bond_dimension not in self._sweeps:
            self._sweeps[bond_dimension] = [
                BoundarySweep(self._network, strips, bond_dimension) for strips in self._routes
            ]
        return self._sweeps[bond_dimension]


def _combine(estimates: list[ContractedWeights]) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Return (shots, cosets) positive weights, each shot's discarded weight, and its agreement.

    An error goes as the square root of the discarded weight, so the mean weighs each sweep by the
    inverse of that. Where neither finds any weight, the cosets come out even.
    """
    log_sizes = np.array([estimate.log_sizes for estimate in estimates])
    top = log_sizes.max(axis=(0, 2))
    sizes = np.exp(log_sizes - np.where(top > -np.inf, top, 0)[:, None])
    sizes = np.maximum(sizes, np.finfo(float).tiny)
    lost = np.array([estimate.discarded for estimate in estimates])
    trust = 1 / (lost + _ROUNDING)
    weights = (trust / trust.sum(axis=0) * sizes).sum(axis=0)
    discarded = (lost * sizes).sum(axis=(0, 2)) / sizes.sum(axis=(0, 2))
    return weights, discarded, _agree(sizes, np.array([estimate.signs for estimate in estimates]))


def _agree(sizes: FloatArray, signs: FloatArray) -> BoolArray:
    """Compare (2, shots, cosets) weights. One that is not positive counts wholly against them."""
    totals = sizes.sum(axis=2)
    shares = sizes / totals[..., None]
    apart = np.abs(shares[0] - shares[1]) / 2 + (shares * (signs <= 0)).sum(axis=0)
    log_ratio = np.log(totals[0]) - np.log(totals[1])
    agree: BoolArray = (apart.sum(axis=1) <= TOLERANCE) & (np.abs(log_ratio) <= _TOTAL_TOLERANCE)
    return agree
