"""A long experiment, whose checks come in the order of time, and stretches of it as problems."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from css_decoders.arrays import IntArray
from css_decoders.errors import AccuracyError
from css_decoders.hashing import digest_of
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.sites import site_of_fault

# A period is sought up to this many spans.
_LONGEST_PERIOD = 8
_SPARE_REPEATS = 4


@dataclass(frozen=True, eq=False)
class Timeline:
    """A problem, from which some repeats of a loop may be left out.

    Attributes:
        short: the problem without them.
        loop_checks, omitted: the checks of each repeat, and the repeats left out.
        steady: the checks of `short` that the loop's faults alone flip, as they would if it never
            began or ended. The repeats are left out from among these.
        omitted_flips: how many ones the check matrix has in those repeats.
    """

    short: DecodingProblem
    loop_checks: int = 0
    omitted: int = 0
    steady: range = range(0)
    omitted_flips: int = 0

    @property
    def num_checks(self) -> int:
        return self.short.num_checks + self.omitted * self.loop_checks

    @cached_property
    def span(self) -> int:
        """The most checks from the first to the last that one site flips: a round, or a few."""
        first, last = self._extents
        return int((last - first).max(initial=0)) + 1

    @cached_property
    def period(self) -> int:
        """The checks after which the middle of the experiment seems to repeat; else 1."""
        if self.omitted:
            return self.loop_checks
        (first, last), checks = self._extents, self.short.num_checks
        signature = np.bincount(first, self.short.marginals * (1 + last - first), checks)
        size = min(_LONGEST_PERIOD * self.span, checks // 4)
        own = signature[checks // 4 :][: 2 * size]
        periods = (n for n in range(1, size) if np.allclose(own[:size], own[n : n + size], 1e-9, 0))
        return next(periods, 1)

    def stretch(self, start: int, stop: int, *, closed: bool) -> DecodingProblem:
        """Return some checks of the whole run, with the sites that flip no others if `closed`.

        Otherwise all sites that flip any of them are kept, and no observables.
        """
        (shift,) = start - self._in_short(np.array([start]), np.array([stop]))
        whole, (first, last), start, stop = self.short, self._extents, start - shift, stop - shift
        kept = (first >= start) & (last < stop) if closed else (last >= start) & (first < stop)
        return DecodingProblem(
            whole.checks[:, kept][start:stop],
            whole.observables[:, kept][: None if closed else 0],
            whole.probabilities[kept[: whole.num_singles]],
            whole.pair_probabilities[kept[whole.num_singles :: 2]],
        )

    def distinct_stretches(
        self, starts: IntArray, stops: IntArray, *, closed: bool
    ) -> list[tuple[DecodingProblem, IntArray]]:
        """Return each problem that occurs among these stretches, with their numbers."""
        places = np.column_stack([self._in_short(starts, stops), stops - starts])
        _, examples, kinds = np.unique(places, axis=0, return_index=True, return_inverse=True)
        problems: dict[str, tuple[DecodingProblem, list[int]]] = {}
        for kind, example in enumerate(examples):
            problem = self.stretch(starts[example], stops[example], closed=closed)
            problems.setdefault(_digest(problem), (problem, []))[1].append(kind)
        return [
            (problem, np.flatnonzero(np.isin(kinds.ravel(), own)))
            for problem, own in problems.values()
        ]

    def _in_short(self, starts: IntArray, stops: IntArray) -> IntArray:
        """Return where `short` has these stretches. It must have them whole."""
        repeats = (starts - self.steady.start) // max(self.loop_checks, 1)
        repeats = np.clip(repeats, 0, self.omitted)
        ends = np.where(repeats < self.omitted, self.steady.stop, self.short.num_checks)
        shifts = self.loop_checks * repeats
        if (missing := np.flatnonzero((starts < 0) | (stops - shifts > ends))).size:
            raise AccuracyError(
                f"Detectors {starts[missing[0]]} to {stops[missing[0]]} of this run were not "
                'planned for. Use the engine "beam", which takes it whole, and please report this.'
            )
        return np.asarray(starts - shifts)

    @cached_property
    def _extents(self) -> tuple[IntArray, IntArray]:
        return extents(self.short)


def extents(problem: DecodingProblem) -> tuple[IntArray, IntArray]:
    """Return the first and the last check of each fault's site; zeros if it flips none."""
    flips, sites = problem.checks.tocoo(), site_of_fault(problem)
    first, last = np.full(len(sites), problem.num_checks), np.zeros(len(sites), np.int64)
    np.minimum.at(first, sites[flips.col], flips.row.astype(np.int64))
    np.maximum.at(last, sites[flips.col], flips.row.astype(np.int64))
    return np.minimum(first, last)[sites], last[sites]


