"""Stim error models in the forms that other libraries' decoders take."""

import re

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.baselines.pieces import odd_targets
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import problem_from_model, refuse_unrolling

_ERROR = re.compile(r"error\((.*)\)(.*)")


def _errors(model: stim.DetectorErrorModel) -> list[tuple[str, list[str]]]:
    """Return the probability of each error, and its pieces, as text."""
    refuse_unrolling(model)
    lines = _ERROR.findall(str(model.without_tags().flattened()))
    return [(p, [*map(_cancelled, targets.split("^"))]) for p, targets in lines]


def _cancelled(piece: str) -> str:
    return " ".join(odd_targets(piece))


def _model(
    errors: list[tuple[str, list[str]]], detectors: int, observables: int
) -> stim.DetectorErrorModel:
    lines = [f"error({p}) {' ^ '.join(filter(None, parts))}" for p, parts in errors if any(parts)]
    lines += [f"detector D{detectors - 1}"] if detectors else []
    lines += [f"logical_observable L{observables - 1}"] if observables else []
    return stim.DetectorErrorModel("\n".join(lines))


def pieces_as_faults(model: stim.DetectorErrorModel) -> tuple[DecodingProblem, IntArray]:
    """Return the problem in which each `^` piece is a fault, and the error that each is from."""
    errors = enumerate(_errors(model))
    pieces = [(number, (p, [piece])) for number, (p, error) in errors for piece in error if piece]
    split = _model([piece for _, piece in pieces], model.num_detectors, model.num_observables)
    return problem_from_model(split), np.array([number for number, _ in pieces], dtype=np.int64)


def without_undetected(model: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """Drop the pieces that flip no detector, since they are not edges. Repeat blocks stay."""

    def edges(error: re.Match[str]) -> str:
        pieces = [piece for piece in map(_cancelled, error[2].split("^")) if "D" in piece]
        return f"error({error[1]}) {' ^ '.join(pieces)}" if pieces and float(error[1]) else ""

    # The sizes come first, where no shift has moved the detectors yet.
    sizes = _model([], model.num_detectors, model.num_observables)
    return sizes + stim.DetectorErrorModel(_ERROR.sub(edges, str(model.without_tags())))


def largest_rate(model: stim.DetectorErrorModel) -> float:
    """Return the probability of the likeliest error that flips anything."""
    errors = _ERROR.findall(str(model.without_tags()))
    return max((float(p) for p, targets in errors if targets), default=0.0)


def model_of(problem: DecodingProblem) -> stim.DetectorErrorModel:
    """Return a problem as a model, in which a pair is the errors X, Z and X ^ Z."""
    pieces = [" ".join(flipped) for flipped in targets_of(problem)]
    singles, paired = pieces[: problem.num_singles], pieces[problem.num_singles :]
    errors = [
        (p, [piece]) for p, piece in zip(problem.probabilities.tolist(), singles, strict=True)
    ]
    independent = _independent_rates(problem.pair_probabilities).tolist()
    for x, z, rates in zip(paired[::2], paired[1::2], independent, strict=True):
        errors += zip(rates, ([x], [z], [x, z]), strict=True)
    possible = [(repr(p), error) for p, error in errors if p > 0]
    return _model(possible, problem.num_checks, problem.num_observables)


def targets_of(problem: DecodingProblem) -> list[list[str]]:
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
