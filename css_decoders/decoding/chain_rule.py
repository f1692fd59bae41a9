"""T′, I′ and the root purity where an engine lists only the likeliest classes.

A list q is more certain than the true p, so its own measures lie on one side of the truth. Each
measure is concave or convex in p, so its tangent at q lies on the other side, whatever q is. The
tangent is linear in p, and so is a mean over the true class, which only a decoder may not see.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from css_decoders.arrays import BitArray, BoolArray, FloatArray
from css_decoders.decoding import measures
from css_decoders.decoding.posterior import Posterior
from css_decoders.decoding.whole import WholeInference
from css_decoders.decoding.window_layout import WindowLayout
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import UnsupportedError
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates

# The list of a shot with less entropy than this, in bits, has room for all that matters.
_CLEAR = 0.01
# The probability that q leaves to the classes that it gives none, to keep every tangent finite.
_UNREACHED = 1e-12


class Bracket(NamedTuple):
    """Two (shots,) scores, whose means lie below and above a measure."""

    lower: FloatArray
    upper: FloatArray


class ChainRule:
    """I′ = Σⱼ H(ℓⱼ | s, ℓ₁ … ℓⱼ₋₁), for a problem whose classes are too many to list.

    Each term is a problem with two classes, in which the earlier observables are checks.
    """

    def __init__(
        self, problem: DecodingProblem, engine: str, options: EngineOptions, form: PriorForm | None
    ) -> None:
        self._problem, self._engine, self._options, self._form = problem, engine, options, form

    def information(
        self,
        listed: Posterior,
        syndromes: BitArray,
        truth: BitArray,
        rng: np.random.Generator,
        rates: Rates | None = None,
    ) -> tuple[Bracket, BoolArray]:
        """Return the entropy of q and −log₂ q(true class), and whether each shot converged.

        q is the list itself where that is clear, where the engine refuses the terms, and in a
        run that is long enough for windows.
        """
        lower, converged = listed.entropy_bits(), listed.converged.copy()
        upper = _surprise(listed.log_probability(truth), truth.shape[1])
        unclear = np.flatnonzero((lower > _CLEAR) | ~converged)
        if not unclear.size or not self._terms:
            return Bracket(lower, upper), converged & (lower <= _CLEAR)
        syndromes, truth = syndromes[unclear], truth[unclear]
        rates = rates and (rates[0][unclear], rates[1][unclear])
        lower[unclear], upper[unclear], converged[unclear] = 0, 0, True
        for j, term in enumerate(self._terms):
            q = term.posterior(np.hstack([syndromes, truth[:, :j]]), rng, rates=rates)
            log_q = np.where(q.possible[:, None], q.log_table(), -math.log(2))
            entropy = measures.entropy_bits(log_q)
            surprise = _surprise(log_q[np.arange(len(truth)), truth[:, j]], 1)
            lower[unclear] += entropy
            upper[unclear] += entropy if term.exact else surprise
            converged[unclear] &= q.converged & q.possible
        return Bracket(lower, upper), converged

    @cached_property
    def _terms(self) -> list[WholeInference]:
        with suppress(UnsupportedError):
            if self._engine == "auto" and WindowLayout.of(self._problem):
                # A term has no order in time, so it would have to decode a long run whole.
                return []
        checks, rows = self._problem.checks, self._problem.observables.tocsr()
        problems = (
            replace(
                self._problem,
                checks=sparse.vstack([checks, rows[:j]], format="csc"),
                observables=rows[j : j + 1].tocsc(),
            )
            for j in range(rows.shape[0])
        )
        try:
            return [
                WholeInference(problem, engine=self._engine, options=self._options, form=self._form)
                for problem in problems
            ]
        except UnsupportedError:
            return []


def trace_distance(listed: Posterior, truth: BitArray) -> Bracket:
    """Bracket T′, the mean root λ of Σ p/(λ + p) = 1.

    Any y ≥ 0 gives λ ≤ Σ p/(1 + y)² / (1 − Σ y²/(1 + y)²), with equality at y = p/λ.
    """
    lower = listed.trace_distance()
    # A floor under λ costs at most 1% of the mean, and limits the score of a list that is wrong.
    scale = np.maximum(lower, max(0.02 * lower.mean(), _UNREACHED))[:, None]
    head, tail = measures.likeliest_products([factor.log_p for factor in listed.factors])
    # y is zero beyond the likeliest classes, and for all that tie with the last of those.
    cut = -np.inf if tail is None else head.min(axis=1, keepdims=True) + 1e-9
    true = listed.log_probability(truth)[:, None]
    y, y_true = (np.exp(log_q) * (log_q > cut) / scale for log_q in (head, true))
    return Bracket(lower, (1 + y_true[:, 0]) ** -2 / (1 - ((y / (1 + y)) ** 2).sum(axis=1)))


def root_purity(listed: Posterior, truth: BitArray) -> Bracket:
    """Bracket the mean of ‖p‖, which is at least p·q / ‖q‖."""
    upper = listed.root_purity()
    return Bracket(np.exp(listed.log_probability(truth)) / upper, upper)


def _surprise(log_q: FloatArray, observables: int) -> FloatArray:
    return np.minimum(-log_q / math.log(2), observables - math.log2(_UNREACHED))
