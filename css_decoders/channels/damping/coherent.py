"""Petz, SW, T′ and I′ of one Z syndrome, without measuring any X syndrome.

Each is a trace over the decays e of the syndrome. One e is drawn, and Lanczos gives its term.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from css_decoders.arrays import BoolArray, FloatArray
from css_decoders.channels.damping.amplitudes import Block
from css_decoders.channels.damping.lanczos import Lanczos, Quadrature
from css_decoders.channels.sectors import Amplitudes

# Lanczos stops when its error is the first share of the score. If its steps run out first, it has
# still converged at the second. Nothing is asked of it below rounding.
_AIM, _TOLERANCE, _ROUNDING = 0.01, 0.1, 1e-12
_STEPS = (8, 16, 24, 32, 44, 60, 80, 110, 150, 200, 280)
# The errors of T′ have either sign, and its few slowest shots would take most of the time.
_MOST_STEPS_OF_DISTANCE = 110
# The Lanczos vectors of one figure get this much memory, or what the fewest steps need.
BASIS_BYTES, FEWEST_STEPS = 10**9, 32
_RULES = (Lanczos.gauss, Lanczos.radau)


class Estimate(NamedTuple):
    """A score whose mean over shots is the figure, and the size of its Lanczos error."""

    value: float
    error: float


def is_converged(value: FloatArray | float, error: FloatArray | float) -> BoolArray:
    return np.less_equal(error, _TOLERANCE * value + _ROUNDING)


def drawing_probabilities(block: Block) -> FloatArray:
    """Return the chance with which to draw each decay: its class ℓ goes as √p(ℓ|s).

    The unlikely classes carry half of T′ and of the failures, however unlikely they are.
    """
    roots = np.sqrt(block.decay_probabilities.sum(axis=1, keepdims=True))
    return np.ravel(block.decay_probabilities / np.where(roots > 0, roots * roots.sum(), 1))


class DecayScores:
    """The scores of one decay e of a block, weighted for `drawing_probabilities`."""

    def __init__(self, block: Block, word: int) -> None:
        self._block, self._classes = block, block.classes
        self._class = word // block.decay_probabilities.shape[1]
        self._unit, self._own = block.unit(word), block.words_of(self._class)
        self._probability = float(block.decay_probabilities.flat[word])
        self._weight = self._probability / float(drawing_probabilities(block)[word])
        affordable = BASIS_BYTES // (8 * (block.classes + 1) * len(self._unit))
        self._steps = [steps for steps in _STEPS if steps <= max(affordable, FEWEST_STEPS)]

    def petz(self) -> Estimate:
        """Return 1 − F_e² of Petz, whose amplitudes from e are the vectors (B_mᵀ B_m)^½ e."""

        def failure(rule: Callable[[Lanczos, int], Quadrature], steps: int) -> float:
            rules = [rule(each, steps) for each in self._joint]
            total = sum(each.apply(np.sqrt(each.positive))[self._own] for each in rules)
            return self._failure(float(np.vdot(total, total)))

        def estimate(steps: int) -> Estimate:
            # The two rules err in opposite directions, but for a vector that is no theorem.
            value, half_width = _between([failure(rule, steps) for rule in _RULES])
            return Estimate(value, 2 * half_width)

        return self._refined(estimate)

    def recovery(self, assumed: Block, *, rotation: float = 0, sw: bool = False) -> Estimate:
        """Return 1 − F_e² of Petz or SW for the noise whose amplitudes C are assumed.

        The amplitudes from e are √K C_mᵀ (C_m K C_mᵀ)^(−½ + it) B_m e, where K is 1 for Petz and
        the assumed ρ_E for SW. Outside the support of that matrix the recovery guesses.
        """

        def output_state(m: int, vector: FloatArray) -> FloatArray:
            image = assumed.rows_transposed(m, vector)
            return assumed.rows(m, assumed.environment(image) if sw else image)

        runs = [
            self._lanczos(partial(output_state, m), self._block.rows(m, self._unit))
            for m in range(self._classes)
        ]

        def failure(rules: list[Quadrature]) -> float:
            roots = [each.apply(_inverse_root(each, rotation)) for each in rules]
            overlap = 0.0
            for part in (np.real, np.imag) if rotation else (np.real,):
                images = (assumed.rows_transposed(m, part(root)) for m, root in enumerate(roots))
                total = np.sum([image[self._own] for image in images], axis=0)
                overlap += total @ (assumed.environment_in(self._class, total) if sw else total)
            return self._failure(overlap + _unreached(rules) / self._classes)

        def estimate(steps: int) -> Estimate:
            rules = [each.gauss(steps) for each in runs]
            value, radau = failure(rules), failure([each.radau(steps) for each in runs])
            earlier = failure([each.gauss(steps // 2) for each in runs])
            # An eigenvalue that rounding hides is surely zero only if some amplitude is.
            hidden = _unreached(rules) * (assumed.left.all() and assumed.decayed.all())
            hidden /= self._probability
            change = max(abs(value - radau), abs(value - earlier))
            rounding = sum(map(_rounding, rules)) / self._probability
            return Estimate(value, change + rounding + hidden + math.sqrt(hidden * abs(value)))

        return self._refined(estimate)

    def information(self) -> Estimate:
        """Return I′ = k + S(E) − S(RE), in bits."""
        product = partial(self._block.environment_in, self._class)
        environment = self._lanczos(product, self._unit[self._own])

        def entropies(runs: list[Lanczos], steps: int) -> list[float]:
            rules = ([rule(each, steps) for each in runs] for rule in _RULES)
            scale = -1 / (np.log(2) * self._probability)
            return [scale * sum(q.mean(xlogy(q.positive, q.positive)) for q in qs) for qs in rules]

        def estimate(steps: int) -> Estimate:
            alone = _between(entropies([environment], steps))
            joint = _between(entropies(self._joint, steps))
            bits = np.log2(self._classes) + alone.value - joint.value
            return Estimate(float(bits), alone.error + joint.error)

        return self._refined(estimate)

    def trace_distance(self, m: int) -> Estimate:
        """Return T′ = ½ Σ_m tr |B_mᵀ B_m − ρ_E / D|, from the term of a uniformly drawn m."""
        block = self._block
        run = self._lanczos(
            lambda x: block.joint(m, x) - block.environment(x) / self._classes, self._unit
        )
        scale = self._classes / (2 * self._probability)

        def estimate(steps: int) -> Estimate:
            # The result swings about its limit as nodes cross the kink of |x|.
            rules = map(run.gauss, range(steps - max(steps // 6, 2), steps + 1))
            return _between([scale * each.mean(np.abs(each.nodes)) for each in rules])

        return self._refined(estimate, _MOST_STEPS_OF_DISTANCE)

    @cached_property
    def _joint(self) -> list[Lanczos]:
        products = (partial(self._block.joint, m) for m in range(self._classes))
        return [self._lanczos(product, self._unit) for product in products]

    def _lanczos(self, product: Callable[[FloatArray], FloatArray], start: FloatArray) -> Lanczos:
        return Lanczos(product, start, self._steps[-1])

    def _failure(self, overlap: float) -> float:
        return float(1 - overlap / (self._classes * self._probability))

    def _refined(
        self, estimate: Callable[[int], Estimate], most_steps: float = math.inf
    ) -> Estimate:
        for steps in self._steps:
            best = estimate(steps)
            if best.error <= _AIM * best.value + _ROUNDING or steps >= most_steps:
                break
        return Estimate(self._weight * max(best.value, 0), self._weight * best.error)


def _inverse_root(rule: Quadrature, rotation: float) -> Amplitudes:
    """Return x^(−½ + it) at the nodes, and 0 at 0."""
    nodes = rule.positive
    powers = np.where(nodes > 0, nodes, 1) ** (-0.5 + 1j * rotation if rotation else -0.5)
    return np.asarray(powers * (nodes > 0))


def _unreached(rules: list[Quadrature]) -> float:
    return sum(each.mean(each.positive == 0) for each in rules)


def _rounding(rule: Quadrature) -> float:
    """Return the weight of the nodes, each times its relative rounding error."""
    nodes = np.where(rule.positive > 0, rule.nodes, np.inf)
    return rule.mean(np.finfo(float).eps * rule.nodes[-1] / nodes)


def _between(values: list[float]) -> Estimate:
    return Estimate((max(values) + min(values)) / 2, (max(values) - min(values)) / 2)
