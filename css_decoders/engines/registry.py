"""The engines by name, and the choice among them."""

import math

from css_decoders.engines.base import Engine
from css_decoders.engines.beam import BeamEngine
from css_decoders.engines.free_fermion import FreeFermionEngine
from css_decoders.engines.monte_carlo import MonteCarloEngine
from css_decoders.engines.mps import MpsEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.errors import UnsupportedError
from css_decoders.problems.problem import DecodingProblem

# Exact engines are tried in this order, so that a cheap plan cuts short the planning of the next.
# Approximate ones follow, in order of preference.
ENGINES: list[type[Engine]] = [
    FreeFermionEngine,
    TrellisEngine,
    MpsEngine,
    BeamEngine,
    MonteCarloEngine,
]

# Seconds a shot above which "auto" chooses nothing.
MAX_COST = 30.0
# An exact engine that is barely affordable still yields to one that is this many times as fast.
_BARELY, _MUCH_FASTER = 0.25, 5.0


def engine_named(name: str) -> type[Engine] | None:
    """Return the engine of that name, or None for "auto"."""
    known = {"auto": None} | {engine.name: engine for engine in ENGINES}
    if name not in known:
        raise ValueError(f"There is no engine named {name!r}. Choose from {', '.join(known)}.")
    return known[name]


def choose_engine(
    problem: DecodingProblem,
    options: EngineOptions,
    *,
    needs: str = "weigh",
    prefer_exact: bool = False,
) -> Engine:
    """Plan the cheapest exact engine, or an approximate one if that is not affordable.

    Only engines that offer the method `needs` are considered. With `prefer_exact`, any exact
    engine that is affordable is kept.
    """
    best: Engine | None = None
    reasons = []
    for candidate in _in_order_of_preference(options):
        if not candidate.offers(needs):
            continue
        if best and not candidate.exact and not _cost_to_beat(best, prefer_exact):
            break
        budget = math.inf if best is None else best.cost
        try:
            engine = candidate(problem, options, budget=budget)
        except UnsupportedError as refusal:
            reasons.append(f"{candidate.name}: {refusal}")
            continue
        if engine.cost < (
            _cost_to_beat(best, prefer_exact) if best and not engine.exact else budget
        ):
            best = engine
        elif not engine.exact and engine.cost < budget:
            break
    if best is None:
        raise UnsupportedError("\n".join(["No engine can decode this problem.", *reasons]))
    if best.cost > MAX_COST:
        raise UnsupportedError(
            f"The cheapest engine, {best.name}, would take about {best.cost:.0f} s a shot. Use a "
            "baseline such as bposd, lower the sweeps, or name that engine to run it all the same."
        )
    return best


def _cost_to_beat(best: Engine, prefer_exact: bool) -> float:
    """Return the cost below which an approximate engine is the better choice."""
    if best.exact and best.cost > best.affordable_cost:
        return best.cost
    if best.exact and best.cost > _BARELY * best.affordable_cost and not prefer_exact:
        return best.cost / _MUCH_FASTER
    return 0.0


def _in_order_of_preference(options: EngineOptions) -> list[type[Engine]]:
    """Setting the effort of an approximate engine puts it before the other approximate ones."""
    return sorted(
        ENGINES,
        key=lambda engine: -math.inf if engine.exact else len(options.unused_by([engine.name])),
    )
