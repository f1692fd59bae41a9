"""The table of Λ, and the pieces that all tables of fitted numbers share."""

import textwrap
from collections.abc import Iterable, Sequence

from css_decoders.analysis.caveats import Caveats
from css_decoders.analysis.grouping import grouped
from css_decoders.analysis.series import listed
from css_decoders.analysis.suppression import Suppression
from css_decoders.columns import aligned
from css_decoders.results.tables import with_error

_WRAPPER = textwrap.TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)


def paragraphs(*blocks: str) -> str:
    """Return the blocks that are not empty, with blank lines between."""
    return "\n\n".join(filter(None, blocks))


def wrapped(sentences: Iterable[str]) -> str:
    """Return each sentence from a new line."""
    return "\n".join(map(_WRAPPER.fill, sentences))


def titled(title: str, header: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """Return a table under its title, or nothing if it has no lines."""
    return f"{title}\n{aligned(header, lines)}" if lines else ""


def number(value: float | None, style: str = "g") -> str:
    """Return a number, or nothing for None."""
    return "" if value is None else format(value, style)


def suppression_table(factors: Sequence[Suppression], parameter: str) -> str:
    """Return Λ with a line for each p and a column for each decoder."""
    decoders = list(dict.fromkeys(each.quantity for each in factors))
    lines, turns = [], []
    for (name, p, distances), group in grouped(
        factors, lambda f: (f.series, f.p, f.distances)
    ).items():
        cells = {each.quantity: factor_text(each) for each in group}
        place = [name, number(p), ", ".join(map(str, distances))]
        remarks = Caveats.on_shared_shots(group).of_engine
        lines.append([*place, *(cells.get(decoder, "") for decoder in decoders), remarks])
        where = listed([name, f"{parameter} = {p:g}" if p is not None else ""])
        turns += [f"{listed([f.quantity, where])}: {f.note}." for f in group if f.factor is None]
    varies = any(each.note and each.factor for each in factors)
    legend = [
        "* Λ changes with distance, so this is an average, and its error is widened."
    ] * varies
    units = " or ".join(sorted({"round" if each.per_round else "shot" for each in factors}))
    title = f"Suppression factor Λ, by which the failure rate per {units} falls from d to d + 2"
    table = titled(title, ["", parameter, "distances", *decoders, "remarks"], lines)
    return paragraphs(table, wrapped(legend + turns))


def factor_text(found: Suppression) -> str:
    """Return Λ with its error, and with a star if it changes with distance."""
    if found.factor is None:
        return "none"
    return with_error(found.factor, found.stderr or 0) + ("*" if found.note else "")
