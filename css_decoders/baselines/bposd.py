"""Belief propagation with ordered-statistics decoding, through the ldpc package."""

from typing import Any

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import BitArray
from css_decoders.baselines.base import PartwiseBaseline
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2

_ITERATIONS = 100
_MIN_SUM_SCALING = 0.625
_OSD_ORDER = 10


class BpOsd(PartwiseBaseline):
    """Scaled min-sum on the marginal rates, then the combination sweep where that fails."""

    name = "bposd"
    library = "ldpc"
    seconds_per_fault = 5e-6

    def __init__(self, problem: DecodingProblem, model: stim.DetectorErrorModel | None) -> None:
        super().__init__(problem, model)
        self._decoders = [_decoder(part.problem) for part in self._parts]

    def _predict_part(self, index: int, syndromes: BitArray) -> BitArray:
        errors = np.array([self._decoders[index].decode(syndrome) for syndrome in syndromes])
        flips: BitArray = (self._parts[index].problem.observables @ errors.T % 2).T
        return flips


def _decoder(problem: DecodingProblem) -> Any:
    try:
        from ldpc import BpOsdDecoder
    except ImportError:
        raise UnsupportedError("it needs the ldpc package. Run: pip install ldpc") from None
    return BpOsdDecoder(
        scipy.sparse.csr_matrix(problem.checks),
        error_channel=problem.probabilities.tolist(),
        max_iter=_ITERATIONS,
        bp_method="minimum_sum",
        ms_scaling_factor=_MIN_SUM_SCALING,
        osd_method="osd_cs",
        # ldpc writes out of bounds if the order exceeds the number of free columns.
        osd_order=min(_OSD_ORDER, problem.num_faults - gf2.rank(problem.checks)),
    )
