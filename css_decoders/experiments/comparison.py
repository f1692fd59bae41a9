"""Decoders side by side on the same shots."""

from contextlib import ExitStack
from functools import partial
from typing import Any

from css_decoders.analysis.comparison import Comparison
from css_decoders.experiments.options import SweepOptions, takes_options
from css_decoders.experiments.sampling.recorded import RecordedSampling
from css_decoders.experiments.tasks.arguments import subject_of
from css_decoders.noise.family import Model, NoiseOfRate
from css_decoders.problems.recorded_shots import Recorded


@takes_options(SweepOptions)
def compare(
    code: Any,
    noise: Model | NoiseOfRate | None = None,
    *,
    recorded: Recorded | None = None,
    **keywords: Any,
) -> Comparison:
    """Return each decoder's failure rate, and T′ and I′, from one posterior for each shot.

    Args:
        code: one or several codes; one or several Stim circuits, error models or `sinter.Task`s;
            the name of a circuit that Stim generates, such as "surface_code:rotated_memory_z"; or
            a function from (distance, p) to a circuit.
        noise: for codes, a model such as BitFlip(0.1), or a function of p such as BitFlip.
        recorded: count every decoder's failures on these shots in place of sampled ones: arrays
            of (shots, detectors) and (shots, observables) bits as a pair, or `ShotFiles`.

    >>> import lattices
    >>> from css_decoders import BitFlip
    >>> results = compare(lattices.repetition(3), BitFlip(0.1), exact=True)
    >>> round(results.row("ml").value, 12)
    0.028
    """
    options = SweepOptions.of(keywords)
    with ExitStack() as resources:
        given = None if recorded is None else RecordedSampling(recorded, resources)
        method = options.method(post_select=options.post_select, recorded=given)
        subject = subject_of(code, noise, options)
        rates = subject.checked_rates(options.p)
        if subject.swept and rates is None:
            raise ValueError(
                "The noise is a function of p. Give p as well, or a model at one rate."
            )
        return options.run(
            lambda runner: runner.run(subject.tasks(rates, method), options.stop, advise=True),
            partial(Comparison.of, parameter=subject.parameter),
        )
