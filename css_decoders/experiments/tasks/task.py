"""What to measure: a source of shots, the noise that decoders assume, and the decoders."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from css_decoders.baselines.registry import BASELINES
from css_decoders.decoding.rules import ALPHA_PREFIX, NAMED_RULES, rule_alpha
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.registry import engine_named
from css_decoders.experiments.tasks.sources import CodeSource, Source, StimProgram, StimSource
from css_decoders.noise.family import NoiseFamily, pauli_noises
from css_decoders.noise.kraus import Noise
from css_decoders.noise.pauli import PauliNoise
from css_decoders.problems.problem import DecodingProblem
from lattices import CSSCode

DEFAULT_DECODERS = ("ml", "petz", "sw", "mwpm")


@dataclass(frozen=True, init=False)
class Method:
    """The decoders, by their canonical names, and how their posteriors are computed.

    With `exact`, every syndrome is summed over instead of sampled.

    >>> Method(decoders=["ML", 0.5, "2", "mwpm"]).decoders
    ('ml', 'alpha=0.5', 'sw', 'mwpm')
    """

    decoders: tuple[str, ...]
    engine: str
    options: EngineOptions
    exact: bool

    def __init__(
        self,
        *,
        decoders: Iterable[str | float] = DEFAULT_DECODERS,
        engine: str = "auto",
        exact: bool = False,
        **options: int | None,
    ) -> None:
        given = decoders.split(",") if isinstance(decoders, str) else decoders
        names = tuple(dict.fromkeys(map(_canonical, given)))
        if not names:
            raise ValueError("No decoder is given. Name at least one, such as ml.")
        engine_named(engine)
        effort = EngineOptions.of(options)
        vars(self).update(decoders=names, engine=engine, options=effort, exact=exact)


@dataclass(frozen=True, kw_only=True)
class Point:
    """The labels of a task's rows."""

    code: str = ""
    distance: int | None = None
    noise: str = ""
    variant: str = ""
    p: float | None = None


@dataclass(frozen=True)
class Student:
    """Noise that the decoders assume in place of the true noise, and the labels of its rows."""

    noise: PauliNoise | StimProgram
    name: str = ""
    p: float | None = None


@dataclass(frozen=True)
class Task:
    """One stream of shots, decoded under the true noise and under that of each student."""

    teacher: Source
    point: Point
    method: Method
    students: Sequence[Student] = ()


def code_tasks(
    code: CSSCode,
    noise: Noise | Callable[[float], Noise],
    p: float | None,
    method: Method,
    students: Sequence[Student] = (),
) -> list[Task]:
    """Return a task for each Pauli noise that stands for `noise(p)`, or for the model `noise`."""
    name, variants = pauli_variants(noise, p)
    tasks = []
    for variant, pauli in variants.items():
        teacher = CodeSource(DecodingProblem.from_code(code, pauli))
        point = Point(
            code=code.name or f"[[{code.n},{code.k}]]",
            distance=code.distance,
            noise=name,
            variant=variant,
            p=None if p is None else float(p),
        )
        tasks.append(Task(teacher, point, method, tuple(students)))
    return tasks


def stim_task(
    program: StimProgram, method: Method, students: Sequence[Student] = (), *, name: str = ""
) -> Task:
    """Return the task of a Stim circuit or error model."""
    point = Point(code=name or type(program).__name__)
    return Task(StimSource(program), point, method, tuple(students))


def noise_students(
    noise: Noise | Callable[[float], Noise], p: float | None = None
) -> list[Student]:
    """Return a student for each Pauli noise that stands for `noise(p)`, or for the model."""
    name, variants = pauli_variants(noise, p)
    return [Student(pauli, f"{name} {variant}".strip(), p) for variant, pauli in variants.items()]


def pauli_variants(
    noise: Noise | Callable[[float], Noise], p: float | None
) -> tuple[str, dict[str, PauliNoise]]:
    """Return a name for the noise, and its Pauli noises by variant."""
    if isinstance(noise, Noise):
        return type(noise).__name__, pauli_noises(noise)
    if not callable(noise):
        raise TypeError(
            f"The noise is {noise!r}. Pass a model such as BitFlip(0.1), or a function of p such "
            "as BitFlip."
        )
    if p is None:
        raise ValueError("The noise is a function of p. Give p as well, or a model at one rate.")
    if isinstance(noise, NoiseFamily):
        return str(noise), noise.pauli_noises(p)
    return pauli_variants(noise(p), None)


def _canonical(decoder: str | float) -> str:
    name = str(decoder).strip().lower()
    if name in BASELINES:
        return name
    alpha = math.nan
    with suppress(ValueError):
        alpha = rule_alpha(name)
    if not alpha > 0:
        known = ", ".join([*NAMED_RULES, *BASELINES])
        raise ValueError(
            f"There is no decoder {decoder!r}. Choose from {known}, or give a positive "
            "number α to sample a class with probability proportional to p**α."
        )
    named = {value: rule for rule, value in NAMED_RULES.items()}
    return named.get(alpha, f"{ALPHA_PREFIX}{alpha:.12g}")
