"""Sorting rows into series: one quantity of one code family and noise, over distance and p."""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from css_decoders.analysis.scaling.curves import Curves
from css_decoders.results.rows import DISAGREES, NEAR_RESOLUTION, RARE, ROOT_PURITY, Row

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)

_NAMING_FIELDS = ("code", "noise", "variant", "student_noise", "student_p", "quantity")


@dataclass(frozen=True, eq=False)
class Series:
    """Rows that differ in distance and p alone.

    `metadata` tells it from other series with the same names. If `ambiguous` names any fields,
    some points have several rows that differ in those, and the series cannot be fitted.
    """

    rows: tuple[Row, ...]
    metadata: dict[str, Any]
    ambiguous: tuple[str, ...] = ()

    @property
    def quantity(self) -> str:
        return self.rows[0].quantity

    @property
    def names(self) -> dict[str, Any]:
        """The fields of `Row` that all of its rows share."""
        return {name: getattr(self.rows[0], name) for name in _NAMING_FIELDS}


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """Return the items by key, in order of first appearance."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def split_into_series(rows: Iterable[Row]) -> list[Series]:
    """Return the series of every decoder, of T′ and of I′, among the rows with a distance and p."""
    placed = [
        replace(row, code=family_name(row.code))
        for row in rows
        if row.distance and row.p is not None and row.quantity != ROOT_PURITY
    ]
    groups = grouped(placed, lambda row: tuple(getattr(row, name) for name in _NAMING_FIELDS))
    return [series for group in groups.values() for series in _split_by_metadata(group)]


def curves_of(rows: Iterable[Row], *, along_student: bool = False) -> Curves:
    """Return the curves of a series against p, or of one teacher's rows against student_p."""
    points = [
        (row.distance, row.student_p if along_student else row.p, row.value, trusted_error(row))
        for row in rows
        if DISAGREES not in row.flags
    ]
    return Curves.of(points, shared_shots=along_student)  # type: ignore[arg-type]


def trusted_error(row: Row) -> float:
    """Return the standard error, or a cautious stand-in if the row's flags disown it."""
    if RARE in row.flags or NEAR_RESOLUTION in row.flags:
        return max(row.stderr, row.value, (row.high or 0) / 4)
    return row.stderr


def family_name(code: str) -> str:
    """Return "planar" for "planar-5x7", so that rectangles of several sizes form one series."""
    family, _, shape = code.rpartition("-")
    sides = shape.split("x")
    return family if len(sides) == 2 and all(map(str.isdecimal, sides)) else code


def _split_by_metadata(rows: list[Row]) -> list[Series]:
    keys = [key for key in _clashing_keys(rows) if _names_a_series(rows, key)]
    groups = grouped(rows, lambda row: tuple(_setting(row, key) for key in keys))
    return [
        Series(
            # Rows that are otherwise alike may share their shots, so they cannot be pooled.
            tuple(max(alike, key=lambda row: row.shots) for alike in _by_point(group)),
            {key: json.loads(_setting(group[0], key)) for key in keys},
            tuple(_clashing_keys(group)),
        )
        for group in groups.values()
    ]


def _by_point(rows: Sequence[Row]) -> list[list[Row]]:
    return list(grouped(rows, lambda row: (row.distance, row.p)).values())


def _clashing_keys(rows: Sequence[Row]) -> list[str]:
    """Return the settings in which some two rows at the same distance and p differ."""
    keys = sorted({"engine", *(key for row in rows for key in row.metadata)})
    repeats = [alike for alike in _by_point(rows) if len(alike) > 1]
    return [
        key
        for key in keys
        if any(len({_setting(row, key) for row in alike}) > 1 for alike in repeats)
    ]


def _names_a_series(rows: Sequence[Row], key: str) -> bool:
    """Return whether every value of a setting spans several distances, unlike a qubit count."""
    groups = grouped(rows, lambda row: _setting(row, key))
    return all(len({row.distance for row in group}) > 1 for group in groups.values())


def _setting(row: Row, key: str) -> str:
    # Exact engines all give the same answer.
    engine = row.engine if row.approximate else "exact"
    return json.dumps(row.metadata.get(key, engine if key == "engine" else None), sort_keys=True)
