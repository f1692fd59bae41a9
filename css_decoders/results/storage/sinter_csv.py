"""Counted failures in the CSV format of sinter, and back."""

import json
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

from css_decoders.hashing import digest_of
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import (
    COUNT,
    DIRECT,
    POST_SELECTED,
    POSTERIOR,
    RARE,
    SUSPECT,
    SUSPECT_DIFFERENCE,
    Row,
    counted_and_averaged,
    grouped,
)
from css_decoders.results.storage.tidy import (
    csv_text,
    finite_number,
    json_value,
    parsed,
    whole_number,
)
from css_decoders.results.tables import point_name
from css_decoders.results.tally import Tally, binomial_interval

COLUMNS = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata")

# The metadata keys that stand for each field of a row, and the field's type. We write the first.
_KEYS: dict[str, tuple[tuple[str, ...], type]] = {
    "code": (("code", "c"), str),
    "distance": (("d", "distance", "L"), int),
    "p": (("p", "error_rate", "noise"), float),
    "noise": (("noise",), str),
    "variant": (("variant",), str),
    "student_noise": (("student_noise",), str),
    "student_p": (("student_p",), float),
    "engine": (("engine",), str),
    "approximate": (("approximate",), bool),
    "observables": (("observables",), int),
    "rounds": (("r", "rounds"), int),
    "noisy_observables": (("noisy_observables",), int),
    "qubits": (("qubits",), int),
    "logical_qubits": (("logical_qubits",), int),
    "min_gap": (("min_gap",), float),
    "sampling": (("sampling",), str),
    "engine_version": (("engine_version",), str),
}
# These fields also stay in the metadata that is read, where programs have always found them.
_ALSO_METADATA = ("rounds", "qubits", "logical_qubits", "noisy_observables")
# In another program's file, these keys may mean anything.
_ONLY_OURS = ("min_gap", "sampling", "engine_version")
_CUSTOM_COUNTS = ("impossible", "unconverged")
# What the key "suspect" of the metadata says for each flag.
_SUSPECT_PARTS = {SUSPECT: "value", SUSPECT_DIFFERENCE: "difference"}


class Sample(NamedTuple):
    """One line of a sinter file. Lines with the same `task` add up; `weight` is the shots kept."""

    task: tuple[str, str, str]
    tally: Tally


def as_sinter_csv(totals: Iterable[tuple[RowIdentity, Tally]]) -> str:
    """Return a line for each decoder that was sampled. The format holds nothing but counts.

    sinter adds up lines with one id, and requires that they agree in all else. So the id covers
    the metadata, which depends on neither the shots nor the other rows.
    """
    lines: list[Iterable[Any]] = [(*COLUMNS, "custom_counts")]
    for identity, tally in totals:
        row = identity.row(tally)
        if row.failures is None:
            continue
        metadata = _compact(_metadata(row))
        custom = {name: getattr(row, name) for name in _CUSTOM_COUNTS if getattr(row, name)}
        counted = (tally.shots, row.failures, tally.shots - row.shots, f"{tally.seconds:.3f}")
        task = (row.quantity, digest_of(identity.description, row.quantity, metadata), metadata)
        lines.append((*counted, *task, _compact(custom) if custom else ""))
    return csv_text(lines)


def _metadata(row: Row) -> dict[str, Any]:
    labels = {keys[0]: getattr(row, field) for field, (keys, _) in _KEYS.items()}
    labels["estimator"] = COUNT if row.estimator == COUNT else POSTERIOR
    labels["suspect"] = next(filter(None, map(_SUSPECT_PARTS.get, row.flags)), None)
    given = {key: value for key, value in labels.items() if value not in (None, "", DIRECT)}
    return given | row.metadata


def sample_from_cells(cells: Mapping[str, str]) -> Sample:
    """Return the sample of one line, by column name."""
    shots, errors, discards = (parsed(cells, name, whole_number) for name in COLUMNS[:3])
    if errors + discards > shots:
        raise ValueError(f"{errors} errors and {discards} discards exceed the {shots} shots.")
    seconds = parsed(cells, "seconds", lambda text: finite_number(text.replace(",", ".")))
    metadata = _compact(parsed(cells, "json_metadata", json_value))
    tally = Tally(shots, shots - discards, total=errors, failures=errors, seconds=seconds)
    custom = parsed(cells, "custom_counts", _custom_counts)
    return Sample((cells["decoder"], cells["strong_id"], metadata), tally._replace(**custom))


