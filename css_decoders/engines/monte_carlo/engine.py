"""Approximate class weights, by parallel tempering among the errors that fit a syndrome."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, FloatArray, SparseArray
from css_decoders.engines.base import ClassWeights, Engine
from css_decoders.engines.monte_carlo.first_error import Guesser
from css_decoders.engines.monte_carlo.moves import find_moves
from css_decoders.engines.monte_carlo.spins import SpinModel, site_energies
from css_decoders.engines.monte_carlo.temperatures import choose_betas
from css_decoders.engines.monte_carlo.visits import SampledPosterior, Visits
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import outcomes_by_fault
from lattices import gf2
from numba_kernels.lanes import LANES, allocate
from numba_kernels.tempering import temper

DEFAULT_SWEEPS = 1000
MAX_FAULTS = 10_000
# The longest shot with the default number of sweeps, and with one that the user chose.
_MAX_DEFAULT_SECONDS, _MAX_SECONDS = 60, 1800
_ALTERNATIVE = "compare matching and BP-OSD alone (--decoders mwpm,bposd)."
# Up to this many observables, every class has a slot of its own.
_MAX_TABULATED = 8
_BURN_IN = 0.2
_SECONDS_PER_CALL, _SWEEPS_PER_CALL = 0.2, 10_000
# Between a fast core with 512-bit vectors and a slow one without, which differ by four or five.
_SECONDS_PER_MOVE, _SECONDS_PER_FLIP, _SECONDS_PER_SHOT = 4.5e-8, 4.2e-9, 1.4e-3
_SECONDS_PER_EDGE = 5e-6


class MonteCarloEngine(Engine):
    """Runs eight independent chains for each shot, and counts the classes that they visit.

    Attributes:
        model: the spins and moves.
        betas: the inverse temperatures, falling from 1.
    """

    name = "monte-carlo"
    exact = False

    def __init__(
        self, problem: DecodingProblem, options: EngineOptions, *, budget: float = math.inf
    ) -> None:
        sweeps = int(options.sweeps or DEFAULT_SWEEPS)
        _refuse_hopeless(problem, sweeps, budget)
        self._observables = problem.num_observables
        self._guesser = Guesser(problem)
        energies = site_energies(problem)
        moves = find_moves(problem, energies)
        self._reachable = 2 ** gf2.rank(gf2.overlaps(moves, problem.observables))
        self.model = SpinModel(problem, energies, moves)
        self.betas = choose_betas(energies, _outcomes_of(moves, problem))

        self._burn_in = int(_BURN_IN * sweeps)
        self._recorded = sweeps - self._burn_in

        flips = len(self.model.system.flipped)
        self._sweep_seconds = len(self.betas) * (
            (self.model.num_moves + 2) * _SECONDS_PER_MOVE + flips * _SECONDS_PER_FLIP
        )
        self.cost = _SECONDS_PER_SHOT + _SECONDS_PER_EDGE * problem.checks.nnz
        self.cost += sweeps * self._sweep_seconds
        self.summary = (
            f"{sweeps} sweeps of {moves.shape[0]} moves at {len(self.betas)} temperatures"
        )
        if self.cost > (_MAX_SECONDS if options.sweeps else _MAX_DEFAULT_SECONDS):
            raise UnsupportedError(
                f"{self.summary} would take about {self.cost:,.0f} seconds a shot. Set sweeps "
                f"(--sweeps) for at most {_MAX_SECONDS} seconds a shot, or {_ALTERNATIVE}"
            )

    def weigh(
        self, syndromes: BitArray, rng: np.random.Generator, *, tails: bool = False
    ) -> ClassWeights:
        guesses = enumerate(self._guesser.guess(syndromes))
        estimates = {shot: self._sample(guess, rng) for shot, guess in guesses if guess is not None}

        shots, tabulated = len(syndromes), self._observables <= _MAX_TABULATED
        visited = max((len(estimate.p) for estimate in estimates.values()), default=1)
        log_weights = np.full((shots, 2**self._observables if tabulated else visited), -np.inf)
        classes = None if tabulated else np.zeros((shots, visited, self._observables), np.uint8)
        error, converged = np.zeros(shots), np.ones(shots, dtype=bool)
        floor = np.full(shots, -np.inf)
        for shot, estimate in estimates.items():
            bits = self.model.class_bits(estimate.words)
            if classes is None:
                log_weights[shot, bits @ (1 << np.arange(self._observables))] = np.log(estimate.p)
            else:
                log_weights[shot, : len(bits)] = np.log(estimate.p)
                classes[shot, : len(bits)] = bits
            error[shot], converged[shot] = estimate.error, estimate.converged
            if len(estimate.p) < self._reachable:
                floor[shot] = math.log(estimate.floor)
        return ClassWeights(log_weights, classes, error, converged, floor)

    def _sample(self, error: BitArray, rng: np.random.Generator) -> SampledPosterior:
        # Half of the chains know the guess and half do not, so if they are stuck they disagree.
        replicas = self.model.scatter(error, len(self.betas), rng, kept=LANES // 2)
        for _ in self._run(replicas, self._burn_in, rng):
            pass
        visits = Visits(len(self.model.readout))
        for records, arrivals in self._run(replicas, self._recorded, rng):
            visits.add(self.model.read(records), arrivals)
        return visits.estimate()

    def _run(
        self, replicas: FloatArray, sweeps: int, rng: np.random.Generator
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield the records and arrivals of stretches that are too short to hold up Ctrl-C."""
        system, readout = self.model.system, self.model.readout
        counter = rng.integers(2**64, size=1, dtype=np.uint64)
        scratch = allocate(max(self.model.num_moves, len(self.betas)))
        # An even length lets the two kinds of exchange keep taking turns.
        size = min(2 * math.ceil(_SECONDS_PER_CALL / self._sweep_seconds / 2), _SWEEPS_PER_CALL)
        for start in range(0, sweeps, size):
            records = np.empty((min(size, sweeps - start), len(readout), LANES))
            arrivals = allocate(1)
            temper(system, self.betas, replicas, counter, scratch, readout, records, arrivals)
            yield records, arrivals


def _refuse_hopeless(problem: DecodingProblem, sweeps: int, budget: float) -> None:
    moves = max(problem.num_faults - problem.num_checks, 0)
    least = sweeps * moves * _SECONDS_PER_MOVE
    if least > budget:
        raise UnsupportedError("Another engine is faster here.")
    if problem.num_faults > MAX_FAULTS:
        seconds = least * math.sqrt(problem.num_faults)
        raise UnsupportedError(
            f"There are {problem.num_faults:,} faults, and the limit is {MAX_FAULTS:,}. {sweeps} "
            f"sweeps would take over {seconds:,.0f} seconds a shot, and still not converge. Use a "
            f"smaller code or fewer rounds, or {_ALTERNATIVE}"
        )


def _outcomes_of(moves: SparseArray, problem: DecodingProblem) -> SparseArray:
    """Return (moves, 4 · sites) ones at the outcome that each move adds to each site."""
    added = (moves @ outcomes_by_fault(problem).T).tocoo()
    places = (added.row, 4 * added.col + added.data)
    return scipy.sparse.csr_array(
        (np.ones(added.nnz), places), shape=(added.shape[0], 4 * added.shape[1])
    )
