"""Choose how to sample a problem's rare failures, or refuse it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from css_decoders.arrays import BitArray, FloatArray
from css_decoders.decoding.inference import Inference
from css_decoders.engines.stages import Need
from css_decoders.errors import UnsupportedError
from css_decoders.problems.error_space import ErrorSpace
from css_decoders.rare.chains import ErrorSampler
from css_decoders.rare.graph_sampler import GraphSampler
from css_decoders.rare.light_logicals import LightLogicals
from css_decoders.rare.replica import RareSampler
from css_decoders.rare.splitting import SplittingSampler

# Takes syndromes and true observables to the (shots,) failure probabilities of further decoders.
OtherFailures = Callable[[BitArray, BitArray], Iterable[FloatArray]]

# The square of a rate must still be a float.
_SMALLEST_RATE = 1e-135


def plan_sampler(
    inference: Inference, others: OtherFailures | None = None, *, try_graph: bool = True
) -> RareSampler:
    """Return a sampler of the failures of a posterior's rules, and of further decoders.

    The graph sampler is tried on a few thousand shots, and taken if enough of those count. It
    serves rules with α of 1/2 or more, and matching with the true weights: for others, rule it out.
    """
    space = ErrorSpace.of(inference.problem)
    on_graph = None
    if try_graph:
        with suppress(UnsupportedError):
            on_graph = GraphSampler(space, inference)
    if on_graph and on_graph.rough_bound < _SMALLEST_RATE:
        raise UnsupportedError(
            f"The failure rate is under about {on_graph.rough_bound:.0e}, and rare-event sampling "
            f"ends at {_SMALLEST_RATE:.0e}. Take a higher rate or a smaller distance."
        )
    light = LightLogicals(space, np.random.default_rng(0))
    if on_graph and on_graph.is_efficient(light, np.random.default_rng(0)):
        on_graph.lower_bound = light.lower_bound
        return on_graph
    if "monte-carlo" in inference.engine:
        raise UnsupportedError(
            "Splitting needs a decoder that always gives a syndrome the same answer, which "
            "monte-carlo does not. Choose another engine, such as beam."
        )
    sampler = ErrorSampler(space, partial(_risks, inference, others))
    splitting = SplittingSampler(sampler, light, inference.cost)
    splitting.serves_matching = on_graph is not None
    return splitting


def _risks(
    inference: Inference, others: OtherFailures | None, syndromes: BitArray, truth: BitArray
) -> FloatArray:
    """Return (shots, kinds) numbers that together bound every score, up to a constant.

    The first is 1 − p(true class), which bounds the rules with α ≥ 1. The second, √(1 − max p),
    bounds T′ and the rules down to α = 1/2, and leads the chains toward distant failures.
    """
    blocks = []
    for shots in inference.chunks(len(syndromes), Need.POSTERIOR):
        posterior = inference.posterior(syndromes[shots], np.random.default_rng(0))
        own = [
            posterior.failure_given(truth[shots], 1),
            np.sqrt(posterior.expected_failure(np.inf)),
        ]
        further = others(syndromes[shots], truth[shots]) if others else ()
        blocks.append(np.stack([*own, *further], axis=1))
    return np.concatenate(blocks)
