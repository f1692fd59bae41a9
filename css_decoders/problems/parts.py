"""Bring a problem to its simplest form, and cut it into independent parts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray, SparseArray, class_bits
from css_decoders.problems.fault_map import FaultMap
from css_decoders.problems.problem import DecodingProblem, reduced_mod_2
from lattices.arrays import ones_at

# Relative rounding error of a table that was built as a product of two flips.
_PRODUCT_TOLERANCE = 1e-14


@dataclass(frozen=True, eq=False)
class Part:
    """A problem of its own, and the places of its checks and observables in the whole.

    Its single faults are distinct, flip something, and have probabilities in (0, 1/2]. Its pairs
    are truly correlated, and "neither" is the likeliest outcome of each. `faults` are their
    places among the merged faults of the whole.
    """

    problem: DecodingProblem
    checks: IntArray
    observables: IntArray
    faults: IntArray


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A problem as a sum of independent parts and a fixed offset.

    Attributes:
        parts: the connected parts that flip an observable.
        silent: all other faults as one part, if there are any. They bear on no class.
        idle_checks: the checks that nothing but the offset flips.
        check_offset, observable_offset: the effect of the likeliest error, from which the parts
            count their faults.
        fault_map: how the faults of the problem add up to those of the parts.
    """

    parts: list[Part]
    silent: Part | None
    idle_checks: IntArray
    check_offset: BitArray
    observable_offset: BitArray
    fault_map: FaultMap


def decompose(problem: DecodingProblem) -> Decomposition:
    """Return the independent parts of a problem."""
    centred, likeliest = _centre_on_likeliest(problem)
    separate, columns, leaders = _separate_pairs(centred)
    simple, places = _merge_duplicates(separate)
    labels = _label_components(simple)
    fault_label, _, observable_label = labels
    observed = np.array([*dict.fromkeys(observable_label.tolist())], dtype=np.int64)
    observed = observed[np.isin(observed, fault_label)]
    # Parts are numbered by their first observables. Then come the silent part, and what is idle.
    number = np.full(np.concatenate(labels).max(initial=0) + 1, len(observed) + 1)
    number[fault_label] = len(observed)
    number[observed] = np.arange(len(observed))
    faults, checks, observables = (_grouped(number[own], len(observed) + 2) for own in labels)
    *parts, silent = _parts(simple, faults[:-1], checks[:-1], observables[:-1])
    return Decomposition(
        parts=parts,
        silent=silent if silent.faults.size else None,
        idle_checks=checks[-1],
        check_offset=problem.checks @ likeliest % 2,
        observable_offset=problem.observables @ likeliest % 2,
        fault_map=FaultMap(likeliest, centred.marginals, leaders, places[columns]),
    )


def is_product(tables: FloatArray) -> BoolArray:
    """Return whether each of (pairs, 4) tables is that of two independent faults."""
    neither, first, second, both = tables.T
    product = np.isclose(neither * both, first * second, rtol=_PRODUCT_TOLERANCE, atol=0)
    # Products of tiny rates underflow, so the zeros must match as well.
    return np.asarray(
        product & ((np.minimum(neither, both) == 0) == (np.minimum(first, second) == 0))
    )


