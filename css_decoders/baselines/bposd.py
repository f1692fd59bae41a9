"""Belief propagation with ordered-statistics decoding, through the ldpc package."""

from typing import Any

import numpy as np
import scipy.sparse
import stim

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.baselines.partwise import PartwiseBaseline
from css_decoders.errors import UnsupportedError
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from lattices import gf2

_ITERATIONS = 100
_MIN_SUM_SCALING = 0.625
_OSD_ORDER = 10
# Stands for zero, whose log-odds are infinite.
_LEAST_RATE = 1e-100


class BpOsd(PartwiseBaseline):
    """Scaled min-sum on the marginal rates, then the combination sweep where that fails."""

    name = "bposd"
    library = "ldpc"
    seconds_per_fault = 5e-6

    def __init__(
        self,
        problem: DecodingProblem,
        model: stim.DetectorErrorModel | None,
        form: PriorForm | None = None,
    ) -> None:
        super().__init__(problem, model, form)
        self._decoders = [_decoder(part.problem) for part in self._parts]

    def _predict_part(self, index: int, syndromes: BitArray, rates: FloatArray | None) -> BitArray:
        decoder, errors = self._decoders[index], []
        for shot, syndrome in enumerate(syndromes):
            if rates is not None:
                decoder.update_channel_probs(np.maximum(rates[shot], _LEAST_RATE))
            errors.append(decoder.decode(syndrome))
        flips: BitArray = (self._parts[index].problem.observables @ np.transpose(errors) % 2).T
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
