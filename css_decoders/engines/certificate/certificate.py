"""Prove what can be proven of a batch, and leave the other shots to an engine."""

from functools import cached_property

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.engines.certificate.tables import tables_of, two_sided_graph
from css_decoders.engines.stages import Need, PartShots, Settlement, sure_of
from css_decoders.problems.problem import DecodingProblem
from numba_kernels.certificate.prove import UNPROVEN, Tables, prove, room_for

# The tables hold two numbers for every two checks.
MAX_CHECKS = 3000
# A bound below this is a proof. It leaves room for rounding, and leaves all ties to the engine.
GOAL = 0.99

# No proof is tried where more of the checks fire, or where the engine takes less time than this.
_HIGHEST_DENSITY, _SAMPLED_SHOTS = 0.24, 64
_QUICKEST_PROOF = 1e-7
# Tables that take longer than this to plan wait until an exact engine has used as much time.
_PROMPT_PLANNING, _PLANNING_SECONDS_PER_ENTRY = 0.5, 3e-7


class Certificate:
    """The maximum-likelihood class of a part's easy shots, with no sum over errors.

    It suits any part, and plans nothing until it is used. It proves something where the faults form
    a graph, with one observable that is flipped by the paths between two boundaries.

    Args:
        seconds: the time that the engine takes to choose, and so that a proof saves.
        exact: whether the engine would give the same answer. Only then may the use of proofs
            depend on earlier batches, whose order varies with the threads.
    """

    def __init__(
        self, problem: DecodingProblem, seconds: float = 0.0, *, exact: bool = False
    ) -> None:
        self._problem, self._seconds = problem, seconds
        planning = _PLANNING_SECONDS_PER_ENTRY * problem.num_checks**2
        self._seconds_until_planning = planning - _PROMPT_PLANNING if exact else 0.0

    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement | None:
        syndromes, seconds = shots.syndromes, self._seconds
        # The tables hold the planned rates.
        if need is not Need.CHOICE or shots.rates or not self._is_promising(syndromes, seconds):
            return None
        classes, _ = self.prove(syndromes, seconds)
        return Settlement(
            sure_of(classes[:, None] & np.uint8(1)), np.flatnonzero(classes == UNPROVEN)
        )

    def prove(self, syndromes: BitArray, seconds: float) -> tuple[BitArray, FloatArray]:
        """Return each shot's class or UNPROVEN, and a bound on the odds of the other class.

        Proofs are tried for as long as they repay their time, if each saves so many seconds.
        """
        classes = np.full(len(syndromes), UNPROVEN, dtype=np.uint8)
        bounds = np.full(len(syndromes), np.inf)
        if self._tables is not None:
            room = room_for(self._problem.num_checks, seconds)
            prove(syndromes, self._tables, GOAL, seconds, room, classes, bounds)
        return classes, bounds

    def _is_promising(self, syndromes: BitArray, seconds: float) -> bool:
        sample = syndromes[:_SAMPLED_SHOTS]
        if seconds < _QUICKEST_PROOF or np.count_nonzero(sample) > _HIGHEST_DENSITY * sample.size:
            return False
        self._seconds_until_planning -= len(syndromes) * seconds
        return self._seconds_until_planning <= 0 and self._tables is not None

    @cached_property
    def _tables(self) -> Tables | None:
        graph = two_sided_graph(self._problem) if self._problem.num_checks <= MAX_CHECKS else None
        return None if graph is None else tables_of(graph)
