"""The keywords that `compare`, `threshold` and `phase_diagram` share, each declared once."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeVar

from numpy.typing import ArrayLike

from css_decoders.engines.options import EngineOptions, takes_engine_options
from css_decoders.engines.registry import engine_named
from css_decoders.engines.stages import Need
from css_decoders.experiments import defaults
from css_decoders.experiments.features import Feature, refuse_conflicts
from css_decoders.experiments.running.runner import Runner
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.sampling.base import Sampling
from css_decoders.experiments.sources import coherent_damping
from css_decoders.experiments.sources.circuits import StimProgram
from css_decoders.experiments.tasks.method import (
    Method,
    post_selections,
    sampling_named,
    scorers_named,
)
from css_decoders.experiments.tasks.task import Rounds
from css_decoders.noise.family import Model, NoiseOfRate
from css_decoders.results.results import Results
from css_decoders.results.rows import COUNT, POSTERIOR

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How any run is carried out. `effort` holds the keywords of the engines.

    Args:
        engine: as for `Decoder`, and so are its options. The variant "coherent" has "blocks" and
            "lanczos".
        shots, failures, relative_error: each point stops at the first of these that it reaches.
            `shots` is 10,000 by default, or 10**8 if another is given.
        seed: selects the shots. The result does not depend on the workers.
        workers: local processes; by default, every available core.
        store: an SQLite file that keeps finished batches, so that the call can resume or extend.
        scheduler, executor: a Dask address, or a `concurrent.futures.Executor` or Dask client.
        progress: whether to show progress on stderr.
    """

    engine: str = "auto"
    shots: int | None = None
    failures: int | None = None
    relative_error: float | None = None
    seed: int = 0
    workers: int | None = None
    store: str | os.PathLike[str] | None = None
    scheduler: str | None = None
    executor: Executor | None = None
    progress: bool = True
    effort: EngineOptions = field(default_factory=EngineOptions)

    @classmethod
    def keywords(cls) -> dict[str, Any]:
        """Return the default of each keyword, by name."""
        return {each.name: each.default for each in fields(cls) if each.name != "effort"}

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Return the options among a public function's keywords, refusing any other."""
        own = {name: value for name, value in keywords.items() if name in cls.keywords()}
        engine = own.get("engine", cls.engine)
        if engine not in coherent_damping.ENGINES:
            engine_named(engine)
        rest = {name: value for name, value in keywords.items() if name not in own}
        return cls(**own, effort=EngineOptions.of(rest, engine))

    @property
    def stop(self) -> Stop:
        """When a point has had enough shots."""
        return Stop.at(self.shots, self.failures, self.relative_error)

    def run(
        self, work: Callable[[Runner], Results], finish: Callable[[Results], _Result]
    ) -> _Result:
        """Return the finished result of the work. A KeyboardInterrupt gets `results` so far."""
        where = (self.workers, self.store, self.scheduler, self.executor)
        with Runner(self.seed, *where, self.progress) as runner:
            try:
                results = work(runner)
            except KeyboardInterrupt as interrupt:
                interrupt.args = (runner.how_to_resume(),)
                if (so_far := runner.so_far()).rows:
                    vars(interrupt)["results"] = finish(so_far)
                raise
        return finish(results)


@dataclass(frozen=True, kw_only=True)
class ExperimentOptions(RunOptions):
    """What is decoded and how it is scored.

    Args:
        rounds: a number, or "d". A code is measured so many times, the last time perfectly, and
            Stim generates so many rounds. For any other circuit it only gives the rate per round.
        measurement_error: the rate of wrong outcomes in a code's rounds; p by default.
        student_noise: the function of the rate that students assume, if not the true one.
        decoders: "ml", "petz", "sw", numbers α, "mwpm", "mwpm-correlated", "bposd", or your own.
        custom_decoders: your own by name, each a `sinter.Decoder` or an object with
            `decode_batch`. All of them run if `decoders` names none.
        sampling: "direct", or "rare" for failure rates too small to be seen directly.
        exact: sum over every syndrome instead of sampling.
        estimator: "posterior", or "count" to count ML's failures without its posteriors. That is
            far quicker on easy shots, but gives no other rule, and no T′ or I′.
        metadata: labels for every row, which keep its curve apart from others in a store.
    """

    rounds: Rounds = None
    measurement_error: float | None = None
    student_noise: NoiseOfRate | None = None
    decoders: Iterable[str | float] = defaults.DECODERS
    custom_decoders: Mapping[str, Any] | None = None
    sampling: str = "direct"
    exact: bool = False
    estimator: str = POSTERIOR
    metadata: Mapping[str, Any] | None = None

    def method(
        self,
        *,
        also_by_default: Iterable[str] = (),
        post_select: ArrayLike | bool = False,
        recorded: Sampling | None = None,
    ) -> Method:
        """Return the method that the options describe, or say what is wrong with them."""
        if self.estimator not in (POSTERIOR, COUNT):
            raise ValueError(
                f"There is no estimator {self.estimator!r}. Choose posterior or count."
            )
        counts, by_default = self.estimator == COUNT, self.decoders is type(self).decoders
        names = [*self.decoders, *also_by_default] if by_default else self.decoders
        scorers = scorers_named(names, self.custom_decoders or {})
        if counts and by_default:
            scorers = [scorer for scorer in scorers if Feature.RULES not in scorer.features]
        samplings = [sampling_named(self.sampling)]
        samplings += [sampling_named("exact")] if self.exact else []
        samplings += [recorded] if recorded else []
        method = Method(
            scorers=(*scorers, *post_selections(post_select)),
            engine=self.engine,
            options=self.effort,
            sampling=samplings[-1],
            need=Need.CHOICE if counts else Need.POSTERIOR,
        )
        refuse_conflicts(
            method.features.union(self.stop.features, *(s.features for s in samplings))
        )
        return method


@dataclass(frozen=True, kw_only=True)
class SweepOptions(ExperimentOptions):
    """The points of `compare` and `threshold`, and the further rows of each.

    Args:
        p: the rates, where the noise is a function or the circuits are generated.
        distance: the distances at which circuits are generated.
        variants: the forms in which noise that is not Pauli runs: "twirled" and "measured",
            "coherent" for amplitude damping, and "undone" for a rotation. By default all but
            "measured" and "coherent".
        allow_gauge_detectors: accept a circuit with detectors that are not deterministic.
        students: other noises or circuits for the decoders to assume on the same shots, by name.
        student: other rates for them to assume.
        blind: add a student who ignores the erasures or analog values of each shot.
        post_select: also give ML's rate among the shots with at least each of these gaps. True
            chooses the gaps.
    """

    p: ArrayLike | None = None
    distance: ArrayLike | None = None
    variants: Iterable[str] | None = None
    allow_gauge_detectors: bool = False
    students: Mapping[str, Model | StimProgram] | None = None
    student: ArrayLike | None = None
    blind: bool = False
    post_select: ArrayLike | bool = False


def takes_options(options: type[RunOptions]) -> Callable[[_Function], _Function]:
    """Show the options in place of a function's `**keywords`, in its signature and its help."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        for name, default in options.keywords().items():
            own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
        vars(function)["__signature__"] = signature.replace(parameters=[*own, rest])
        sections = (inspect.cleandoc(each.__doc__ or "") for each in options.__mro__)
        described = "".join(section.partition("Args:")[2] for section in sections)
        function.__doc__ = f"{inspect.getdoc(function)}\n\nOptions:{described}"
        return takes_engine_options(function)

    return decorate
