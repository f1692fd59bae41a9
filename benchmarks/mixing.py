"""Sampling schemes at equal work: parallel tempering against annealing and plain Metropolis."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import softmax

import css_decoders as cd
import lattices
from benchmarks.harness import Row
from benchmarks.monte_carlo import ACCURACY_CASES, total_variation
from benchmarks.shots import sample_syndromes
from css_decoders.arrays import BitArray, FloatArray
from css_decoders.engines.monte_carlo.engine import DEFAULT_SWEEPS, MonteCarloEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2
from numba_kernels.jit import kernel
from numba_kernels.lanes import LANES, allocate
from numba_kernels.tempering import ENERGY, Counter, SpinSystem, draw_thresholds, metropolis_sweep

# Returns the (1 + words, samples) readout of its samples, and their weights.
Scheme = Callable[[MonteCarloEngine, BitArray, np.random.Generator], tuple[FloatArray, FloatArray]]


def measure(quick: bool) -> Iterator[Row]:
    schemes: dict[str, Scheme] = {"plain Metropolis": _metropolis}
    for steps in (12, 30, 120):
        schemes[f"population annealing, {steps} steps"] = partial(_anneal, steps, True)
    schemes["annealed importance, 120 steps"] = partial(_anneal, 120, False)
    larger = (lattices.rotated(11), cd.Depolarizing(0.15), "rotated d = 11, depolarizing 0.15")
    for code, noise, name in [*ACCURACY_CASES, larger]:
        problem = decompose(DecodingProblem.from_code(code, noise)).parts[0].problem
        syndromes = sample_syndromes(problem, 8 if quick else 48)
        rng = np.random.default_rng(0)
        exact = softmax(
            TrellisEngine(problem, EngineOptions()).weigh(syndromes, rng).log_weights, 1
        )
        engine = MonteCarloEngine(problem, EngineOptions())
        ours = total_variation(np.exp(engine.weigh(syndromes, rng).log_weights), exact).mean()
        errors, _ = gf2.Solver(problem.checks).solve(syndromes)
        for label, scheme in schemes.items():
            runs = (scheme(engine, error, rng) for error in errors)
            estimates = [
                np.bincount(samples[1].astype(int), weights, exact.shape[1])
                for samples, weights in runs
            ]
            theirs = total_variation(np.array(estimates), exact).mean()
            yield Row(name, f"{ours:.4f}", f"{theirs:.4f}", remark=f"total variation; {label}")


def _metropolis(
    engine: MonteCarloEngine, error: BitArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    population, records = engine.model.scatter(error, len(engine.betas), rng), []
    for _ in range(DEFAULT_SWEEPS):
        _sweep(engine, 1.0, population, rng)
        records.append(_read(engine, population))
    samples = np.hstack(records[DEFAULT_SWEEPS // 5 :])
    return samples, np.full(samples.shape[1], 1 / samples.shape[1])


def _anneal(
    steps: int, resample: bool, engine: MonteCarloEngine, error: BitArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Cool from infinite temperature, in steps spaced like the rungs of the engine's ladder."""
    population = engine.model.scatter(error, len(engine.betas) * DEFAULT_SWEEPS // steps, rng)
    ladder = np.concatenate([[0], engine.betas[::-1]])
    places = np.concatenate([[-len(ladder) / 2], np.arange(len(engine.betas))])
    betas = np.interp(np.linspace(places[0], places[-1], steps + 1), places, ladder)
    log_weights = np.zeros(len(population) * LANES)
    for beta, rise in zip(betas[1:], np.diff(betas), strict=True):
        log_weights -= rise * population[:, len(engine.model.system.couplings) + ENERGY].ravel()
        if resample:
            marks = (rng.random() + np.arange(len(log_weights))) / len(log_weights)
            block, lane = np.divmod(
                np.searchsorted(softmax(log_weights).cumsum()[:-1], marks), LANES
            )
            population[:] = population[block, :, lane].reshape(len(population), LANES, -1).mT
            log_weights[:] = 0
        _sweep(engine, beta, population, rng)
    return _read(engine, population), softmax(log_weights)


def _read(engine: MonteCarloEngine, population: FloatArray) -> FloatArray:
    readout = engine.model.readout
    return np.hstack(list(engine.model.read(readout @ population[:, : readout.shape[1]])))


def _sweep(
    engine: MonteCarloEngine, beta: float, population: FloatArray, rng: np.random.Generator
) -> None:
    counter = rng.integers(2**64, size=1, dtype=np.uint64)
    _sweep_all(engine.model.system, beta, population, allocate(engine.model.num_moves), counter)


@kernel
def _sweep_all(
    system: SpinSystem, beta: float, population: FloatArray, scratch: FloatArray, counter: Counter
) -> None:
    for block in range(len(population)):
        draw_thresholds(scratch, len(scratch), counter)
        metropolis_sweep(system, beta, population[block], scratch)
