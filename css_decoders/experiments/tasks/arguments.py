"""From the arguments of `compare` and `threshold` to a subject, refusing any that do not apply."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.experiments.running.stopping import checked_integer
from css_decoders.experiments.tasks.circuits import (
    GeneratedCircuits,
    LabelledProgram,
    ListedCircuits,
    is_circuit,
)
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.subject import Rounds, Subject
from css_decoders.noise.variants import with_undoing


def subject_of(
    given: Any,
    noise: Any,
    *,
    distance: ArrayLike | None = None,
    rounds: Rounds = None,
    students: Mapping[str, Any] | None = None,
    student: ArrayLike | None = None,
    metadata: Mapping[str, Any] | None = None,
    allow_gauge_detectors: bool = False,
    **for_codes: Any,
) -> Subject:
    """Return codes, listed circuits or generated circuits, whichever is given."""
    if not isinstance(students or {}, Mapping):
        raise TypeError('Give the students by name, as in students={"timid": BitFlip(0.01)}.')
    common: dict[str, Any] = {
        "rounds": rounds,
        "students": students or {},
        "student_rates": rates_of(student, "student") or (),
        "metadata": _checked_metadata(metadata or {}),
    }
    generated = isinstance(given, str) or callable(given)
    items = (
        [given] if generated or is_circuit(given) or not isinstance(given, Iterable) else [*given]
    )
    if not items:
        raise ValueError("The list is empty. Give some codes or circuits.")
    if not generated:
        _refuse("codes or circuits that are already built", distance=distance)
    if not generated and not all(map(is_circuit, items)):
        _refuse("a code", allow_gauge_detectors=allow_gauge_detectors or None)
        return _codes(items, noise, **common, **for_codes)
    if noise is not None:
        raise ValueError("A Stim circuit or model has its own noise. Leave noise and p out.")
    _refuse("a circuit, which has its own noise", **for_codes)
    common["allow_gauge_detectors"] = allow_gauge_detectors
    if not generated:
        return ListedCircuits(programs=[*map(LabelledProgram.of, items)], **common)
    if distance is None:
        raise ValueError("Circuits are generated for each distance. Give, say, distance=[3, 5].")
    sizes = (checked_integer("distance", d, least=1) for d in np.ravel(distance).tolist())
    return GeneratedCircuits(generator=given, sizes=list(dict.fromkeys(sizes)), **common)


def rates_of(rates: ArrayLike | None, name: str) -> list[float] | None:
    """Return the distinct rates in the order given."""
    if rates is None:
        return None
    if not (values := list(dict.fromkeys(np.array(rates, dtype=float).ravel().tolist()))):
        raise ValueError(f"{name} is empty. Give some rates.")
    return values


def checked_rates(subject: Subject, p: ArrayLike | None, name: str = "p") -> list[float] | None:
    """Return the rates to run a subject at, or raise if it has no such rates."""
    rates = rates_of(p, name)
    if rates and isinstance(subject, Codes) and not subject.swept:
        raise ValueError("The noise already has its rate. Leave p out, or pass a function of p.")
    for rate in rates or ():
        subject.check_rate(rate)
    return rates


def _codes(codes: list[Any], noise: Any, *, variants: Any = None, **rest: Any) -> Codes:
    if noise is None:
        raise ValueError("A code needs noise. Pass, say, BitFlip(0.1) after it.")
    if variants is not None:
        variants = list(
            dict.fromkeys(variants.split(",") if isinstance(variants, str) else variants)
        )
        if not variants:
            raise ValueError("No variant is given. Name some, such as twirled, or leave it out.")
        if getattr(noise, "undo_angle", None) is not None:
            variants = with_undoing(variants)
    return Codes(
        codes=codes,
        noise=noise,
        variants=variants,
        **{k: v for k, v in rest.items() if v is not None},
    )


def _refuse(subject: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} does not go with {subject}. Leave it out.")


def _checked_metadata(metadata: Mapping[str, Any]) -> dict[str, Any]:
    try:
        checked: dict[str, Any] = json.loads(json.dumps(dict(metadata), allow_nan=False))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The metadata {metadata!r:.80} cannot be stored as JSON: {error}. Give a dict of text "
            "and finite numbers."
        ) from None
    return checked
