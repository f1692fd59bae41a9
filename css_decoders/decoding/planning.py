"""The choice between whole shots and windows."""

from contextlib import suppress
from functools import partial

from css_decoders.decoding.inference import Inference
from css_decoders.decoding.whole import WholeInference
from css_decoders.decoding.windows import WindowedInference, WindowLayout
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import UnsupportedError
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem

# Beyond this, an exact engine takes too long to plan.
_MOST_EXACT_CHECKS = 30_000


def plan_inference(
    problem: DecodingProblem,
    *,
    engine: str = "auto",
    options: EngineOptions | None = None,
    evidence: bool = False,
    form: PriorForm | None = None,
) -> Inference:
    """Return an `Inference`. Under "auto", a long run that would need the beam gets windows."""
    whole = partial(
        WholeInference,
        problem,
        engine=engine,
        options=options,
        evidence=evidence,
        form=form,
    )
    if engine != "auto" or evidence or form or problem.heralds.size:
        return whole()
    layout = WindowLayout.of(problem)
    if layout is None:
        return whole()
    with suppress(UnsupportedError):
        if problem.num_checks <= _MOST_EXACT_CHECKS and _may_be_exact(layout, options):
            inference = whole()
            if "beam" not in inference.engine:
                return inference
    return WindowedInference(problem, layout, options)


def _may_be_exact(layout: WindowLayout, options: EngineOptions | None) -> bool:
    """Judge by one window, since planning the whole run is slow."""
    window = WholeInference(layout.middle, options=options)
    windows = layout.timeline.num_checks / window.problem.num_checks
    return "beam" not in window.engine and all(
        engine.cost * windows <= 2 * engine.affordable_cost for engine in window.engines
    )
