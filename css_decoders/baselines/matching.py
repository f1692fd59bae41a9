"""Minimum-weight perfect matching, plain and correlated, through PyMatching."""

import re
from typing import Any

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.baselines.base import Baseline, PartwiseBaseline
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import problem_from_model


class Matching(PartwiseBaseline):
    """Each edge weighs log((1 − p)/p), with p its marginal rate."""

    name = "mwpm"
    library = "pymatching"
    seconds_per_fault = 5e-8

    def __init__(self, problem: DecodingProblem, model: stim.DetectorErrorModel | None) -> None:
        super().__init__(problem if model is None else _pieces_as_faults(model), model)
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

        super().__init__(problem if model is None else _pieces_as_faults(model), model)
        _refuse_hyperedges(self.problem, decomposable=model is not None)
        _refuse_ambiguous_edges(self.problem)
        if self.problem.marginals.max(initial=0) > 0.5:
            raise UnsupportedError("it takes no rate above 1/2. Use mwpm, which does.")
        edges = _without_undetected(_model_of_pairs(problem) if model is None else model, problem)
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


def _errors(model: stim.DetectorErrorModel) -> list[tuple[str, list[str]]]:
    """Return the probability of each error that can occur, and its pieces, as text."""
    lines = re.findall(r"^error\((.*)\)(.*)", str(model.without_tags().flattened()), re.MULTILINE)
    return [(p, targets.split("^")) for p, targets in lines if float(p) > 0]


def _model(
    errors: list[tuple[str, list[str]]], detectors: int, observables: int
) -> stim.DetectorErrorModel:
    lines = [f"error({p}) {' ^ '.join(pieces)}" for p, pieces in errors if pieces]
    lines += [f"detector D{detectors - 1}"] if detectors else []
    lines += [f"logical_observable L{observables - 1}"] if observables else []
    return stim.DetectorErrorModel("\n".join(lines))


def _pieces_as_faults(model: stim.DetectorErrorModel) -> DecodingProblem:
    pieces = [(p, [piece]) for p, error in _errors(model) for piece in error]
    return problem_from_model(_model(pieces, model.num_detectors, model.num_observables))


def _without_undetected(
    model: stim.DetectorErrorModel, problem: DecodingProblem
) -> stim.DetectorErrorModel:
    """Drop the pieces that flip no detector, since they are not edges."""
    errors = [(p, [piece for piece in error if "D" in piece]) for p, error in _errors(model)]
    return _model(errors, problem.num_checks, problem.num_observables)


def _model_of_pairs(problem: DecodingProblem) -> stim.DetectorErrorModel:
    """Return a code's problem as errors X, Z and X ^ Z on each qubit."""
    pieces = [" ".join(flipped) for flipped in _targets(problem)]
    errors = [
        (repr(p), [piece for piece in error if piece])
        for x, z, rates in zip(
            pieces[::2], pieces[1::2], _independent_rates(problem.pair_probabilities), strict=True
        )
        for p, error in zip(rates.tolist(), ([x], [z], [x, z]), strict=True)
    ]
    return _model(errors, problem.num_checks, problem.num_observables)


def _targets(problem: DecodingProblem) -> list[list[str]]:
    """Return the detectors and observables of each fault, by their Stim names."""
    names = [f"D{check}" for check in range(problem.num_checks)]
    names += [f"L{observable}" for observable in range(problem.num_observables)]
    effects = scipy.sparse.vstack([problem.checks, problem.observables]).T.tolil()
    return [[names[row] for row in rows] for rows in effects.rows]


def _independent_rates(table: FloatArray) -> FloatArray:
    """Return (qubits, 3) rates of independent X, Z and Y errors that compose to each channel.

    With λ the channel's eigenvalues, 1 − 2q_X = √(λ_Y λ_Z / λ_X), and so on in turn. Where no
    such rates exist, as for X or Z without Y, the channel's own are the nearest thing.
    """
    rates = table[:, 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log1p(-2 * (rates.sum(axis=1, keepdims=True) - rates))
        independent = -np.expm1(logs.sum(axis=1, keepdims=True) / 2 - logs) / 2
    exists = (independent >= -1e-12 * rates.max(axis=1, keepdims=True)).all(axis=1, keepdims=True)
    return np.where(exists, np.maximum(independent, 0) * (rates > 0), rates)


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
    for targets, p in zip(_targets(problem), problem.marginals, strict=True):
        edge = tuple(target for target in targets if target[0] == "D")
        if p > 0 and edge and effects.setdefault(edge, targets) != targets:
            raise UnsupportedError(
                f"two faults flip {' and '.join(edge)} but different observables, and it would "
                "keep the first rather than the likelier. Use mwpm."
            )
