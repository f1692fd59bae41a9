"""Numbers, sentences and tables as text."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from css_decoders.columns import aligned

_WRAPPER = textwrap.TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)


def with_error(value: float, stderr: float) -> str:
    """Return a value to the precision of its error, which is given to two figures.

    >>> with_error(0.088123, 0.00041), with_error(3.21e-9, 4.5e-10), with_error(0.25, 0)
    ('0.08812 ± 0.00041', '(3.21 ± 0.45)e-09', '0.25')
    """
    if not 0 < stderr < math.inf:
        return f"{value:.10g}"
    size = max(abs(value), stderr)
    exponent = math.floor(math.log10(size)) if size < 1e-4 else 0
    value, stderr = value / 10.0**exponent, stderr / 10.0**exponent
    decimals = min(max(1 - math.floor(math.log10(stderr)), 0), 10)
    text = f"{value:.{decimals}f} ± {stderr:.{decimals}f}"
    return f"({text})e{exponent:03d}" if exponent else text


def with_interval(value: float, low: float, high: float) -> tuple[str, str]:
    """Return a value and its interval, to two figures of the interval's width.

    >>> with_interval(0.108871, 0.10812, 0.10963), with_interval(9e-6, 4.1e-6, 1.71e-5)
    (('0.1089', '0.1081 to 0.1096'), ('9e-06', '4.1e-06 to 1.7e-05'))
    """
    last_digit = math.floor(math.log10(max(high - low, 1e-9 * abs(high), 1e-300))) - 1
    if abs(high) >= 1e-3:
        style = f".{max(-last_digit, 0)}f"
    else:
        style = f".{max(math.floor(math.log10(abs(high) or 1e-300)) - last_digit + 1, 1)}g"
    return format(value, style), f"{low:{style}} to {high:{style}}"


def duration(seconds: float) -> str:
    """Return a time to three figures, in a fitting unit."""
    units = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
    for unit, size in units.items():
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} µs"


def number(value: float | None, style: str = ".10g") -> str:
    """Return a number, or nothing for None."""
    return "" if value is None else format(value, style)


def rate_words(parameter: str, p: float | None) -> str:
    """Return, say, "p = 0.001", or nothing if there is no rate."""
    return "" if p is None else f"{parameter} = {p:g}"


def listed(words: Iterable[str]) -> str:
    """Return the words that are not empty, with commas between."""
    return ", ".join(filter(None, words))


def paragraphs(*blocks: str) -> str:
    """Return the blocks that are not empty, with blank lines between."""
    return "\n\n".join(filter(None, blocks))


def wrapped(sentences: Iterable[str]) -> str:
    """Return each sentence from a new line."""
    return "\n".join(map(_WRAPPER.fill, sentences))


def titled(title: str, lines: Sequence[Mapping[str, str]]) -> str:
    """Return lines of cells by column as a table under its title, or nothing if there are none."""
    header = list(dict.fromkeys(column for line in lines for column in line))
    table = aligned(header, ([line.get(column, "") for column in header] for line in lines))
    return f"{title}\n{table}".lstrip("\n") if lines else ""


def pivoted(cells: Iterable[tuple[Mapping[str, str], str, str]]) -> list[dict[str, str]]:
    """Return a line for each place, from (place, column, text). A cell never replaces another."""
    lines: dict[tuple[Any, ...], list[dict[str, str]]] = {}
    for place, column, text in cells:
        alike = lines.setdefault(tuple(place.items()), [])
        if all(column in line for line in alike):
            alike.append(dict(place))
        next(line for line in alike if column not in line or line is alike[-1])[column] = text
    return [line for alike in lines.values() for line in alike]
