"""The tasks of codes under a noise: code capacity, or phenomenological with faulty measurements."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from css_decoders.analysis.series import family_name
from css_decoders.experiments.features import Feature, refuse_conflicts
from css_decoders.experiments.sources.base import Setting, Source, Variant
from css_decoders.experiments.sources.pauli import pauli_variant
from css_decoders.experiments.sources.registry import chosen_variants, variants_of
from css_decoders.experiments.tasks.method import Method
from css_decoders.experiments.tasks.task import ANY_RATE, Point, Student, Subject, Task
from css_decoders.noise.family import Model, NoiseOfRate
from css_decoders.noise.heralded import HeraldedNoise
from css_decoders.noise.labels import LabelledNoise
from lattices import StabilizerCode


class _Assumption(NamedTuple):
    """What a student assumes, the rate p for its measurements, and the labels of its rows."""

    variant: Variant
    rate: float | None
    name: str
    student_p: float | None = None


@dataclass(frozen=True, kw_only=True)
class Codes(Subject):
    """Codes under one model of noise, or under a function of the rate.

    Attributes:
        variants: the labels of those to run, if not the default ones.
        measurement_error: the rate of wrong outcomes, if not p.
        student_noise: the function that `student_rates` are rates of, if not `noise`.
        blind: add a student who ignores the erasures or analog values of each shot.
        one_student_variant: students assume only the teacher's variant, or else their first.
    """

    codes: Sequence[StabilizerCode]
    noise: Model | NoiseOfRate
    variants: Sequence[str] | None = None
    measurement_error: float | None = None
    student_noise: NoiseOfRate | None = None
    blind: bool = False
    one_student_variant: bool = False

    def __post_init__(self) -> None:
        if self.measurement_error is not None and self.rounds is None:
            raise ValueError(
                "A measurement error needs rounds, since the last round is perfect. Add, say, "
                "--rounds d."
            )

    @property
    def swept(self) -> bool:
        return self._noise.swept

    @property
    def parameter(self) -> str:
        return self._noise.parameter

    @property
    def repeats_rounds(self) -> bool:
        return self.rounds not in (None, 1)

    def check_rate(self, p: float) -> None:
        if not self.swept:
            raise ValueError(
                "The noise already has its rate. Leave p out, or pass a function of p."
            )
        self._noise.at(p)

    def by_variant(self, p: float = ANY_RATE) -> list[Self]:
        return [replace(self, variants=[label]) for label in self._variants(p)]

    def as_family(self) -> Self:
        family = one_family(self.codes)
        self._require_sizes([(code.distance, code.n) for code in family])
        if not self.swept:
            raise TypeError(
                f"The noise is {self.noise!r}, at one rate. Pass a function of the rate, such as "
                "BitFlip itself or lambda p: Biased(p, bias=10)."
            )
        return replace(self, codes=family)

    def tasks(self, rates: Sequence[float] | None, method: Method) -> Iterator[Task]:
        for code in self.codes:
            for p in [self._noise.rate] if rates is None else rates:
                for label, variant in self._variants(p).items():
                    teacher = self._source(variant, code, p, method.engine)
                    students = tuple(
                        Student(self._source(assumed, code, rate, method.engine), name, shown)
                        for assumed, rate, name, shown in self._students(label, p)
                    )
                    yield Task(teacher, self._point(code, p, label), method, students)

    def sources(self, code: StabilizerCode, p: float | None) -> dict[str, Source]:
        """Return the source of each variant at one point."""
        return {label: self._source(each, code, p) for label, each in self._variants(p).items()}

    @cached_property
    def _noise(self) -> LabelledNoise:
        return LabelledNoise(self.noise)

    def _variants(self, p: float | None) -> dict[str, Variant]:
        return chosen_variants(self._noise.at(p), self.variants)

    def _source(
        self, variant: Variant, code: StabilizerCode, p: float | None, engine: str = "auto"
    ) -> Source:
        rounds, error = self.rounds_at(code.distance) or 1, self.measurement_error
        if error is None and self.parameter == "p":
            error = p
        source = variant.source(variant.noise, Setting(code, rounds, error, engine))
        if rounds > 1:
            refuse_conflicts(source.features | {Feature.ROUNDS})
        return source

    def _students(self, label: str, p: float | None) -> Iterator[_Assumption]:
        """Yield the students of one variant: those with names, the blind one, and those by rate."""
        truth = self._noise.at(p)
        own = label if variants_of(truth)[label].own_students else None
        for name, model in self.students.items():
            rate = LabelledNoise(model).rate if isinstance(model, Model) else None
            yield _Assumption(_named_student(model, own), p if rate is None else rate, str(name))
        if self.blind:
            yield _Assumption(_blind_student(truth), p, "blind")
        rates: Sequence[float | None] = self.student_rates or [p] * bool(self.student_noise)
        for rate in rates:
            family = self.student_noise or self._noise.family
            if family is None or rate is None:
                raise ValueError(
                    "This noise has no one rate for a student to change. Give the students as "
                    'models, as in students={"timid": BitFlip(0.01)}.'
                )
            noise = LabelledNoise(family)
            for each in self._student_labels(noise.at(rate), label, own):
                name = f"{noise.name(rate)} {each}".strip()
                yield _Assumption(variants_of(noise.at(rate))[each], rate, name, student_p=rate)

    def _student_labels(self, model: Model, teacher: str, own: str | None) -> list[str]:
        """Return the variants of a model that the students of a teacher's variant assume."""
        usual = list(chosen_variants(model))
        if own in variants_of(model) or (self.one_student_variant and teacher in usual):
            return [teacher]
        return usual[:1] if self.one_student_variant else usual

    def _point(self, code: StabilizerCode, p: float | None, label: str) -> Point:
        settings = dict(self._noise.settings)
        if self.measurement_error is not None:
            settings["measurement_error"] = float(self.measurement_error)
        return Point(
            code=code.name or f"[[{code.n},{code.k}]]",
            distance=code.distance,
            qubits=code.n,
            logical_qubits=code.k,
            noise=self._noise.name(p),
            variant=label,
            p=p,
            family=self._family_digest(label),
            rounds=self.rounds_at(code.distance),
            metadata=settings | dict(self.metadata),
        )

    def _family_digest(self, label: str) -> str:
        timing = (self.rounds, self.measurement_error) if self.repeats_rounds else ()
        return self._noise.digest(lambda model: variants_of(model)[label].numbers, *timing)


def one_family(codes: Sequence[StabilizerCode]) -> list[StabilizerCode]:
    """Return codes under one name, by distance or, where one is not known, by size."""
    by_distance = all(code.distance for code in codes)
    codes = sorted(codes, key=lambda code: (code.distance if by_distance else 0, code.n))
    names = dict.fromkeys(family_name(code.name or "code") for code in codes)
    if len(names) == 1 and all(code.name for code in codes):
        return codes
    renamed = [copy.copy(code) for code in codes]
    for code in renamed:
        code.name = "/".join(names)
    return renamed


def _named_student(model: object, own: str | None) -> Variant:
    variants = variants_of(model) if isinstance(model, Model) else {}
    if (variant := variants.get(own or "", variants.get(""))) is None:
        raise TypeError(
            f"A student of a code assumes Pauli noise, not a {type(model).__name__}. Pass, say, "
            "BitFlip(0.1); twirl any other channel first."
        )
    return variant


def _blind_student(truth: Model) -> Variant:
    if not isinstance(truth, HeraldedNoise):
        raise ValueError(
            "A blind student ignores erasures or analog values, but this noise has neither. Leave "
            "blind out."
        )
    return pauli_variant(truth.averaged())
