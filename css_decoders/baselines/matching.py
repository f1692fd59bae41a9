"""Minimum-weight perfect matching, plain and correlated, through PyMatching."""

from typing import Any

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import BitArray
from css_decoders.baselines.base import Baseline, PartwiseBaseline
from css_decoders.baselines.error_models import (
    model_of,
    pieces_as_faults,
    targets_of,
    without_undetected,
)
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem


class Matching(PartwiseBaseline):
    """Each edge weighs log((1 − p)/p), with p its marginal rate."""

    name = "mwpm"
    library = "pymatching"
    seconds_per_fault = 5e-8

    def __init__(self, problem: DecodingProblem, model: stim.DetectorErrorModel | None) -> None:
        super().__init__(problem if model is None else pieces_as_faults(model), model)
        for part in self._parts:
            _refuse_hyperedges(part.problem, decomposable=model is not None)
        self._graphs = [_graph(part.problem) for part in self._parts]

    def _predict_part(self, index: int, syndromes: BitArray) -> BitArray:
        flips: BitArray = self._graphs[index].decode_batch(syndromes)
        return flips


class CorrelatedMatching(Baseline):
    """Two passes of matching: the edges of the first make their partners likelier in the second."""

    name = "mwpm-correlated"
    library = "pymatching"
    seconds_per_fault = 1.5e-7

    def __init__(self, problem: DecodingProblem, model: stim.DetectorErrorModel | None) -> None:
        from pymatching import Matching

        super().__init__(problem if model is None else pieces_as_faults(model), model)
        _refuse_hyperedges(self.problem, decomposable=model is not None)
        _refuse_ambiguous_edges(self.problem)
        if self.problem.marginals.max(initial=0) > 0.5:
            raise UnsupportedError("it takes no rate above 1/2. Use mwpm, which does.")
        edges = without_undetected(model_of(problem) if model is None else model, problem)
        self._graph = Matching.from_detector_error_model(edges, enable_correlations=True)

    def predict(self, syndromes: BitArray) -> BitArray:
        flips: BitArray = self._graph.decode_batch(syndromes, enable_correlations=True)
        return flips


def _graph(problem: DecodingProblem) -> Any:
    from pymatching import Matching

    p = problem.probabilities
    # Edges that are still parallel differ in their observables. Only the lighter can be matched.
    return Matching.from_check_matrix(
        scipy.sparse.csc_matrix(problem.checks),
        weights=np.log1p(-p) - np.log(p),
        faults_matrix=scipy.sparse.csc_matrix(problem.observables),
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