def centred_tables(tables: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return (..., 4) tables counted from the likeliest outcome of each, and those outcomes."""
    outcomes = tables.argmax(axis=-1)
    if not outcomes.any():
        return tables, outcomes
    return np.take_along_axis(tables, np.arange(4) ^ outcomes[..., None], axis=-1), outcomes


def _centre_on_likeliest(problem: DecodingProblem) -> tuple[DecodingProblem, BitArray]:
    """Return the problem with faults counted from the likeliest error, and that error."""
    single, (tables, outcome) = problem.probabilities, centred_tables(problem.pair_probabilities)
    centred = replace(
        problem, probabilities=np.minimum(single, 1 - single), pair_probabilities=tables
    )
    return centred, np.concatenate([single > 0.5, class_bits(outcome, 2).ravel()], dtype=np.uint8)


def _separate_pairs(problem: DecodingProblem) -> tuple[DecodingProblem, IntArray, IntArray]:
    """Turn each pair that is really one or two independent faults into single faults.

    Also return each fault's new column, and the first fault of that column.
    """
    product = is_product(problem.pair_probabilities)
    locked = ~problem.pair_probabilities[:, 1:3].any(axis=1) & ~product
    in_pair = problem.num_singles + np.arange(2 * problem.num_pairs).reshape(-1, 2)
    singles = np.concatenate(
        [np.arange(problem.num_singles), in_pair[product].ravel(), in_pair[locked, 0]]
    )
    correlated = ~product & ~locked
    lead = np.concatenate([singles, in_pair[correlated].ravel()])
    # A locked pair occurs whole or not at all: its second fault joins the column of its first.
    faults = np.arange(problem.num_faults)
    leaders, column = faults.copy(), faults.copy()
    leaders[in_pair[locked, 1]] = in_pair[locked, 0]
    column[lead] = np.arange(len(lead))
    columns = ones_at(faults, column[leaders], shape=(len(faults), len(lead)))
    separate = DecodingProblem(
        checks=reduced_mod_2(problem.checks @ columns),
        observables=reduced_mod_2(problem.observables @ columns),
        probabilities=problem.marginals[singles],
        pair_probabilities=problem.pair_probabilities[correlated],
        stabilisers=None if problem.stabilisers is None else problem.stabilisers[:, lead],
        coordinates=None if problem.coordinates is None else problem.coordinates[lead],
    )
    return separate, column[leaders], leaders


def _merge_duplicates(problem: DecodingProblem) -> tuple[DecodingProblem, IntArray]:
    """Join single faults with the same effect, and drop those with no chance or no effect.

    Also return each fault's new column, or -1.
    """
    effects = reduced_mod_2(scipy.sparse.vstack([problem.checks, problem.observables]))
    starts = effects.indptr.tolist()
    merged: dict[bytes, int] = {}
    probability: dict[int, float] = {}
    representative = np.arange(problem.num_faults)
    for fault, p in enumerate(problem.probabilities.tolist()):
        if p > 0 and starts[fault] < starts[fault + 1]:
            effect = effects.indices[starts[fault] : starts[fault + 1]].tobytes()
            representative[fault] = first = merged.setdefault(effect, fault)
            q = probability.get(first, 0.0)
            probability[first] = p + q - 2 * p * q

    kept = np.array([*probability, *range(problem.num_singles, problem.num_faults)], dtype=int)
    stabilisers = problem.stabilisers
    if stabilisers is not None:
        faults = np.arange(problem.num_faults)
        merge = ones_at(faults, representative, shape=(len(faults), len(faults)))
        stabilisers = reduced_mod_2(stabilisers @ merge)[:, kept]
    column = np.full(problem.num_faults, -1)
    column[kept] = np.arange(len(kept))
    simple = DecodingProblem(
        checks=problem.checks[:, kept],
        observables=problem.observables[:, kept],
        probabilities=np.array(list(probability.values())),
        pair_probabilities=problem.pair_probabilities,
        stabilisers=stabilisers,
        coordinates=None if problem.coordinates is None else problem.coordinates[kept],
    )
    return simple, column[representative]


def _label_components(problem: DecodingProblem) -> list[IntArray]:
    """Return the connected component of each fault, each check and each observable."""
    effects = scipy.sparse.vstack([problem.checks, problem.observables], format="coo")
    faults, nodes = problem.num_faults, problem.num_faults + effects.shape[0]
    first = problem.num_singles + 2 * np.arange(problem.num_pairs)
    links = ones_at(
        np.concatenate([effects.col, first]),
        np.concatenate([faults + effects.row, first + 1]),
        shape=(nodes, nodes),
    )
    _, labels = connected_components(links, directed=False)
    return np.split(labels, [faults, faults + problem.num_checks])


def _grouped(numbers: IntArray, count: int) -> list[IntArray]:
    """Return the places of each number from 0 to count - 1, in increasing order."""
    sizes = np.bincount(numbers, minlength=count)
    return np.split(np.argsort(numbers, kind="stable"), sizes.cumsum()[:-1])


def _parts(
    problem: DecodingProblem,
    faults: list[IntArray],
    checks: list[IntArray],
    observables: list[IntArray],
) -> Iterator[Part]:
    """Yield each part, in a time that depends on its own size alone."""
    flipped, observed = _blocks(problem.checks, checks), _blocks(problem.observables, observables)
    stabilisers = None if problem.stabilisers is None else problem.stabilisers.tocsc()
    for own, own_checks, own_observables in zip(faults, checks, observables, strict=True):
        singles = own[own < problem.num_singles]
        pairs = (own[len(singles) :: 2] - problem.num_singles) // 2
        part = DecodingProblem(
            checks=flipped(own, len(own_checks)),
            observables=observed(own, len(own_observables)),
            probabilities=problem.probabilities[singles],
            pair_probabilities=problem.pair_probabilities[pairs],
            coordinates=None if problem.coordinates is None else problem.coordinates[own],
        )
        if stabilisers is not None:
            part = replace(part, stabilisers=_true_stabilisers(part, stabilisers[:, own]))
        yield Part(part, own_checks, own_observables, own)


def _blocks(matrix: SparseArray, groups: list[IntArray]) -> Callable[[IntArray, int], SparseArray]:
    """Return what cuts out the columns of one group of rows, given how many rows it has."""
    matrix, places = reduced_mod_2(matrix), np.zeros(matrix.shape[0], np.int32)
    for rows in groups:
        places[rows] = np.arange(len(rows))

    def block(columns: IntArray, height: int) -> SparseArray:
        own = matrix[:, columns]
        entries = own.data, places[own.indices], own.indptr
        return scipy.sparse.csc_array(entries, shape=(height, len(columns)))

    return block


def _true_stabilisers(part: DecodingProblem, candidates: SparseArray) -> SparseArray:
    """A stabiliser that lost one of its faults on the way here is no stabiliser any more."""
    rows = candidates.tocsr()[np.unique(candidates.indices)]
    flipped = reduced_mod_2(scipy.sparse.vstack([part.checks, part.observables]) @ rows.T)
    return rows[np.flatnonzero(np.diff(flipped.indptr) == 0)]
