"""The tasks of codes under a noise: code capacity, or phenomenological with faulty measurements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from css_decoders.experiments.tasks.heralded_sources import ErasureSource, GkpSource
from css_decoders.experiments.tasks.measured_source import measured_source
from css_decoders.experiments.tasks.method import Method
from css_decoders.experiments.tasks.sources import CodeSource, Source
from css_decoders.experiments.tasks.subject import ANY_RATE, Subject
from css_decoders.experiments.tasks.task import Point, Student, Task
from css_decoders.noise import labels
from css_decoders.noise.family import NoiseOfRate
from css_decoders.noise.heralded import GKP, Erasure, HeraldedNoise
from css_decoders.noise.pauli import PauliNoise
from css_decoders.noise.rotation import Rotation
from css_decoders.noise.variants import Model, chosen_variants, variants_of
from css_decoders.problems.phenomenological import with_rounds
from css_decoders.problems.problem import DecodingProblem
from lattices import StabilizerCode


@dataclass(frozen=True, kw_only=True)
class Codes(Subject):
    """Codes under one model of noise, or under a function of the rate.

    Attributes:
        name: what to call every code, if not by its own name.
        variants: which forms of a noise that is not Pauli to run, if not the usual ones.
        measurement_error: the rate of wrong outcomes, if not p.
        student_noise: the function that `student_rates` are rates of, if not `noise`.
        blind: add a student who ignores the erasures or analog values of each shot.
        student_variant: the one form of that which students assume, where it has it.
    """

    codes: Sequence[StabilizerCode]
    noise: Model | NoiseOfRate
    name: str = ""
    variants: Sequence[str] | None = None
    measurement_error: float | None = None
    student_noise: NoiseOfRate | None = None
    blind: bool = False
    student_variant: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.noise, Model) or callable(self.noise)):
            raise TypeError(
                f"The noise is {self.noise!r}. Pass a model such as BitFlip(0.1), or a function "
                "of p such as BitFlip."
            )
        if self.measurement_error is not None and self.rounds is None:
            raise ValueError(
                "A measurement error needs rounds, since the last round is perfect. Add, say, "
                "--rounds d."
            )

    @property
    def swept(self) -> bool:
        return not isinstance(self.noise, Model)

    @property
    def distances(self) -> list[int | None]:
        return [code.distance for code in self.codes]

    @property
    def parameter(self) -> str:
        return str(getattr(self.noise, "parameter", "p"))

    @property
    def repeats_rounds(self) -> bool:
        return self.rounds not in (None, 1)

    def check_rate(self, p: float) -> None:
        _model(self.noise, p)

    def variant_names(self, p: float = ANY_RATE) -> list[str]:
        """Return the labels of the variants that are run."""
        return list(self._variants(p))

    def by_variant(self, p: float = ANY_RATE) -> list[Subject]:
        return [replace(self, variants=[name]) for name in self.variant_names(p)]

    def tasks(self, rates: Sequence[float] | None, method: Method) -> Iterator[Task]:
        own = labels.as_swept(self.noise) if isinstance(self.noise, Model) else None
        for code in self.codes:
            for p in [own and own[1]] if rates is None else rates:
                students = tuple(self._students(code, p))
                for variant, source in self.sources(code, p).items():
                    yield Task(source, self._point(code, p, variant), method, students)

    def sources(self, code: StabilizerCode, p: float | None) -> dict[str, Source]:
        """Return the source of each variant at one point."""
        return {name: self._source(code, form, p, name) for name, form in self._variants(p).items()}

    def _variants(self, p: float | None) -> dict[str, Model]:
        return chosen_variants(_model(self.noise, p), self.variants, undo_angle=self._undo_angle)

    @property
    def _undo_angle(self) -> Any:
        return getattr(self.noise, "undo_angle", None)

    def _source(self, code: StabilizerCode, noise: Model, p: float | None, variant: str) -> Source:
        rounds = self.rounds_at(code.distance) or 1
        if isinstance(noise, Rotation):
            if rounds > 1:
                raise ValueError(f"The variant {variant} has one round. Leave the rounds out.")
            return measured_source(code, noise)
        if isinstance(noise, GKP):
            if rounds > 1:
                raise ValueError("GKP qubits are measured once here. Leave the rounds out.")
            return GkpSource(DecodingProblem.from_code(code, noise.averaged()), noise)
        if isinstance(noise, Erasure):
            # This checks that there is one rate for each qubit.
            noise.averaged().probabilities(code.n)
            erasure = np.tile(np.broadcast_to(noise.q, code.n), rounds)
            return ErasureSource(self._source(code, noise.noise, p, variant).problem, erasure)
        assert isinstance(noise, PauliNoise)
        problem = DecodingProblem.from_code(code, noise)
        error = p if self.measurement_error is None else self.measurement_error
        if rounds > 1 and self.measurement_error is None and (p is None or self.parameter != "p"):
            raise ValueError(
                "This noise has no one rate p for the measurements to share. Give the rate of "
                "wrong outcomes as --measurement-error, or measurement_error in Python."
            )
        return CodeSource(with_rounds(problem, rounds, error or 0.0))

    def _students(self, code: StabilizerCode, p: float | None) -> Iterator[Student]:
        for name, noise in self.students.items():
            if not isinstance(noise, PauliNoise | HeraldedNoise):
                raise TypeError(
                    f"A student of a code assumes Pauli noise, not a {type(noise).__name__}. Pass, "
                    "say, BitFlip(0.1); twirl any other channel first."
                )
            own = labels.as_swept(noise)
            yield Student(self._source(code, noise, own[1] if own else p, ""), str(name))
        if self.blind:
            if not isinstance(model := _model(self.noise, p), HeraldedNoise):
                raise ValueError(
                    "A blind student ignores erasures or analog values, but this noise has "
                    "neither. Leave blind out."
                )
            yield Student(self._source(code, model.averaged(), p, ""), "blind")
        family = self.student_noise or self._family
        rates: Sequence[float | None] = self.student_rates or [p] * bool(self.student_noise)
        for rate in rates:
            if family is None or rate is None:
                raise ValueError(
                    "This noise has no one rate for a student to change. Give the students as "
                    'models, as in students={"timid": BitFlip(0.01)}.'
                )
            model = family(rate)
            forms = chosen_variants(model, None, undo_angle=getattr(family, "undo_angle", None))
            if self.student_variant is not None:
                only = self.student_variant if self.student_variant in forms else next(iter(forms))
                forms = {only: forms[only]}
            for variant, form in forms.items():
                name = f"{labels.noise_name(family, model)} {variant}".strip()
                yield Student(self._source(code, form, rate, variant), name, rate)

    def _point(self, code: StabilizerCode, p: float | None, variant: str) -> Point:
        return Point(
            code=self.name or code.name or f"[[{code.n},{code.k}]]",
            distance=code.distance,
            noise=labels.noise_name(self.noise, _model(self.noise, p)),
            variant=variant,
            p=p,
            family=self._digest(variant),
            rounds=self.rounds_at(code.distance),
            metadata=self._settings | dict(self.metadata),
        )

    @cached_property
    def _family(self) -> NoiseOfRate | None:
        if not isinstance(self.noise, Model):
            return self.noise
        return own[0] if (own := labels.as_swept(self.noise)) else None

    @cached_property
    def _settings(self) -> dict[str, Any]:
        settings = labels.fixed_settings(self._family) if self._family else {}
        if self.measurement_error is not None:
            settings["measurement_error"] = float(self.measurement_error)
        return settings

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {}

    def _digest(self, variant: str) -> str:
        def numbers(model: Model) -> Any:
            form = variants_of(model, undo_angle=self._undo_angle)[variant]
            if isinstance(form, Rotation):
                return [*form.angle.flat, *form.flip_rate.flat, form.axis == "X"]
            if isinstance(form, HeraldedNoise):
                return [*numbers(form.averaged()), *np.ravel(getattr(form, "q", -1))]
            assert isinstance(form, PauliNoise)
            return np.ravel([form.px, form.py, form.pz])

        if variant not in self._digests and self._family:
            timing = (self.rounds, self.measurement_error) if self.repeats_rounds else ()
            self._digests[variant] = labels.family_digest(self._family, numbers, *timing)
        return self._digests.get(variant, "")


def _model(noise: Model | NoiseOfRate, p: float | None) -> Model:
    if isinstance(noise, Model):
        return noise
    assert p is not None
    if not isinstance(model := noise(p), Model):
        raise TypeError(
            f"The noise function gave {model!r:.60}. Return a model such as BitFlip(p)."
        )
    return model
