"""Where the forward-backward pass keeps its tables."""

import math
from itertools import pairwise

import numpy as np

from css_decoders.errors import UnsupportedError
from numba_kernels.lanes import LANES, allocate
from numba_kernels.trellis.faults import Tape
from numba_kernels.trellis.paths import NO_OUTCOME, Trellis

# So many states fit in a processor's second cache.
_CACHED_STATES = 2**12
_MAX_BYTES = 2**31


def tape_for(trellis: Trellis, *, final_states: int, faults: int) -> Tape:
    """Allocate a tape with about √sections tables, half for the start of each segment."""
    states = [*trellis.sections["states_before"].tolist(), final_states]
    capacity = max(math.isqrt(sum(states) * max(states)), _CACHED_STATES)
    segments, held = [0], 0
    for index, floor in enumerate(trellis.sections["floor"].tolist()[1:], 1):
        held += states[index]
        if floor > 0 or held > capacity:
            segments.append(index)
            held = 0
    segments.append(len(states) - 1)

    rows, size = np.empty(len(states), dtype=np.int64), capacity
    for index in segments:
        rows[index], size = size, size + states[index]
    for start, end in pairwise(segments):
        rows[start + 1 : end] = np.cumsum([0, *states[start + 1 : end]])[:-1]
    if 8 * LANES * size > _MAX_BYTES:
        raise UnsupportedError(
            f"The trellis would need {8 * LANES * size / 1e9:.1f} GB for the posteriors of the "
            "faults. Use the beam engine."
        )
    scratch = (size, int(trellis.sections["num_outcomes"].max()), NO_OUTCOME + 1, faults)
    return Tape(np.array(segments), rows, *map(allocate, scratch))
