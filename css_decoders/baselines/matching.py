"""Minimum-weight perfect matching, plain and correlated, through PyMatching."""

from typing import Any

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.baselines.base import Baseline
from css_decoders.baselines.error_models import (
    model_of,
    pieces_as_faults,
    targets_of,
    without_undetected,
)
from css_decoders.baselines.partwise import PartwiseBaseline
from css_decoders.errors import UnsupportedError
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import problem_from_model

# PyMatching rounds weights to 2**-24 of the largest, so this leaves the others three decimals.
_WEIGHT_OF_THE_IMPOSSIBLE = 1e4
_SECONDS_TO_BUILD = 1e-4
_SECONDS_TO_BUILD_AN_EDGE = 7e-7


class Matching(PartwiseBaseline):
    """Each edge weighs log((1 − p)/p), with p its marginal rate."""

    name = "mwpm"
    library = "pymatching"
    seconds_per_fault = 5e-8

    def __init__(
        self,
        problem: DecodingProblem,
        model: stim.DetectorErrorModel | None,
        form: PriorForm | None = None,
    ) -> None:
        if model is not None and problem.heralds.size:
            # Its edges are told apart by the errors of this model, and not by the problem's.
            problem = problem_from_model(model)
        super().__init__(problem, model, form)
        for part in self._parts:
            _refuse_hyperedges(part.problem, decomposable=model is not None)
        self._graphs = [_Graph(part.problem) for part in self._parts]
        if self._noise:
            self.cost = _SECONDS_TO_BUILD_AN_EDGE * len(self._origins) + _SECONDS_TO_BUILD

    def _pieces(
        self, problem: DecodingProblem, model: stim.DetectorErrorModel | None
    ) -> tuple[DecodingProblem, IntArray]:
        whole, faults = super()._pieces(problem, model)
        if model is None:
            return whole, faults
        pieces, errors = pieces_as_faults(model)
        if not (self._noise and self._noise.heralds):
            return pieces, errors
        # The errors that flip a herald give way to the faults that it switches on, which come last.
        ordinary = self._noise.heralds.ordinary
        kept, switched = np.flatnonzero(np.isin(errors, ordinary)), faults[len(ordinary) :]
        checks, observables = (
            scipy.sparse.hstack([a[:, kept], b[:, switched]], format="csc")
            for a, b in ((pieces.checks, whole.checks), (pieces.observables, whole.observables))
        )
        origins = np.concatenate([np.searchsorted(ordinary, errors[kept]), switched])
        return DecodingProblem(checks, observables, whole.probabilities[origins]), origins

    def _predict_part(self, index: int, syndromes: BitArray, rates: FloatArray | None) -> BitArray:
        graph = self._graphs[index]
        if rates is None:
            return np.asarray(graph.planned.decode_batch(syndromes))
        flips = np.zeros((len(syndromes), len(self._parts[index].observables)), dtype=np.uint8)
        # PyMatching cannot change a weight, so each shot gets a graph of its own.
        for shot in np.flatnonzero(syndromes.any(axis=1)):
            flips[shot] = graph.weighted(rates[shot]).decode(syndromes[shot])
        return flips


class CorrelatedMatching(Baseline):
    """Two passes of matching: the edges of the first make their partners likelier in the second."""

    name = "mwpm-correlated"
    library = "pymatching"
    seconds_per_fault = 1.5e-7

    def __init__(
        self,
        problem: DecodingProblem,
        model: stim.DetectorErrorModel | None,
        form: PriorForm | None = None,
    ) -> None:
        from pymatching import Matching

        super().__init__(problem if model is None else pieces_as_faults(model)[0], model, form)
        _refuse_hyperedges(self.problem, decomposable=model is not None)
        _refuse_ambiguous_edges(self.problem)
        if self.problem.marginals.max(initial=0) > 0.5:
            raise UnsupportedError("it takes no rate above 1/2. Use mwpm, which does.")
        edges = without_undetected(model_of(problem) if model is None else model, problem)
        self._graph = Matching.from_detector_error_model(edges, enable_correlations=True)

    def predict(self, syndromes: BitArray, rates: object = None) -> BitArray:
        flips: BitArray = self._graph.decode_batch(syndromes, enable_correlations=True)
        return flips


class _Graph:
    """A part's edges, to which PyMatching can give any weights."""

    def __init__(self, problem: DecodingProblem) -> None:
        self._checks = scipy.sparse.csc_matrix(problem.checks)
        self._observables = scipy.sparse.csc_matrix(problem.observables)
        self.planned = self.weighted(problem.probabilities)

    def weighted(self, p: FloatArray) -> Any:
        from pymatching import Matching

        with np.errstate(divide="ignore"):
            weights = np.minimum(np.log1p(-p) - np.log(p), _WEIGHT_OF_THE_IMPOSSIBLE)
        # Edges that are still parallel differ in their observables, and the lighter is matched.
        return Matching.from_check_matrix(
            self._checks,
            weights=weights,
            faults_matrix=self._observables,
            merge_strategy="smallest-weight",
            use_virtual_boundary_node=True,
        )


def _refuse_hyperedges(problem: DecodingProblem, *, decomposable: bool) -> None:
    weight = np.diff(problem.checks.indptr)[problem.marginals > 0].max(initial=0)
    if weight > 2:
        decompose = "split such errors with ^, or " if decomposable else ""
        raise UnsupportedError(
            f"a fault flips {weight} checks, and matching needs at most 2. For a baseline, "
            f"{decompose}use bposd."
        )


def _refuse_ambiguous_edges(problem: DecodingProblem) -> None:
    effects: dict[tuple[str, ...], list[str]] = {}
    for targets, p in zip(targets_of(problem), problem.marginals, strict=True):
        edge = tuple(target for target in targets if target[0] == "D")
        if p > 0 and edge and effects.setdefault(edge, targets) != targets:
            raise UnsupportedError(
                f"two faults flip {' and '.join(edge)} but different observables, and it would "
                "keep the first rather than the likelier. Use mwpm."
            )
