"""Minimum-weight perfect matching, plain and correlated, through PyMatching."""

from typing import Any

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.baselines.base import Baseline
from css_decoders.baselines.error_models import (
    largest_rate,
    model_of,
    pieces_as_faults,
    without_undetected,
)
from css_decoders.baselines.partwise import PartwiseBaseline
from css_decoders.baselines.pieces import merged_pieces
from css_decoders.errors import UnsupportedError
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import problem_from_model

# PyMatching rounds weights to 2**-24 of the largest, so this leaves the others three decimals.
_WEIGHT_OF_THE_IMPOSSIBLE = 1e4
# PyMatching keeps about 600 bytes for the correlations of each.
_MAX_CORRELATED_ERRORS = 7_000_000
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
        if model is None:
            return super()._pieces(problem, model)
        if self._noise is None:
            # No rate changes with the shot, so no piece need be traced to its error.
            return merged_pieces(model), np.empty(0, np.int64)
        pieces, errors = pieces_as_faults(model)
        if not self._noise.heralds:
            return pieces, errors
        whole, faults = super()._pieces(problem, model)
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

        super().__init__(problem, model, form)
        if model is not None:
            if model.num_errors > _MAX_CORRELATED_ERRORS:
                raise UnsupportedError(
                    f"the model has {model.num_errors:,} errors, and more than "
                    f"{_MAX_CORRELATED_ERRORS:,} take too much memory. Use fewer rounds, or mwpm."
                )
            self.problem = merged_pieces(model)
        _refuse_hyperedges(self.problem, decomposable=model is not None)
        _refuse_ambiguous_edges(self.problem)
        if (problem.marginals.max(initial=0) if model is None else largest_rate(model)) > 0.5:
            raise UnsupportedError("it takes no rate above 1/2. Use mwpm, which does.")
        edges = without_undetected(model_of(problem) if model is None else model)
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
    degree = np.diff(problem.checks.indptr)
    faults = np.flatnonzero((problem.marginals > 0) & (degree > 0))
    one, other = (problem.checks.indices[problem.checks.indptr[faults + i] - i] for i in (0, 1))
    ends = np.column_stack([np.minimum(one, other), np.maximum(one, other)])
    order = np.lexsort(ends.T)
    faults, ends = faults[order], ends[order]
    parallel = np.flatnonzero((ends[1:] == ends[:-1]).all(axis=1))
    flips, next_flips = (problem.observables[:, faults[parallel + i]] for i in (0, 1))
    if (differing := (flips != next_flips).tocoo().col).size:
        edge = " and ".join(f"D{end}" for end in np.unique(ends[parallel[differing.min()]]))
        raise UnsupportedError(
            f"two faults flip {edge} but different observables, and it would keep the first "
            "rather than the likelier. Use mwpm."
        )
