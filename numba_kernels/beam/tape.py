"""A record of where each state's mass came from, which read backwards weighs the faults."""

from typing import Any

import numpy as np

from numba_kernels.beam.route import Floats, Records
from numba_kernels.jit import inlined_step, step

# A node is the mass of a state after one addition: that of node `earlier`, plus that of node
# `parent` times the odds of `outcome`. The addition is `share` of the sum. Node 0 is the start.
NODE = np.dtype(
    [
        ("earlier", np.uint32),
        ("parent", np.uint32),
        ("outcome", np.uint32),
        ("share", np.float64),
        ("posterior", np.float64),
    ],
    align=True,
)


@inlined_step
def record(tape: Records, child: Any, state: Any, progress: Any) -> None:
    """Put an addition on the tape. A full tape keeps overwriting its last node."""
    progress.nodes = min(progress.nodes + 1, len(tape) - 1)
    node = tape[progress.nodes]
    node.earlier, node.parent, node.outcome = state.node, child.node, child.outcome
    node.share, node.posterior = child.even / state.even, 0.0
    state.node = progress.nodes


@step
def trace_back(
    outcomes: Records, tape: Records, end: int, single: bool, posteriors: Floats
) -> None:
    """Write the probability of each outcome among the errors that lead to node `end`.

    For a `single` error, the heavier branch takes all at each node.
    """
    for column in range(len(posteriors)):
        posteriors[column] = 0.0
    tape[end].posterior = 1.0
    for index in range(end, 0, -1):
        node = tape[index]
        if node.posterior > 0:
            added = node.posterior * (np.rint(node.share) if single else node.share)
            posteriors[outcomes[node.outcome].column] += added
            tape[node.parent].posterior += added
            tape[node.earlier].posterior += node.posterior - added
