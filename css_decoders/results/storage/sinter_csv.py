"""Counted failures in the CSV format of sinter, and back."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from css_decoders.hashing import digest_of
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import RARE, Row
from css_decoders.results.storage.tidy import (
    csv_text,
    finite_number,
    json_value,
    parsed,
    whole_number,
)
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
}


class Sample(NamedTuple):
    """One line of a sinter file. Lines with the same `task` add up."""

    task: tuple[str, str, str]
    kept: int
    tally: Tally


def as_sinter_csv(totals: Iterable[tuple[RowIdentity, Tally]]) -> str:
    """Return a line for each decoder that was sampled. The format holds nothing but counts."""
    lines: list[Iterable[Any]] = [(*COLUMNS, "custom_counts")]
    for series, tally in totals:
        row = series.row(tally)
        if row.failures is None:
            continue
        labels = {keys[0]: getattr(row, field) for field, (keys, _) in _KEYS.items()}
        metadata = {key: value for key, value in labels.items() if value not in (None, "")}
        counts = {"impossible": row.impossible, "unconverged": row.unconverged}
        custom = {name: count for name, count in counts.items() if count}
        counted = (row.shots, row.failures, 0, f"{tally.seconds:.3f}")
        task = (row.quantity, digest_of(series.description), _compact(metadata | row.metadata))
        lines.append((*counted, *task, _compact(custom) if custom else ""))
    return csv_text(lines)


def sample_from_cells(cells: Mapping[str, str]) -> Sample:
    """Return the sample of one line, by column name."""
    shots, errors, discards = (parsed(cells, name, whole_number) for name in COLUMNS[:3])
    if errors + discards > shots:
        raise ValueError(f"{errors} errors and {discards} discards exceed the {shots} shots.")
    seconds = parsed(cells, "seconds", lambda text: finite_number(text.replace(",", ".")))
    metadata = _compact(parsed(cells, "json_metadata", json_value))
    task = (cells["decoder"], cells["strong_id"], metadata)
    return Sample(task, shots - discards, Tally(shots=shots, failures=errors, seconds=seconds))


def rows_from_samples(samples: Iterable[Sample]) -> list[Row]:
    """Return a row for each task, with its failure rate among the shots that were kept."""
    totals: dict[tuple[str, str, str], tuple[int, Tally]] = {}
    for task, kept, tally in samples:
        kept_before, before = totals.get(task, (0, Tally()))
        totals[task] = (kept_before + kept, before.plus(tally))
    return [_row(Sample(task, kept, tally)) for task, (kept, tally) in totals.items() if kept]


def _row(sample: Sample) -> Row:
    (decoder, strong_id, text), kept, tally = sample
    metadata = json.loads(text)
    if not isinstance(metadata, dict):
        metadata = {} if metadata is None else {"json_metadata": metadata}
    labels = _take_labels(metadata)
    rate = tally.failures / kept
    low, high = binomial_interval(tally.failures, kept)
    return Row(
        **labels,
        quantity=decoder,
        value=rate,
        stderr=math.sqrt(rate * (1 - rate) / kept),
        shots=kept,
        failures=tally.failures,
        low=low,
        high=high,
        seconds_per_shot=tally.seconds / tally.shots,
        flags=(RARE,) if Tally(total=tally.failures).rare else (),
        metadata=metadata,
        experiment=strong_id,
    )


def _take_labels(metadata: dict[str, Any]) -> dict[str, Any]:
    """Remove from the metadata what fits a field of a row, and return it by field."""
    labels = {}
    for field, (keys, kind) in _KEYS.items():
        for key in keys:
            value = _as_kind(metadata.get(key), kind)
            if value is not None and field not in labels:
                labels[field] = value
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
