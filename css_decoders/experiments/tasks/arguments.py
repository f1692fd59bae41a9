"""From the arguments of a public function to its subject, refusing any that do not apply."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from css_decoders.experiments.options import ExperimentOptions, SweepOptions
from css_decoders.experiments.running.stopping import checked_integer
from css_decoders.experiments.sources.rotations import with_undoing
from css_decoders.experiments.tasks.circuits import (
    GeneratedCircuits,
    LabelledProgram,
    ListedCircuits,
    is_circuit,
)
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.task import Subject, distinct_rates


def subject_of(given: Any, noise: Any, options: SweepOptions) -> Subject:
    """Return codes, listed circuits or generated circuits, whichever is given."""
    if not isinstance(options.students or {}, Mapping):
        raise TypeError('Give the students by name, as in students={"timid": BitFlip(0.01)}.')
    students: dict[str, Any] = {
        "students": options.students or {},
        "student_rates": distinct_rates(options.student, "student") or (),
    }
    generated = isinstance(given, str) or callable(given)
    items = [given] if generated else listed(given)
    if not (generated or all(map(is_circuit, items))):
        _refuse(options, "a code that is already built", "distance", "allow_gauge_detectors")
        variants = _variants(options.variants, noise)
        return codes_of(items, noise, options, variants=variants, blind=options.blind, **students)

    if noise is not None:
        raise ValueError("A Stim circuit or model has its own noise. Leave noise and p out.")
    for_codes = ("measurement_error", "variants", "student_noise", "blind")
    _refuse(options, "a circuit, which has its own noise", *for_codes)
    common = students | _labels(options)
    common["allow_gauge_detectors"] = options.allow_gauge_detectors
    given_sizes = [] if options.distance is None else np.ravel(options.distance).tolist()
    sizes = [checked_integer("distance", size, least=1) for size in given_sizes]
    if not generated:
        return ListedCircuits(programs=_labelled(items, sizes), **common)
    if not sizes:
        raise ValueError("Circuits are generated for each distance. Give, say, distance=[3, 5].")
    return GeneratedCircuits(generator=given, sizes=list(dict.fromkeys(sizes)), **common)


def codes_of(codes: list[Any], noise: Any, options: ExperimentOptions, **fields: Any) -> Codes:
    """Return codes under a noise, with these further fields."""
    if noise is None:
        raise ValueError("A code needs noise. Pass, say, BitFlip(0.1) after it.")
    return Codes(
        codes=codes,
        noise=noise,
        measurement_error=options.measurement_error,
        student_noise=options.student_noise,
        **_labels(options) | fields,
    )


def listed(given: Any) -> list[Any]:
    """Return one code or circuit, or several, as a list."""
    items = [given] if is_circuit(given) or not isinstance(given, Iterable) else [*given]
    if not items:
        raise ValueError("The list is empty. Give some codes or circuits.")
    return items


def _labelled(circuits: list[Any], distances: list[int]) -> list[LabelledProgram]:
    programs = [*map(LabelledProgram.of, circuits)]
    if distances and len(distances) != len(programs):
        raise ValueError(
            f"The distances are {distances}, but they only label circuits that are already built. "
            f"Give one for each, {len(programs)} in all, or leave them out."
        )
    return [*map(LabelledProgram.at_distance, programs, distances)] or programs


def _variants(given: Iterable[str] | None, noise: Any) -> list[str] | None:
    if given is None:
        return None
    if not (labels := list(dict.fromkeys(given.split(",") if isinstance(given, str) else given))):
        raise ValueError("No variant is given. Name some, such as twirled, or leave it out.")
    return labels if getattr(noise, "undo_angle", None) is None else with_undoing(labels)


def _refuse(options: SweepOptions, subject: str, *names: str) -> None:
    for name in names:
        if (value := getattr(options, name)) is not None and value is not False:
            raise ValueError(f"{name} does not go with {subject}. Leave it out.")


def _labels(options: ExperimentOptions) -> dict[str, Any]:
    try:
        metadata = json.loads(json.dumps(dict(options.metadata or {}), allow_nan=False))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The metadata {options.metadata!r:.80} cannot be stored as JSON: {error}. Give a dict "
            "of text and finite numbers."
        ) from None
    return {"rounds": options.rounds, "metadata": metadata}
