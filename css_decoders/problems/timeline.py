"""A long experiment, whose checks come in the order of time, and stretches of it as problems."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from css_decoders.arrays import IntArray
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
        loop_start, loop_checks: the first check of the loop, and the checks of each repeat.
        omitted: the repeats left out.
    """

    short: DecodingProblem
    loop_start: int = 0
    loop_checks: int = 0
    omitted: int = 0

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

    def in_short(self, starts: IntArray) -> IntArray:
        """Return where `short` has the stretches that begin at these checks."""
        if not self.omitted:
            return starts
        repeats = (starts - self.loop_start - 2 * self.span) // self.loop_checks
        return starts - self.loop_checks * np.clip(repeats, 0, self.omitted)

    def stretch(self, start: int, stop: int, *, closed: bool) -> DecodingProblem:
        """Return some checks of `short` with the sites that flip no others, if `closed`.

        Otherwise all sites that flip any of them are kept, and no observables.
        """
        whole, (first, last) = self.short, self._extents
        kept = (first >= start) & (last < stop) if closed else (last >= start) & (first < stop)
        return DecodingProblem(
            whole.checks[:, kept][start:stop],
            whole.observables[:, kept][: None if closed else 0],
            whole.probabilities[kept[: whole.num_singles]],
            whole.pair_probabilities[kept[whole.num_singles :: 2]],
        )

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


@dataclass(frozen=True)
class Loop:
    """The longest repeat block of a model.

    Attributes:
        start, checks: its first check, and the checks of each repeat.
        problem: returns the model's problem with so many repeats, or refuses if that is too large.
    """

    start: int
    checks: int
    repeats: int
    problem: Callable[[int], DecodingProblem]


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
    if isinstance(problem, RepeatedProblem):
        loop = problem.loop
        kept = min(checks // loop.checks + _SPARE_REPEATS, loop.repeats)
        timeline = Timeline(loop.problem(kept), loop.start, loop.checks, loop.repeats - kept)
        if timeline.num_checks == problem.num_checks:
            return timeline
    return Timeline(problem)
