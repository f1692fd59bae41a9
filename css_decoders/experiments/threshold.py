"""A threshold run, from codes and noise, or from circuits, to fits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from css_decoders.analysis.target import check_target
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.experiments.crossing_search import search
from css_decoders.experiments.options import SweepOptions, takes_options
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.sampling.base import DirectSampling
from css_decoders.experiments.tasks.arguments import subject_of
from css_decoders.experiments.tasks.method import Method
from css_decoders.experiments.tasks.task import Subject
from css_decoders.noise.family import NoiseOfRate
from css_decoders.results.results import Results, joined


@takes_options(SweepOptions)
def threshold(
    codes: Any, noise: NoiseOfRate | None = None, *, target: float | None = None, **keywords: Any
) -> Thresholds:
    """Return the threshold of each decoder and of T′ and I′, with the rows that were fitted.

    Without `p`, a short search finds the crossing first. For a circuit that Stim generates,
    correlated matching is among the default decoders.

    Args:
        codes: two or more codes of one family, of different sizes; or circuits, in any of the
            forms that `compare` takes. Listed circuits need d and p in their metadata.
        noise: for codes, a function from the swept parameter to a noise model, such as BitFlip.
        target: extrapolate the distance and the qubits that reach this failure rate per round.
    """
    check_target(target)
    options = SweepOptions.of(keywords)
    correlated = ["mwpm-correlated"] if isinstance(codes, str) else []
    method = options.method(also_by_default=correlated, post_select=options.post_select)
    subject, stop = subject_of(codes, noise, options).as_family(), options.stop
    rates = subject.checked_rates(options.p)

    def sweep(runner: Runner) -> Results:
        if not subject.swept:
            return runner.run(subject.tasks(None, method), stop)
        if rates is None:
            return joined(*(_searched(each, method, stop, runner) for each in subject.by_variant()))
        variants = subject.by_variant(rates[0])
        return runner.run((t for each in variants for t in each.tasks(sorted(rates), method)), stop)

    return options.run(sweep, partial(Thresholds.of, parameter=subject.parameter, target=target))


def _searched(subject: Subject, method: Method, stop: Stop, runner: Runner) -> Results:
    def measure(method: Method, rates: Sequence[float], stop: Stop) -> Results:
        return runner.run(subject.tasks(rates, method), stop)

    # Failures are common near a crossing, so a few direct shots find it soonest.
    pilot = partial(measure, replace(method, sampling=DirectSampling()))
    return search(partial(measure, method), subject.allows, stop, subject.repeats_rounds, pilot)
