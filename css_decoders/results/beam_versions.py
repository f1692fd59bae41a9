"""Which version of the beam made a row, which versions may be wrong, and which row is the newer.

A version is written "beam-2", or "beam-2+windows-1" for a run that was decoded in windows.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from css_decoders.results.rows import EXPERIMENT_DIGITS, SUSPECT, Row, grouped
from css_decoders.results.tables import settings_of
from css_decoders.results.text import listed

TAKE_NEWER = "Fits and figures take the newer."

# Version 0.3.0 trusted its first stage and its windows on models that they do not suit.
_SUSPECT_VERSIONS = {"beam": 2, "windows": 1}


def version_of(settings: Mapping[str, Any], engines: Iterable[str]) -> str:
    """Return the version of a stored row, or "" if it does not rest on the beam."""
    windows = settings.get("windows", 0)
    if not (windows or any(map(uses_beam, engines))):
        return ""
    # The first beam had no number. Nor has one whose commonest window flips no observable.
    beam = settings.get("beam", windows + 1)
    return f"beam-{beam}" + f"+windows-{windows}" * bool(windows)


def uses_beam(engine: str) -> bool:
    """Return whether the beam is among the engines of a row."""
    return "beam" in engine.split("+")


def is_suspect(version: str) -> bool:
    """Return whether a version is known to give wrong posteriors on some models."""
    return bool(_numbers(version).items() & _SUSPECT_VERSIONS.items())


def with_implied_version(row: Row) -> Row:
    """Return a row of the beam from a file that names no versions, with what its fields imply."""
    if row.engine_version or not (row.approximate and uses_beam(row.engine)):
        return row
    # The count of noisy observables came with the second beam.
    if row.noisy_observables is None:
        return replace(row, engine_version="beam-1")
    return replace(row, engine_version="beam-2", flags=(*row.flags, SUSPECT))


def newest(rows: Iterable[Row]) -> list[Row]:
    """Return the rows without those that a later version of the beam has repeated."""
    rows = list(rows)
    alike = grouped((row for row in rows if row.engine_version), _labels)
    return [
        row
        for row in rows
        if not (row.engine_version and any(_replaces(new, row) for new in alike[_labels(row)]))
    ]


def version_notes(rows: Sequence[Row]) -> list[str]:
    """Return which rows `newest` leaves out, and where those that it keeps still mix versions."""
    kept, notes = newest(rows), []
    own = set(map(id, kept))
    if older := [row for row in rows if id(row) not in own]:
        versions = listed(sorted({row.engine_version for row in older}))
        notes.append(
            f"{len(older)} of {len(rows)} rows, from {versions}, were repeated by a newer version "
            f"of the beam. {TAKE_NEWER}"
        )
    for code, group in grouped(kept, lambda row: row.code).items():
        beams = sorted({row.engine_version.partition("+")[0] for row in group} - {""})
        if len(beams) > 1:
            notes.append(
                f"The points of {code or 'the code'} mix versions of the beam ({listed(beams)}), "
                "whose results differ. Repeat the older runs for one version throughout."
            )
    return notes


def _numbers(version: str) -> dict[str, int]:
    return {name: int(number) for name, number in re.findall(r"([a-z]+)-(\d+)", version)}


def _labels(row: Row) -> tuple[object, ...]:
    point = (row.code, row.distance, row.noise, row.variant, row.p, row.rounds, row.sampling)
    decoder = (row.quantity, row.student_noise, row.student_p, row.min_gap)
    # A count replaces an average too, which a sinter file marks in the metadata.
    settings = settings_of(row) | {"estimator": None}
    return *point, *decoder, json.dumps(settings, sort_keys=True)


def _replaces(new: Row, old: Row) -> bool:
    """Compare two rows with the same labels."""
    # A sinter file has ids in place of our digests, and those change with the version.
    digests = {row.experiment for row in (new, old) if len(row.experiment) == EXPERIMENT_DIGITS}
    sizes = {new.qubits, old.qubits} - {None}
    if len(digests) > 1 or len(sizes) > 1:
        return False
    later, earlier = _numbers(new.engine_version), _numbers(old.engine_version)
    shared = [name for name in later if name in earlier]
    return [later[name] for name in shared] > [earlier[name] for name in shared]
