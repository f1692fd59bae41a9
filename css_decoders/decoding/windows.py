"""Long runs, in overlapping windows, so that a hard stretch costs only its own length.

A quick correction round each overlap says which faults cross its two ends. With those taken off the
syndrome, each window and each overlap is an ordinary problem. A doubt that lies across one end of
an overlap lies wholly inside one window, so the class of the run is the sum of the windows' classes
less those of the overlaps, which were counted twice.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np
import scipy.sparse

from css_decoders.arrays import BitArray, IntArray, slices_of
from css_decoders.decoding.corrections import Corrections
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.posterior import Posterior
from css_decoders.decoding.whole import WholeInference
from css_decoders.decoding.window_layout import WindowLayout
from css_decoders.decoding.window_sum import WindowSum
from css_decoders.engines.beam.explanation import Explainer
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need
from css_decoders.errors import AccuracyError
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates
from css_decoders.problems.timeline import Timeline, extents

_Plan = TypeVar("_Plan")
# A problem, and the numbers of the stretches that have it.
_Stretches = tuple[DecodingProblem, IntArray]

_BLOCK_BYTES, _CHUNK_BYTES, _CHUNK_SECONDS = 2**21, 2**24, 1.0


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
        self._corrections, (first, last) = Corrections(problem, careful=True), extents(problem)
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
        self.problem, self.layout = problem, layout
        distinct = layout.timeline.distinct_stretches
        windows, overlaps = (
            distinct(*own, closed=True) for own in (layout.windows, layout.overlaps)
        )
        _refuse_lost_faults(layout.timeline, windows, overlaps)
        beam = partial(WholeInference, engine="beam", options=options)
        self._windows = _planned(windows, layout.windows[0], beam)
        self._overlaps = _planned(overlaps, layout.starts, beam)
        seams = distinct(*layout.seams, closed=False)
        self._seams = _planned(seams, layout.seams[0], partial(_Seam, layout=layout))
        self._commonest = max(self._windows, key=lambda equal: len(equal.starts))
        self.engines = self._commonest.plan.engines

    @cached_property
    def cost(self) -> float:
        checks = self.problem.num_checks + 2 * self.layout.overlap * len(self.layout.starts)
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
        overlap, seams = self.layout.overlap, len(self.layout.starts)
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
        timeline = self.layout.timeline
        for shot, start in zip(
            shots, equal.starts[np.searchsorted(equal.numbers, numbers)], strict=True
        ):
            if total.possible[shot]:
                outcomes = Outcomes(timeline.stretch(start, start + equal.size, closed=False))
                bits = syndromes[shot, start : start + equal.size]
                total.possible[shot] = Explainer(outcomes, outcomes.odds).explain(bits) is not None


def _refuse_lost_faults(
    timeline: Timeline, windows: list[_Stretches], overlaps: list[_Stretches]
) -> None:
    """Raise unless the windows, less the overlaps, have each fault of the run just once."""
    inside, twice = (
        sum(problem.checks.nnz * len(numbers) for problem, numbers in stretches)
        for stretches in (windows, overlaps)
    )
    if inside - twice != timeline.short.checks.nnz + timeline.omitted_flips:
        raise AccuracyError(
            'The windows do not add up to this run. Use the engine "beam", which takes it whole, '
            "and please report this."
        )


def _planned(
    stretches: list[_Stretches], starts: IntArray, plan: Callable[[DecodingProblem], _Plan]
) -> list[_EqualStretches[_Plan]]:
    return [
        _EqualStretches(plan(problem), numbers, starts[numbers], problem.num_checks)
        for problem, numbers in stretches
    ]