def rows_from_samples(samples: Iterable[Sample]) -> list[Row]:
    """Return a row for each task, with its failure rate among the shots that were kept."""
    totals: dict[tuple[str, str, str], Tally] = {}
    for task, tally in samples:
        totals[task] = totals.get(task, Tally()).plus(tally)
    if empty := sum(tally.shots > 0 and not tally.weight for tally in totals.values()):
        warnings.warn(f"{empty} tasks are left out: they discarded every shot.", stacklevel=4)
    kept = {task: tally for task, tally in totals.items() if tally.weight}
    rows = [_row(*task, tally) for task, tally in kept.items()]
    ours = [_is_ours(json.loads(metadata)) for *_, metadata in kept]
    if _estimators_part_curves(compress(rows, ours)):
        return rows
    return [_without_estimator(row) if own else row for row, own in zip(rows, ours, strict=True)]


def _is_ours(metadata: object) -> bool:
    return isinstance(metadata, dict) and "approximate" in metadata


def _estimators_part_curves(rows: Iterable[Row]) -> bool:
    """Return whether runs with two estimators, which may share their shots, need two curves.

    Otherwise the key must go: a baseline's estimator changes along a curve, with ML's engine.
    """
    named = [replace(row, estimator=str(row.metadata.get("estimator", ""))) for row in rows]
    points = grouped(
        named,
        lambda row: (
            point_name(_without_estimator(row)),
            (row.variant, row.sampling, row.engine_version),
            (row.quantity, row.student_noise, row.student_p, row.min_gap),
        ),
    )
    collide = any(len({row.estimator for row in point}) > 1 for point in points.values())
    return collide or bool(counted_and_averaged(row for row in named if row.estimator))


def _without_estimator(row: Row) -> Row:
    if row.metadata.get("estimator") not in (COUNT, POSTERIOR):
        return row
    return replace(row, metadata={k: v for k, v in row.metadata.items() if k != "estimator"})


def _custom_counts(text: str) -> dict[str, Any]:
    counts = json_value(text) if any(name in text for name in _CUSTOM_COUNTS) else {}
    names = [name for name in _CUSTOM_COUNTS if isinstance(counts, dict) and name in counts]
    return {name: whole_number(str(counts[name])) for name in names}


def _row(decoder: str, strong_id: str, text: str, tally: Tally) -> Row:
    metadata = json.loads(text)
    if not isinstance(metadata, dict):
        metadata = {} if metadata is None else {"json_metadata": metadata}
    suspect = _take_flags(metadata)
    labels, kept = _take_labels(metadata), round(tally.weight)
    low, high = binomial_interval(tally.failures, kept)
    is_selected = "min_gap" in labels
    return Row(
        **labels,
        quantity=decoder,
        value=tally.mean,
        stderr=math.sqrt(tally.mean * (1 - tally.mean) / kept),
        shots=kept,
        failures=tally.failures,
        low=low,
        high=high,
        seconds_per_shot=tally.seconds / tally.shots,
        unconverged=tally.unconverged,
        impossible=tally.impossible,
        flags=(RARE,) * tally.rare + suspect,
        metadata=metadata,
        kind=POST_SELECTED if is_selected else "",
        experiment=strong_id,
        discarded=1 - kept / tally.shots if is_selected or kept < tally.shots else None,
    )


def _take_flags(metadata: dict[str, Any]) -> tuple[str, ...]:
    """Remove from the metadata what we wrote for a flag, and return the flag."""
    for flag, part in _SUSPECT_PARTS.items():
        if _is_ours(metadata) and metadata.get("suspect") == part:
            del metadata["suspect"]
            return (flag,)
    return ()


def _take_labels(metadata: dict[str, Any]) -> dict[str, Any]:
    """Remove from the metadata what fits a field of a row, and return it by field."""
    labels, is_ours = {}, _is_ours(metadata)
    for field, (keys, kind) in _KEYS.items():
        for key in keys if is_ours or field not in _ONLY_OURS else ():
            value = _as_kind(metadata.get(key), kind)
            if value is not None and field not in labels:
                labels[field] = value
                if field not in _ALSO_METADATA:
                    del metadata[key]
    return labels


def _as_kind(value: Any, kind: type) -> Any:
    if kind in (str, bool):
        return value if isinstance(value, kind) else None
    try:
        return whole_number(str(value)) if kind is int else finite_number(str(value))
    except ValueError:
        return None


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), sort_keys=True)
