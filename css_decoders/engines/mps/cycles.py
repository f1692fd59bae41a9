"""Sets of faults that flip no check: small stabilisers, and logical operators."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import scipy.sparse

from css_decoders.arrays import IntArray, SparseArray
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2
from lattices.arrays import ones_at
from lattices.bit_vectors import Span, ones, rows_as_integers, supports

# How many faults around a fault are searched for a stabiliser.
_NEIGHBOURHOOD = 400


@dataclass(frozen=True, eq=False)
class Logical:
    """Faults that flip no check, and the class that they make."""

    faults: IntArray
    flipped: int


def late_logicals(
    problem: DecodingProblem, stabilisers: SparseArray, order: IntArray
) -> list[Logical]:
    """Return independent logicals that reach every class, each starting as late as it can.

    They are sorted by their first fault in `order`, a permutation of the faults. The stabilisers
    must generate all that flips nothing.
    """
    # The highest bit is the earliest fault, which reduction removes wherever it can.
    backwards = order[::-1]
    span, logicals = Span(), []
    for stabiliser in rows_as_integers(stabilisers[:, backwards]):
        span.add(stabiliser)
    cycles = gf2.homology(problem.checks, stabilisers)
    classes = rows_as_integers(gf2.overlaps(cycles, problem.observables))
    for cycle, flipped in zip(rows_as_integers(cycles[:, backwards]), classes, strict=True):
        logicals.append(span.add(cycle, flipped))
    return [Logical(backwards[ones(faults)], flipped) for faults, flipped in sorted(logicals)[::-1]]


def small_stabilisers(problem: DecodingProblem, order: IntArray) -> SparseArray:
    """Return (any, faults) generators of all that flips nothing: the known ones, and the rest.

    Each fault that depends on those before it in `order` must be the last of some stabiliser.
    """
    known = problem.stabilisers
    if known is None:
        known = scipy.sparse.csr_array((0, problem.num_faults), dtype=np.uint8)
    if _generate_all(problem, known):
        return known
    covered = Span()
    for stabiliser in rows_as_integers(known[:, order]):
        covered.add(stabiliser)

    effects, span = _effects(problem, order), Span()
    checks_of, faults_of = supports(problem.checks[:, order].T), supports(problem.checks[:, order])
    found = [
        _stabiliser_among(_earlier_neighbours(place, checks_of, faults_of), effects)
        for place, effect in enumerate(effects)
        if not span.add(effect)[0] and not covered.has_vector_ending_at(place)
    ]
    _shorten(found)
    rows = np.repeat(np.arange(len(found)), [len(places) for places in found])
    faults = order[[place for places in found for place in places]]
    return scipy.sparse.vstack(
        [known, ones_at(rows, faults, (len(found), problem.num_faults))], format="csr"
    )


def _generate_all(problem: DecodingProblem, stabilisers: SparseArray) -> bool:
    """Whether whatever flips no check, and is no product of the stabilisers, changes the class."""
    others = problem.num_faults - gf2.rank(problem.checks) - gf2.rank(stabilisers)
    if others > problem.num_observables:
        return False
    cycles = gf2.homology(problem.checks, stabilisers)
    return gf2.rank(gf2.overlaps(cycles, problem.observables)) == others


def _effects(problem: DecodingProblem, order: IntArray) -> list[int]:
    """Return what each fault flips: the observables, then the checks in order of appearance."""
    bit_of = {row: row for row in range(problem.num_observables)}
    matrix = scipy.sparse.vstack([problem.observables, problem.checks], format="csc")
    return [
        sum(1 << bit_of.setdefault(row, len(bit_of)) for row in rows)
        for rows in supports(matrix[:, order].T)
    ]


def _earlier_neighbours(
    last: int, checks_of: list[list[int]], faults_of: list[list[int]]
) -> Iterator[int]:
    """Yield a fault and then those before it, nearest first."""
    queue, seen = [last], {last}
    for fault in queue:
        yield fault
        around = {other for check in checks_of[fault] for other in faults_of[check] if other < last}
        queue += sorted(around - seen, reverse=True)
        seen |= around
    # Two logicals of one class make a stabiliser, although no check need join them.
    yield from (fault for fault in reversed(range(last)) if fault not in seen)


def _stabiliser_among(faults: Iterable[int], effects: list[int]) -> set[int]:
    """Return the first set of these faults that holds the first of them and flips nothing."""
    span = Span()
    tried: list[int] = []
    for fault in islice(faults, _NEIGHBOURHOOD):
        rest, members = span.add(effects[fault], 1 << len(tried))
        tried.append(fault)
        if not rest and members & 1:
            return {tried[index] for index in ones(members)}
    raise UnsupportedError(
        "The problem is not a two-dimensional lattice: the sets of faults that flip nothing are "
        "not generated by small, local ones."
    )


def _shorten(stabilisers: list[set[int]]) -> None:
    """Multiply each stabiliser by earlier ones for as long as that makes it smaller."""
    earlier_on: dict[int, list[set[int]]] = defaultdict(list)
    for faults in stabilisers:
        while shorter := [
            other
            for fault in faults
            for other in earlier_on[fault]
            if len(faults ^ other) < len(faults)
        ]:
            faults ^= shorter[0]
        for fault in faults:
            earlier_on[fault].append(faults)
