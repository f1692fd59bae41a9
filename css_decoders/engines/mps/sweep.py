"""One pass over the network, which weighs every class.

Classes differ by logical operators. They share the state until the pass reaches the first site of
a logical, where it forks.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.engines.mps.cycles import late_logicals
from css_decoders.engines.mps.instructions import write_program
from css_decoders.engines.mps.network import Network, faults_in_order
from numba_kernels.lanes import LANES, LaneArray, allocate
from numba_kernels.mps import DISCARDED, LOG_SCALE, WINDOW, run_program

# Arithmetic in one call of the kernel, which Ctrl-C has to wait for.
_MULTIPLY_ADDS_PER_CALL = 2**28


@dataclass(frozen=True, eq=False)
class ContractedWeights:
    """The weights from one sweep. Truncation can make a small one negative.

    Attributes:
        log_sizes, signs, discarded: (shots, cosets) log |weight|, its sign, and the sum of the
            shares of the squared norm that truncations dropped on the way to it.
    """

    log_sizes: FloatArray
    signs: FloatArray
    discarded: FloatArray


class BoundarySweep:
    """A plan for one order of the sites and one bond dimension.

    Attributes:
        cosets: the ascending classes that errors without a syndrome can have.
        multiply_adds, instructions: totals for one shot, over all forks.
        bytes: memory that one thread needs.
    """

    def __init__(self, network: Network, strips: list[IntArray], bond_dimension: int) -> None:
        self._tables = network.tables
        program = write_program(network.flips, strips, bond_dimension)
        order = faults_in_order(network.problem, program.line_of_site)
        logicals = late_logicals(network.problem, network.stabilisers, order)
        self._changes = [
            network.packing[:, logical.faults].sum(axis=1).astype(np.uint8) for logical in logicals
        ]
        forks = [program.line_of_site[change > 0].min() for change in self._changes]
        stages = np.split(np.arange(len(program.instructions)), forks)

        classes = np.zeros(1, dtype=np.int64)
        for logical in logicals:
            classes = (classes[:, None] ^ [0, logical.flipped]).ravel()
        self.cosets: IntArray = np.sort(classes)
        self._ascending = np.argsort(classes)

        work = [program.multiply_adds[lines] for lines in stages]
        self._calls = [
            _short_runs(program.instructions[lines], each)
            for lines, each in zip(stages, work, strict=True)
        ]
        self.multiply_adds = sum(int(each.sum()) << depth for depth, each in enumerate(work))
        self.instructions = sum(len(each) << depth for depth, each in enumerate(work))
        self._state_rows, self._scratch_rows = program.state_rows, program.scratch_rows
        self.bytes = 8 * LANES * (len(work) * program.state_rows + program.scratch_rows)

    def estimate(self, outcomes: BitArray) -> ContractedWeights:
        """Weigh the cosets of errors given as (sites, shots) outcomes."""
        shots = outcomes.shape[1]
        states = [allocate(self._state_rows) for _ in self._calls]
        scratch = allocate(self._scratch_rows)
        ends = []
        for start in range(0, shots, LANES):
            group = outcomes.take(range(start, start + LANES), axis=1, mode="clip")
            states[0][:WINDOW], states[0][WINDOW] = 0, 1
            ends.append(list(self._finish(0, states, group, scratch)))
        by_row = np.transpose(ends, (2, 0, 3, 1)).reshape(WINDOW + 1, -1, len(self.cosets))
        totals = by_row[:, :shots, self._ascending]
        with np.errstate(divide="ignore"):
            log_sizes = totals[LOG_SCALE] + np.log(np.abs(totals[WINDOW]))
        return ContractedWeights(log_sizes, np.sign(totals[WINDOW]), totals[DISCARDED])

    def _finish(
        self, stage: int, states: list[LaneArray], outcomes: BitArray, scratch: LaneArray
    ) -> Iterator[LaneArray]:
        """Run on from the first of the states. Yield the totals and the value of each branch."""
        state = states[0]
        for instructions in self._calls[stage]:
            run_program(instructions, self._tables, outcomes, state, scratch)
        if stage == len(self._changes):
            yield state[: WINDOW + 1].copy()
            return
        states[1][:] = state
        yield from self._finish(stage + 1, states[1:], outcomes, scratch)
        yield from self._finish(
            stage + 1, states, outcomes ^ self._changes[stage][:, None], scratch
        )


def _short_runs(instructions: IntArray, multiply_adds: IntArray) -> list[IntArray]:
    call = multiply_adds.cumsum() // _MULTIPLY_ADDS_PER_CALL
    return np.split(instructions, np.flatnonzero(np.diff(call)) + 1)