def _digest(problem: DecodingProblem) -> str:
    places = [a for m in (problem.checks, problem.observables) for a in (m.indptr, m.indices)]
    arrays = problem.probabilities, problem.pair_probabilities, *places
    return digest_of(problem.num_checks, *(array.tobytes() for array in arrays))


@dataclass(frozen=True)
class Loop:
    """The longest repeat block of a model.

    Attributes:
        first_fault, faults, checks: its first fault, and the faults and checks of each repeat.
        problem: returns the model's problem with so many repeats, or refuses if that is too large.
    """

    first_fault: int
    faults: int
    checks: int
    repeats: int
    problem: Callable[[int], DecodingProblem]

    def timeline(self, kept: int) -> Timeline:
        """Return the timeline with so many repeats.

        The faults tell where the loop lies. Its shifts do not, since its targets may have offsets.
        """
        short = self.problem(kept)
        first, last = self.first_fault, self.first_fault + kept * self.faults
        before, body, after = (
            short.checks[:, own].indices
            for own in (slice(first), slice(first, first + self.faults), slice(last, None))
        )
        # One more repeat before the first would flip checks up to `start`, and one after the last
        # from `stop` on.
        start = int(body.max(initial=0)) - self.checks + 1
        stop = int(body.min(initial=short.num_checks)) + kept * self.checks
        start = max(start, int(before.max(initial=0)) + 1)
        stop = min(stop, int(after.min(initial=short.num_checks)))
        omitted = self.repeats - kept
        return Timeline(short, self.checks, omitted, range(start, stop), omitted * len(body))


class RepeatedProblem(DecodingProblem):
    """A problem that is unrolled only if its matrices are read. Windows need a few repeats."""

    def __new__(cls, *_: object, **fields: Any) -> Any:
        # `dataclasses.replace` passes the fields, and the changed copy no longer repeats.
        return DecodingProblem(**fields) if fields else super().__new__(cls)

    def __init__(self, loop: Loop, checks: int, observables: int, faults: int, /) -> None:
        self.loop, self._counts = loop, (checks, observables, faults)
        vars(self).update(pair_probabilities=np.empty((0, 4)), heralds=np.empty(0, np.int64))

    def __getattr__(self, name: str) -> Any:
        if name not in ("checks", "observables", "probabilities"):
            raise AttributeError(name)
        vars(self).update(vars(self.loop.problem(self.loop.repeats)))
        return vars(self)[name]

    num_checks = property(lambda self: self._counts[0])
    num_observables = property(lambda self: self._counts[1])
    num_faults = num_singles = property(lambda self: self._counts[2])


def timeline_of(problem: DecodingProblem, checks: int = 0) -> Timeline:
    """Return a timeline that has stretches of so many checks, and as few repeats as that needs."""
    if not isinstance(problem, RepeatedProblem):
        return Timeline(problem)
    loop = problem.loop
    kept = checks // loop.checks + _SPARE_REPEATS
    while kept < loop.repeats:
        timeline = loop.timeline(kept)
        # A stretch may begin anywhere in a repeat.
        lacking = checks + loop.checks - (timeline.steady.stop - timeline.steady.start)
        if timeline.num_checks == problem.num_checks and (lacking <= 0 or not checks):
            return timeline
        kept += max(-(-lacking // loop.checks), kept // 4)
    return Timeline(problem)
