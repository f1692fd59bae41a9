"""Which metadata and round counts tell curves apart, and which only follow distance or p."""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import fields
from fractions import Fraction
from typing import Any, NamedTuple

from css_decoders.channels.names import ENGINES as CHANNEL_ENGINES
from css_decoders.engines.options import EngineOptions
from css_decoders.results.rows import EXACT, Row, grouped
from css_decoders.results.tables import settings_of

# One curve may pass from an exact engine to an approximate one as its codes grow.
_ENGINE_KEYS = ("engine", *(option.name for option in fields(EngineOptions)))
_AXES: tuple[Callable[[Row], Hashable], ...] = (
    lambda row: row.distance,
    lambda row: row.p,
    lambda row: (row.distance, row.rounds, row.p),
)


class Group(NamedTuple):
    """Rows with the `settings` and the rule for `rounds` that set them apart from others.

    `ambiguous` names what still varies among them, though it follows no axis.
    """

    rows: list[Row]
    settings: dict[str, Any]
    rounds: str
    ambiguous: tuple[str, ...]


def by_point(rows: Iterable[Row]) -> list[list[Row]]:
    """Return the rows at each distance, round count and p."""
    return list(grouped(rows, _AXES[-1]).values())


def has_several_experiments(rows: Sequence[Row]) -> bool:
    """Return whether two rows at one point are known to be different experiments."""
    return any(len({row.experiment for row in alike} - {""}) > 1 for alike in by_point(rows))


def best_of(repeats: Iterable[Row]) -> Row:
    """Return the most precise of some repeats. They may share shots, so they cannot be pooled."""
    return max(repeats, key=lambda row: (row.estimator == EXACT, row.shots))


def is_recovery(row: Row) -> bool:
    """Return whether a row comes from `recover`, whose metadata holds results and not settings."""
    return row.engine in CHANNEL_ENGINES and not row.variant


def setting(row: Row, key: str) -> str:
    """Return a row's value of a key of the metadata, its engine or its experiment, as JSON."""
    # Exact engines all give the same answer.
    own = {"engine": row.engine if row.approximate else "exact", "experiment": row.experiment}
    return json.dumps(row.metadata.get(key, own.get(key)), sort_keys=True)


def split_by_settings(rows: list[Row], chosen: dict[str, Any] | None = None) -> Iterator[Group]:
    """Split the rows by each setting that names a curve, the coarsest first, then by rounds."""
    chosen, loose = chosen or {}, _loose_keys(rows)
    if key := next((key for key in loose if _names_curves(rows, key)), None):
        for value, group in grouped(rows, lambda row: setting(row, key)).items():
            yield from split_by_settings(group, chosen | {key: json.loads(value)})
        return
    for rule, group in _by_rounds(rows).items():
        ambiguous = _loose_keys(group) + ["experiment"] * has_several_experiments(group)
        yield Group(group, chosen, rule, tuple(ambiguous))


def _loose_keys(rows: Sequence[Row]) -> list[str]:
    """Return the settings that vary for some other reason than the axes, coarsest first."""
    keys = {"engine", *(key for row in rows if not is_recovery(row) for key in settings_of(row))}
    values = {key: [setting(row, key) for row in rows] for key in sorted(keys)}

    def is_loose(key: str) -> bool:
        if key in _ENGINE_KEYS:
            return not _determines([_AXES[-1](row) for row in rows], values[key])
        places = ([axis(row) for row in rows] for axis in _AXES)
        return not any(
            _determines(at, values[key]) and _determines(values[key], at) for at in places
        )

    varying = [key for key in values if len(set(values[key])) > 1]
    return sorted(filter(is_loose, varying), key=lambda key: len(set(values[key])))


def _determines(causes: Sequence[Hashable], effects: Sequence[Hashable]) -> bool:
    return len(set(zip(causes, effects, strict=True))) == len(set(causes))


def _names_curves(rows: Sequence[Row], key: str) -> bool:
    """Return whether a value of a setting spans several distances, unlike a count of qubits."""
    groups = grouped(rows, lambda row: setting(row, key)).values()
    spans = [len({row.distance for row in group}) for group in groups]
    return max(spans) > 1 or len({row.distance for row in rows}) == 1


def _by_rounds(rows: list[Row]) -> dict[str, list[Row]]:
    """Return the rows by their rule for the rounds, such as "5" or "3d".

    Where a distance has several round counts, the rules that cover most come first. Five rounds at
    distance 5 belong both to the sweep with five rounds and to the one with d.
    """
    sizes = list(dict.fromkeys((row.distance, row.rounds) for row in rows))
    covered = defaultdict(set)
    for distance, rounds in sizes:
        for rule in _rules(distance, rounds):
            covered[rule].add((distance, rounds))
    if len(sizes) == len({distance for distance, _ in sizes}):
        return {next((rule for rule in covered if len(covered[rule]) == len(sizes)), ""): rows}
    groups, left = {}, set(sizes)
    while left:
        rule = max(covered, key=lambda rule: (len(covered[rule] & left), len(covered[rule])))
        groups[rule] = [row for row in rows if (row.distance, row.rounds) in covered[rule]]
        left -= covered[rule]
    return groups


def _rules(distance: int | None, rounds: int | None) -> list[str]:
    if not (rounds and distance):
        return [str(rounds or "")]
    return [str(rounds), "d" if rounds == distance else f"{Fraction(rounds, distance)}d"]
