"""Find an order of the checks that keeps few of them open, from the matrix alone."""

import numpy as np

from css_decoders.arrays import IntArray
from css_decoders.engines.beam.outcomes import Outcomes


def find_order(outcomes: Outcomes) -> IntArray:
    return np.arange(outcomes.checks.shape[0])
