"""The rates that are fitted, and one step of expectation-maximisation on them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

import numpy as np
import stim
from scipy.special import expit, logit, wrightomega

from css_decoders.arrays import FloatArray, IntArray
from css_decoders.problems.problem import DecodingProblem

# The starting rate weighs as much as seeing its error this many times.
PRIOR_COUNTS = 5.0
_MOST_STRETCH = 0.3
_LEAST, _MOST = 1e-300, 1 - 1e-12

# The detectors and the observables that an error flips.
_Effect = tuple[tuple[int, ...], tuple[int, ...]]


class SharedRates:
    """The errors of a model in groups, each with one rate to fit.

    No shot can tell apart errors with the same effect, so they divide one rate in the proportions
    that they start with. An error likelier than not is counted by its absence, or it would move
    against the others of its group. A rate of 0, 1/2 or 1 states a fact about the circuit, and
    is left alone.

    Attributes:
        start: (groups,) the rates that the model starts with.
    """

    def __init__(
        self, problem: DecodingProblem, tie: Callable[[_Effect], Hashable] | None = None
    ) -> None:
        self._given = problem.probabilities
        self._free = np.flatnonzero(~np.isin(self._given, (0, 0.5, 1)))
        effects, given = _effects(problem, self._free), self._given[self._free]
        self._usual = given > 0.5
        given = self._turned(given, 1)
        alike = _numbered(effects)
        self._share = given / np.bincount(alike, given)[alike]
        self._group = alike if tie is None else _numbered(map(tie, effects))
        self._effects = self._by_group(self._share)
        self.start = self._by_group(given) / self._effects

    def probabilities(self, rates: FloatArray) -> FloatArray:
        """Return the probability of each error of the model."""
        probabilities = self._given.copy()
        probabilities[self._free] = np.clip(
            self._turned(self._share * rates[self._group], 1), _LEAST, _MOST
        )
        return probabilities

    def likeliest(self, counts: FloatArray, shots: int, prior: float = PRIOR_COUNTS) -> FloatArray:
        """Return the rates that best explain how often each error is expected to have occurred.

        With c counts in N trials, each rate solves N·p + prior·log(p / start) = c. Few counts
        leave it near the start, and many move it any distance.
        """
        seen = self._by_group(self._turned(counts[self._free], shots))
        trials = shots * self._effects
        scaled = wrightomega(seen / prior + np.log(trials * self.start / prior))
        return np.asarray(scaled * prior / trials)

    def differ_clearly(self, rates: FloatArray, others: FloatArray, shots: int) -> bool:
        """Return whether the counts of so many shots tell two sets of rates apart, by χ²."""
        chi_squared = shots * self._effects @ ((others - rates) ** 2 / rates)
        return bool(chi_squared > len(rates) + 2 * np.sqrt(2 * len(rates)))

    def usual_count(self, shots: int) -> float:
        """Return how often the median group is expected to occur in so many shots."""
        return float(np.median(shots * self._effects * self.start))

    def _turned(self, values: FloatArray, whole: float) -> FloatArray:
        return np.where(self._usual, whole - values, values)

    def _by_group(self, values: FloatArray) -> FloatArray:
        return np.bincount(self._group, values).astype(float)


def stretched(earlier: FloatArray, current: FloatArray, plain: FloatArray) -> FloatArray:
    """Return the rates after a step from `current` to `plain`, lengthened where it falls short.

    A rate that moves the way it last did goes twice as far, within a limit, in its log-odds.
    """
    before, now, after = (logit(np.clip(r, _LEAST, _MOST)) for r in (earlier, current, plain))
    extra = np.clip(after - now, -_MOST_STRETCH, _MOST_STRETCH)
    return np.asarray(expit(after + np.where(extra * (now - before) > 0, extra, 0)))


def up_to_time_shifts(model: stim.DetectorErrorModel) -> Callable[[_Effect], Hashable]:
    """Return a function that is equal on effects which differ only by a shift in time.

    Time is a detector's third coordinate, or its last if it has fewer. The first and the last
    detector at a place stay apart from the rest, since they see the reset and the readout.
    """
    sites, times = {}, defaultdict(list)
    for detector, coordinates in model.get_detector_coordinates().items():
        if coordinates:
            time = coordinates.pop(min(2, len(coordinates) - 1))
            sites[detector] = tuple(coordinates), time
            times[tuple(coordinates)].append(time)
    ends = {place: (min(seen), max(seen)) for place, seen in times.items()}

    def shape(effect: _Effect) -> Hashable:
        detectors, observables = effect
        if unplaced := [detector for detector in detectors if detector not in sites]:
            raise ValueError(
                f"Detector {unplaced[0]} has no coordinates, so its round is unknown. Give every "
                "detector (x, y, time), or do not tie the rounds."
            )
        points = sorted(sites[detector] for detector in detectors)
        return observables, *(
            (place, round(time - points[0][1], 6), *(time == end for end in ends[place]))
            for place, time in points
        )

    return shape


def with_probabilities(
    model: stim.DetectorErrorModel, probabilities: FloatArray
) -> stim.DetectorErrorModel:
    """Return the unrolled model with these probabilities, and all else as it was."""
    remaining, rewritten = iter(probabilities.tolist()), stim.DetectorErrorModel()
    for line in model.flattened():
        if line.type == "error":
            line = stim.DemInstruction(
                "error", [next(remaining)], line.targets_copy(), tag=line.tag
            )
        rewritten.append(line)
    return rewritten


def _effects(problem: DecodingProblem, faults: IntArray) -> list[_Effect]:
    detectors, observables = (
        [tuple(rows) for rows in matrix[:, faults].T.tolil().rows]
        for matrix in (problem.checks, problem.observables)
    )
    return list(zip(detectors, observables, strict=True))


def _numbered(keys: Iterable[Hashable]) -> IntArray:
    """Return a number for each key, the same for equal keys."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
