"""Where to cut a long run, and whether it may be cut at all.

Windows weigh a doubt rightly if it lies inside one of them. Any other doubt crosses both ends of an
overlap. So an overlap has to outlast the lightest logical errors, and every light chain of faults
that could prolong one. A run whose logical errors last as long as it does has no windows.

Weights here are −ln 4p(1 − p). Errors hide a chain at a rate of about exp(−weight/2), which allows
for the many ways in which half of a long, light chain can occur.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.engines.beam.engine import MAX_FAULTS
from css_decoders.errors import UnsupportedError
from css_decoders.problems.error_space import ErrorSpace
from css_decoders.problems.graph import adjacency
from css_decoders.problems.logical_search import lightest_of_each_class
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.timeline import Timeline, extents, timeline_of
from lattices import gf2
from lattices.bit_vectors import Span

# A table over the classes is added up for each shot.
_MAX_OBSERVABLES = 12
# A chain across an overlap must have this share of the weight of a logical error. Then a loop
# round the overlap, or a chain across it and a buffer, is heavier than that error.
_CHAIN_SHARE = 0.75
# The shortest overlap, in spans, and the buffer on either side of one, as a share of it.
_LEAST_OVERLAP, _BUFFER = 2.8, 0.6
# Windows advance by four overlaps, or by two if an overlap has more checks than this.
_LARGE_OVERLAP = 2000
_LEAST_STEPS = 2.5
# Logical errors are sought in stretches of so many spans.
_SEARCHED_SPANS = (2, 6, 18, 54)
_MOST_ELIMINATED_BITS = 2**32


@dataclass(frozen=True, eq=False)
class WindowLayout:
    """Where the overlaps of a timeline start, and how many checks they and their buffers have."""

    timeline: Timeline
    starts: IntArray
    overlap: int
    buffer: int

    @classmethod
    def of(cls, problem: DecodingProblem) -> Self:
        """Return the layout, or raise UnsupportedError with the reason why there is none."""
        timeline = timeline_of(problem)
        if not 0 < problem.num_observables <= _MAX_OBSERVABLES:
            raise UnsupportedError(
                f"Windows take 1 to {_MAX_OBSERVABLES} observables, and it has "
                f"{problem.num_observables}."
            )
        reason = f"it is not much longer than one of its faults, of {timeline.span:,} detectors"
        layout = cls._with_overlap(problem, timeline, _LEAST_OVERLAP * timeline.span, reason)
        weight, length = _lightest_logicals(problem, layout.timeline)
        if length > layout.overlap:
            reason = f"its lightest logical errors last for {length:,} detectors"
            layout = cls._with_overlap(problem, timeline, length, reason)
        needed = _CHAIN_SHARE * weight
        while (chain := layout._lightest_chain()) < needed:
            # A chain of n rounds has about n + 1 faults.
            longer = (layout.overlap + timeline.span / 2) * needed / chain - timeline.span / 2
            longer = max(longer, 1.05 * layout.overlap)
            reason = f"a light chain of its faults can last for {longer:,.0f} detectors"
            layout = cls._with_overlap(problem, timeline, longer, reason)
        return layout

    @classmethod
    def _with_overlap(
        cls, problem: DecodingProblem, timeline: Timeline, least: float, reason: str
    ) -> Self:
        checks, overlap = timeline.num_checks, math.ceil(least)
        step, buffer = overlap * (2 if overlap > _LARGE_OVERLAP else 4), math.ceil(_BUFFER * least)
        density = timeline.short.num_faults / max(timeline.short.num_checks, 1)
        if checks < _LEAST_STEPS * step + overlap or (step + overlap) * density > MAX_FAULTS:
            raise UnsupportedError(f"Windows do not suit it, since {reason}.")
        step = max(round(step / timeline.period), 1) * timeline.period
        starts = step * np.arange(1, max(round((checks - overlap) / step), 2))
        if starts[0] < buffer or starts[-1] + overlap + buffer > checks:
            raise UnsupportedError("Windows do not suit it, since its loop has too few repeats.")
        longest = max(step + overlap + buffer, checks - int(starts[-1]))
        return cls(timeline_of(problem, longest), starts, overlap, buffer)

    @property
    def windows(self) -> tuple[IntArray, IntArray]:
        """The first check of each window, and that after its last. So too for the next two."""
        stops = self.starts + self.overlap
        return np.append(0, self.starts), np.append(stops, self.timeline.num_checks)

    @property
    def overlaps(self) -> tuple[IntArray, IntArray]:
        return self.starts, self.starts + self.overlap

    @property
    def seams(self) -> tuple[IntArray, IntArray]:
        """The overlaps with their buffers."""
        return self.starts - self.buffer, self.starts + self.overlap + self.buffer

    @property
    def middle(self) -> DecodingProblem:
        """A window from the middle of the run."""
        start, stop = (int(ends[len(self.starts) // 2]) for ends in self.windows)
        return self.timeline.stretch(start, stop, closed=True)

    def _lightest_chain(self) -> float:
        """Return the least weight of connected faults that cross both ends of some overlap."""
        return min(
            _lightest_chain(ErrorSpace.of(seam), self.buffer, self.buffer + self.overlap)
            for seam, _ in self.timeline.distinct_stretches(*self.seams, closed=False)
        )


def _lightest_chain(space: ErrorSpace, start: int, stop: int) -> float:
    flips, weights = space.effects.tocoo(), _weights(space.odds)
    first, last = np.full(len(weights), space.num_checks), np.full(len(weights), -1)
    np.minimum.at(first, flips.col, flips.row)
    np.maximum.at(last, flips.col, flips.row)
    entering, leaving = (np.flatnonzero((first < cut) & (last >= cut)) for cut in (start, stop))
    # The nodes are the outcomes, the checks, and a source. A step onto an outcome or off one costs
    # half of its weight.
    source = len(weights) + space.num_checks
    outcomes = np.append(flips.col, entering)
    others = np.append(len(weights) + flips.row, np.full(len(entering), source))
    links = adjacency(outcomes, others, weights[outcomes] / 2, source + 1)
    distances = dijkstra(links, directed=False, indices=source)
    return float((distances[leaving] + weights[leaving] / 2).min(initial=np.inf))


def _lightest_logicals(problem: DecodingProblem, timeline: Timeline) -> tuple[float, int]:
    """Return the most weight and checks that light logical errors need to give every class."""
    needed, lightest = cache(partial(_logical_rank, timeline.short)), dict[int, tuple[float, int]]()
    for stretch in _stretches_to_search(problem, timeline.span):
        space = ErrorSpace.of(stretch)
        weights, checks = _weights(space.odds), space.effects[: space.num_checks].tocsc()
        for flipped, outcomes in lightest_of_each_class(space, weights).items():
            own = checks[:, outcomes].indices
            found = float(weights[outcomes].sum()), int(np.ptp(own)) + 1 if own.size else 0
            lightest[flipped] = min(found, lightest.get(flipped, found))
        classes = Span()
        basis = [
            lightest[c] for c in sorted(lightest, key=lightest.__getitem__) if classes.add(c)[0]
        ]
        if len(basis) == problem.num_observables or len(basis) >= needed():
            weight, length = np.max([(0, 0), *basis], axis=0)
            return weight, int(length)
    raise UnsupportedError(
        "Windows do not suit it, since no short stretch has a logical error for every observable. "
        "That is so if the logical errors run in time, as in a stability experiment."
    )


def _logical_rank(problem: DecodingProblem) -> int:
    """Return how many observables the checks leave open, or a bound if there are too many."""
    checks, observables = (
        m[:, problem.marginals > 0] for m in (problem.checks, problem.observables)
    )
    if problem.num_checks * problem.num_faults > _MOST_ELIMINATED_BITS:
        return gf2.rank(observables)
    rows = gf2.independent_rows(scipy.sparse.vstack([checks, observables]))
    return int((rows >= problem.num_checks).sum())


def _stretches_to_search(problem: DecodingProblem, span: int) -> Iterator[DecodingProblem]:
    """Yield ever longer stretches, round the middle of the faults that flip each observable."""
    for spans in _SEARCHED_SPANS:
        size = min(spans * span, problem.num_checks)
        timeline = Timeline(timeline_of(problem, size).short)
        first, _ = extents(short := timeline.short)
        flips = short.observables[:, (possible := short.marginals > 0)].tocsr()
        places = [first[possible][own] for own in np.split(flips.indices, flips.indptr[1:-1])]
        middles = {int(np.sort(own)[len(own) // 2]) for own in places if own.size}
        searched = -math.inf
        for middle in sorted(middles) or [0]:
            start = max(min(middle - size // 2, short.num_checks - size), 0)
            if start - searched > size / 4:
                yield timeline.stretch(searched := start, start + size, closed=True)


def _weights(odds: FloatArray) -> FloatArray:
    """SciPy takes a weight of zero for no link, so even odds keep a trace."""
    return np.asarray(np.maximum(2 * np.log1p(odds) - np.log(4 * odds), 1e-9))
