"""Choosing rows by conditions such as "c=color" or "d>=7", which are parsed and never evaluated."""

import json
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from css_decoders.results.rows import COLUMNS, Row

_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*", re.DOTALL)
_ORDERINGS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_FIELDS = tuple(column.name for column in COLUMNS if column.name != "metadata")
# What sinter files call the fields that their reader takes out of the metadata.
_ALIASES = {"c": "code", "d": "distance", "decoder": "quantity", "r": "rounds", "n": "qubits"}
_DIGESTS = ("family", "experiment")
_MOST_LISTED = 20


def select(rows: Sequence[Row], conditions: Sequence[str]) -> list[Row]:
    """Return the rows that meet every condition, or say which condition leaves none.

    A condition is KEY=VALUE, KEY!=VALUE (either with a comma-separated list of values), or
    KEY<NUMBER, with <, <=, > or >=. KEY is a field of `Row` or a key of its metadata.
    """
    kept = list(rows)
    for condition in conditions:
        key, relation, text = _parsed(condition)
        _check_key(rows, key)
        seen = [_lookup(row, key) for row in kept]
        if key in _DIGESTS:
            seen = [_shortened(value, text) for value in seen]
        kept = [row for row, value in zip(kept, seen, strict=True) if _meets(value, relation, text)]
        if not kept:
            raise ValueError(f"No row has {condition}. The values of {key} are {_listed(seen)}.")
    return kept


def with_axes(rows: Sequence[Row], *, p_key: str | None, distance_key: str | None) -> list[Row]:
    """Return the rows with p and the distance taken from other keys, where those are named."""
    for name, key in (("p", p_key), ("distance", distance_key)):
        if key is not None:
            _check_key(rows, key)
            rows = [_with_field(row, name, key) for row in rows]
    return list(rows)


def _with_field(row: Row, name: str, key: str) -> Row:
    value = _lookup(row, key)
    number = _number(value)
    if value is not None and (number is None or (name == "distance" and not _is_size(number))):
        kind = "a number" if name == "p" else "a whole number of 1 or more"
        raise ValueError(f"{key} is {value!r} in some row, but {name} is {kind}. Use another key.")
    metadata = {other: item for other, item in row.metadata.items() if other != key}
    if getattr(row, name) is not None and _ALIASES.get(key, key) != name:
        # The displaced value may still tell one series from another.
        metadata[name] = getattr(row, name)
    moved: dict[str, Any] = {name: int(number) if number and name == "distance" else number}
    if name == "distance" and _ALIASES.get(key, key) == "rounds":
        moved["rounds"] = None
    return replace(row, metadata=metadata, **moved)


def _is_size(number: float) -> bool:
    return number >= 1 and number.is_integer()


def _parsed(condition: str) -> tuple[str, str, str]:
    match = _CONDITION.fullmatch(condition)
    if not match or (match[2] in _ORDERINGS and _number(match[3]) is None):
        raise ValueError(
            f"Cannot read the condition {condition!r}. Write KEY=VALUE, KEY=A,B, KEY!=VALUE or a "
            "comparison with a number, such as 'd>=7' (in quotes, for the shell)."
        )
    return match[1], match[2], match[3]


def _check_key(rows: Sequence[Row], key: str) -> None:
    extra = sorted({name for row in rows for name in row.metadata})
    if key not in (*_FIELDS, *_ALIASES, *extra):
        common = ["code", "distance", "noise", "variant", "p", "decoder", "engine"]
        raise ValueError(f"No row has the key {key!r}. Choose from {_listed(common + extra)}.")


def _lookup(row: Row, key: str) -> Any:
    return row.metadata[key] if key in row.metadata else getattr(row, _ALIASES.get(key, key), None)


def _shortened(digest: Any, text: str) -> Any:
    """Return a digest as the condition spells it, which may be by its first characters."""
    starts = (start.strip() for start in text.split(","))
    return next((s for s in starts if s and str(digest).startswith(s)), digest or "unknown")


def _meets(value: Any, relation: str, text: str) -> bool:
    number = _number(value)
    if relation in _ORDERINGS:
        return number is not None and _ORDERINGS[relation](number, float(text))
    choices = [text, *(choice.strip() for choice in text.split(","))]
    equal = _spelled(value) in choices or (number is not None and number in map(_number, choices))
    return equal != (relation == "!=")


def _number(value: Any) -> float | None:
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def _spelled(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _listed(values: Sequence[Any]) -> str:
    distinct = list(dict.fromkeys(map(_spelled, values)))
    more = f" and {len(distinct) - _MOST_LISTED} more" if len(distinct) > _MOST_LISTED else ""
    return ", ".join(distinct[:_MOST_LISTED]) + more
