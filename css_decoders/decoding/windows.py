"""Long runs, in overlapping windows, so that a hard stretch costs only its own length.

A quick correction round each overlap says which faults cross its two ends. With those taken off the
syndrome, each window and each overlap is an ordinary problem. A doubt that lies across one end of
an overlap lies wholly inside one window, so the class of the run is the sum of the windows' classes
less those of the overlaps, which were counted twice.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Generic, Self, TypeVar

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, IntArray, slices_of
from css_decoders.decoding.corrections import Corrections
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.posterior import Posterior
from css_decoders.decoding.whole import WholeInference
from css_decoders.decoding.window_sum import WindowSum
from css_decoders.engines.beam.explanation import Explainer
from css_decoders.engines.matching import MatchingStage
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need
from css_decoders.hashing import digest_of
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates
from css_decoders.problems.timeline import Timeline, extents, timeline_of

_Plan = TypeVar("_Plan")

# A table over the classes is added up for each shot.
_MAX_OBSERVABLES = 12
# The overlap, and the buffer on either side of it, in spans for each unit of distance.
_OVERLAP, _BUFFER, _LEAST_DISTANCE = 0.7, 0.5, 4
# Windows advance by four overlaps, or by two if an overlap has more checks than this.
_LARGE_OVERLAP = 2000
_LEAST_STEPS = 2.5
_BLOCK_BYTES, _CHUNK_BYTES, _CHUNK_SECONDS = 2**21, 2**24, 1.0


@dataclass(frozen=True, eq=False)
class WindowLayout:
    """Where the overlaps of a timeline start, and how many checks they and their buffers have."""

    timeline: Timeline
    starts: IntArray
    overlap: int
    buffer: int

    @classmethod
    def of(cls, problem: DecodingProblem) -> Self | None:
        """Return the layout, or None if the run is too short to gain by windows."""
        timeline = timeline_of(problem)
        checks, span = timeline.num_checks, timeline.span
        shortest = (2 * _LEAST_STEPS + 1) * _OVERLAP * _LEAST_DISTANCE * span
        if checks < shortest or not 0 < timeline.short.num_observables <= _MAX_OBSERVABLES:
            return None
        distance = max(_distance(timeline), _LEAST_DISTANCE)
        overlap, buffer = (math.ceil(span * distance * share) for share in (_OVERLAP, _BUFFER))
        step = overlap * (2 if overlap > _LARGE_OVERLAP else 4)
        step = max(round(step / timeline.period), 1) * timeline.period
        if checks < _LEAST_STEPS * step + overlap:
            return None
        timeline = timeline_of(problem, step + overlap + 2 * span)
        return cls(timeline, step * np.arange(1, round((checks - overlap) / step)), overlap, buffer)

    @property
    def middle(self) -> DecodingProblem:
        """A window from the middle of the run."""
        (start,) = self.timeline.in_short(self.starts[[(len(self.starts) - 1) // 2]])
        return self.timeline.stretch(start, start + self.starts[0] + self.overlap, closed=True)


@dataclass(frozen=True, eq=False)
class _EqualStretches(Generic[_Plan]):
    """Stretches that share a problem and its plan: their numbers, first checks and common size."""

    plan: _Plan
    numbers: IntArray
    starts: IntArray
    size: int

    def blocks(self, syndromes: BitArray) -> Iterator[tuple[IntArray, IntArray, BitArray]]:
        """Yield some shots, the numbers of their stretches, and a copy of their bits."""
        views = np.lib.stride_tricks.sliding_window_view(syndromes, self.size, axis=1)
        count, rows = len(syndromes) * len(self.starts), max(_BLOCK_BYTES // self.size, 8)
        for first in range(0, count, rows):
            shots, own = np.divmod(np.arange(first, min(first + rows, count)), len(self.starts))
            yield shots, self.numbers[own], views[shots, self.starts[own]]


class _Seam:
    """An overlap with its buffers, open at both ends."""

    def __init__(self, problem: DecodingProblem, layout: WindowLayout) -> None:
        self._corrections, (first, last) = Corrections(problem), extents(problem)
        ends = layout.buffer, layout.buffer + layout.overlap
        inside = problem.checks[slice(*ends)]
        crossing = [inside.multiply((first < end) & (last >= end)) for end in ends]
        self._flips = scipy.sparse.vstack(crossing).T.tocsr().astype(np.uint8)

    def crossings(self, syndromes: BitArray) -> BitArray:
        """Return (shots, 2, overlap) bits: what the faults across either end flip inside."""
        errors = self._corrections.errors(syndromes, syndromes[:, :0])
        return np.asarray((errors @ self._flips).toarray() & 1).reshape(len(syndromes), 2, -1)


class WindowedInference(Inference):
    """The beam, a window at a time. Equal windows share a plan."""

    exact = False

    def __init__(
        self, problem: DecodingProblem, layout: WindowLayout, options: EngineOptions | None
    ) -> None:
        self.problem, self._layout = problem, layout
        timeline, starts = layout.timeline, layout.starts
        stops, beam = (
            starts + layout.overlap,
            partial(WholeInference, engine="beam", options=options),
        )
        around = starts - layout.buffer, stops + layout.buffer
        self._seams = _planned(timeline, *around, partial(_Seam, layout=layout), closed=False)
        self._overlaps = _planned(timeline, starts, stops, beam)
        self._windows = _planned(
            timeline, np.append(0, starts), np.append(stops, timeline.num_checks), beam
        )
        self._commonest = max(self._windows, key=lambda equal: len(equal.starts))
        self.engines = self._commonest.plan.engines

    @cached_property
    def cost(self) -> float:
        checks = self.problem.num_checks + 2 * self._layout.overlap * len(self._layout.starts)
        return self._commonest.plan.cost * checks / self._commonest.size

    def chunks(
        self, shots: int, need: Need, *, extra_bytes: int = 0, threaded: bool = True
    ) -> Iterator[slice]:
        choosing = need is Need.CHOICE
        size = _CHUNK_BYTES // (
            self.problem.num_checks + extra_bytes + (64 << self.problem.num_observables)
        )
        seconds = self.cost * (self.engines[0].likeliest_share if choosing and self.engines else 1)
        size = max(int(min(size, _CHUNK_SECONDS / max(seconds, 1e-9))), 1)
        return slices_of(shots, size)

    def posterior(
        self,
        syndromes: BitArray,
        rng: np.random.Generator,
        need: Need = Need.POSTERIOR,
        *,
        rates: Rates | None = None,
    ) -> Posterior:
        overlap, seams = self._layout.overlap, len(self._layout.starts)
        total = WindowSum(
            len(syndromes), self.problem.num_observables, choosing=need is Need.CHOICE
        )
        total.possible &= syndromes.max(axis=1) <= 1
        syndromes = syndromes if total.possible.all() else syndromes & np.uint8(1)
        # Row k has the overlap before window k. The two rows at the ends of the run stay empty.
        crossings = np.zeros((len(syndromes), seams + 2, 2, overlap), np.uint8)
        for seam in self._seams:
            for shots, numbers, bits in seam.blocks(syndromes):
                crossings[shots, numbers + 1] = seam.plan.crossings(bits)
        for stretches, is_overlap in (self._windows, False), (self._overlaps, True):
            for equal in stretches:
                for shots, numbers, bits in equal.blocks(syndromes):
                    bits[:, :overlap] ^= crossings[shots, numbers + is_overlap, 0]
                    bits[:, -overlap:] ^= crossings[shots, numbers + 1, 1]
                    for rows in slices_of(len(bits), total.rows_at_once):
                        posterior = equal.plan.posterior(bits[rows], rng, need)
                        total.add(shots[rows], posterior, rng, twice_counted=is_overlap)
                        lost = rows.start + np.flatnonzero(~posterior.possible)
                        self._rule_out(total, syndromes, equal, shots[lost], numbers[lost])
        return total.posterior()

    def _rule_out(
        self,
        total: WindowSum,
        syndromes: BitArray,
        equal: _EqualStretches[WholeInference],
        shots: IntArray,
        numbers: IntArray,
    ) -> None:
        """A wrong seam can leave a window with no error, so test it again with open ends."""
        timeline = self._layout.timeline
        for shot, start in zip(
            shots, equal.starts[np.searchsorted(equal.numbers, numbers)], strict=True
        ):
            if total.possible[shot]:
                (own,) = timeline.in_short(np.array([start]))
                outcomes = Outcomes(timeline.stretch(own, own + equal.size, closed=False))
                bits = syndromes[shot, start : start + equal.size]
                total.possible[shot] = Explainer(outcomes, outcomes.odds).explain(bits) is not None


def _planned(
    timeline: Timeline,
    starts: IntArray,
    stops: IntArray,
    plan: Callable[[DecodingProblem], _Plan],
    *,
    closed: bool = True,
) -> list[_EqualStretches[_Plan]]:
    places = np.column_stack([timeline.in_short(starts), stops - starts])
    distinct, kinds = np.unique(places, axis=0, return_inverse=True)
    plans: dict[str, tuple[_Plan, int, list[int]]] = {}
    for kind, (start, size) in enumerate(distinct.tolist()):
        problem = timeline.stretch(start, start + size, closed=closed)
        if (key := _digest(problem)) not in plans:
            plans[key] = plan(problem), size, []
        plans[key][2].append(kind)
    return [
        _EqualStretches(planned, numbers, starts[numbers], size)
        for planned, size, own in plans.values()
        for numbers in [np.flatnonzero(np.isin(kinds.ravel(), own))]
    ]


def _digest(problem: DecodingProblem) -> str:
    places = [a for m in (problem.checks, problem.observables) for a in (m.indptr, m.indices)]
    arrays = problem.probabilities, problem.pair_probabilities, *places
    return digest_of(problem.num_checks, *(array.tobytes() for array in arrays))


def _distance(timeline: Timeline) -> float:
    """Return the edges in a logical error of a graph, or else the side of a square round."""
    span = timeline.span
    start = max(timeline.short.num_checks // 2 - 2 * span, 0)
    edges = MatchingStage(Outcomes(timeline.stretch(start, start + 4 * span, closed=True))).distance
    return edges if edges and edges < span + 2 else math.sqrt(span)
