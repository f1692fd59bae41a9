"""The choice between whole shots and windows."""

from contextlib import suppress
from functools import partial

import numpy as np

from css_decoders.decoding.inference import Inference
from css_decoders.decoding.whole import WholeInference
from css_decoders.decoding.window_layout import WindowLayout
from css_decoders.decoding.windows import WindowedInference
from css_decoders.engines.beam.engine import MAX_FAULTS
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import UnsupportedError
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.timeline import extents, timeline_of

# Beyond this many checks, an exact engine takes too long to plan a long run.
_MOST_EXACT_CHECKS = 30_000
# Without windows, a run counts as long if it has this many times the checks that most faults span.
_LONG_RUN = 1000


def plan_inference(
    problem: DecodingProblem,
    *,
    engine: str = "auto",
    options: EngineOptions | None = None,
    evidence: bool = False,
    form: PriorForm | None = None,
) -> Inference:
    """Return an `Inference`. Under "auto", a long run that would need the beam gets windows."""
    whole = partial(WholeInference, problem, options=options, evidence=evidence, form=form)
    if engine != "auto" or evidence or form or problem.heralds.size:
        return whole(engine=engine)
    try:
        layout = WindowLayout.of(problem)
    except UnsupportedError as refusal:
        if not _is_long(problem):
            return whole()
        if problem.num_faults > MAX_FAULTS:
            raise UnsupportedError(
                f"This run has {problem.num_faults:,} faults, and the limit without windows is "
                f"{MAX_FAULTS:,}. {refusal} Use fewer rounds, or matching (--decoders mwpm)."
            ) from None
        return whole(engine="beam")
    with suppress(UnsupportedError):
        if problem.num_checks <= _MOST_EXACT_CHECKS and _may_be_exact(layout, options):
            inference = whole()
            if "beam" not in inference.engine:
                return inference
    return WindowedInference(problem, layout, options)


def _is_long(problem: DecodingProblem) -> bool:
    if problem.num_checks <= _MOST_EXACT_CHECKS or not problem.num_faults:
        return False
    first, last = extents(timeline_of(problem).short)
    return bool(problem.num_checks > _LONG_RUN * np.quantile(last - first + 1, 0.9))


def _may_be_exact(layout: WindowLayout, options: EngineOptions | None) -> bool:
    """Judge by one window, since planning the whole run is slow."""
    window = WholeInference(layout.middle, options=options)
    windows = layout.timeline.num_checks / window.problem.num_checks
    return "beam" not in window.engine and all(
        engine.cost * windows <= 2 * engine.affordable_cost for engine in window.engines
    )
