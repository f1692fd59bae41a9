"""Write api.md and commands.md from the source: python -m docs.generate_reference"""

import argparse
import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import css_decoders
import lattices
from css_decoders.cli.main import COMMANDS, add_verbose_argument
from css_decoders.experiments.features import CONFLICTS, NOISE_KINDS, Feature

NOTICE = "`python -m docs.generate_reference` writes this page from the source."


def pages() -> dict[str, str]:
    """Return the text of each page by its file name."""
    blocks = {"api.md": _api(), "commands.md": _commands()}
    return {name: "\n\n".join(page) + "\n" for name, page in blocks.items()}


def _api() -> Iterator[str]:
    yield f"# Python reference\n\n{NOTICE}"
    exported = []
    for package in (css_decoders, lattices):
        yield f"## {package.__name__}"
        for name in sorted(package.__all__):
            exported.append(getattr(package, name))
            yield from _entries(name, exported[-1], called=True)
    yield "## Returned types\n\nThe functions above return these, so they need no import."
    for kind in sorted(_returned_types(exported), key=lambda kind: kind.__name__):
        yield from _entries(kind.__name__, kind, called=False)


def _entries(name: str, item: Any, *, called: bool) -> Iterator[str]:
    """Describe a function, or a class and its members. Users make only those that are `called`."""
    yield from _entry("###", name, item, _call(name, item) if called else _fields(item))
    for member, value in _members(item):
        if value.__doc__:
            path = f"{name}.{member}"
            yield from _entry("####", path, value, _call(path, value))


def _entry(level: str, name: str, item: Any, outline: str) -> Iterator[str]:
    yield f"{level} {name}"
    yield "```text\n" + "\n\n".join(filter(None, [outline, inspect.getdoc(item)])) + "\n```"


def _call(name: str, item: Any) -> str:
    return f"{name}{_arguments(item)}" if callable(item) and not _is_error(item) else ""


def _fields(kind: type) -> str:
    names = [f"those of {base.__name__}" for base in kind.__bases__ if _is_ours(base)]
    names += [name for name in inspect.get_annotations(kind) if name[0] != "_"]
    return textwrap.fill(f"Fields: {', '.join(names)}", 96) if names else ""


def _members(item: Any) -> Iterator[tuple[str, Any]]:
    """Yield the public methods and properties that a class itself defines."""
    for name in vars(item) if inspect.isclass(item) else ():
        value = getattr(item, name)
        is_code = inspect.isfunction(value) or inspect.ismethod(value)
        if (is_code or isinstance(value, property | cached_property)) and name[0] != "_":
            yield name, value


def _returned_types(exported: list[Any]) -> list[type]:
    """Return our classes that the exported names give back, or that those hold in turn."""
    found = list(exported)
    for item in found:  # The list grows as it is read.
        found += [kind for kind in dict.fromkeys(_types_given_by(item)) if kind not in found]
    return found[len(exported) :]


def _types_given_by(item: Any) -> Iterator[type]:
    if inspect.isclass(item):
        hints = [hint for name, hint in inspect.get_annotations(item).items() if name[0] != "_"]
        yield from (
            base for base in item.__bases__ if _is_ours(base) and not inspect.isabstract(base)
        )
        for _, member in _members(item):
            yield from _types_given_by(getattr(member, "fget", getattr(member, "func", member)))
    else:
        hints = [inspect.get_annotations(item).get("return")]
    # Hints are read as text, since some name what is imported only for the type checker.
    names = vars(import_module(item.__module__))
    yield from filter(_is_ours, map(names.get, re.findall(r"\w+", str(hints))))


def _is_ours(item: Any) -> bool:
    return inspect.isclass(item) and item.__module__.startswith(("css_decoders", "lattices"))


def _is_error(item: Any) -> bool:
    return inspect.isclass(item) and issubclass(item, Exception)


def _arguments(item: Any) -> inspect.Signature:
    """Return the signature without annotations, whose spelling varies between versions."""
    parameters = inspect.signature(item).parameters.values()
    return inspect.Signature(
        [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    )


def _commands() -> Iterator[str]:
    """List each option once: under its command or, if several share it, at the end."""
    modules = {c: import_module(f"css_decoders.cli.{c.replace('-', '_')}") for c in COMMANDS}
    options = {command: _options(module) for command, module in modules.items()}
    uses = Counter(row for rows in options.values() for row in rows)

    yield f"# Command reference\n\n{NOTICE} Bad input ends with a message and exit status 2."
    for command, rows in options.items():
        yield f"## {command}\n\n{(modules[command].__doc__ or '').splitlines()[0]}"
        if own := [row for row in rows if uses[row] == 1]:
            yield _table(own)
        if shared := [f"`{name}`" for row, name in rows.items() if uses[row] > 1]:
            yield f"[Shared options](#shared-options): {', '.join(shared)}."
    yield "## Shared options"
    yield _table([row for row, count in uses.items() if count > 1])
    yield from _combinations()


def _combinations() -> Iterator[str]:
    yield "## What combines"
    yield (
        "In `compare`, `threshold` and `phase-diagram`, ✓ runs and a number is refused, for the "
        "reason of that number. T′ and I′ are not refused, but left out with a note. Pauli noise, "
        "twirled or not, goes with everything. Only `compare` takes recorded shots."
    )
    cells = {
        frozenset({conflict.feature, other}): str(number)
        for number, conflict in enumerate(CONFLICTS, start=1)
        for other in conflict.others
    } | {frozenset({feature}): "" for feature in Feature}
    columns = [feature for feature in Feature if feature not in NOISE_KINDS]
    lines = [["", *(f"`{each.option}`" if each.option else each.words for each in columns)]]
    lines.append(["---"] * len(lines[0]))
    for row in Feature:
        lines.append([row.words, *(cells.get(frozenset({row, each}), "✓") for each in columns)])
    yield "\n".join(f"| {' | '.join(line)} |" for line in lines)
    yield "\n".join(
        f"{number}. {feature.words[0].upper()}{feature.words[1:]}: {reason}"
        for number, (feature, _, reason) in enumerate(CONFLICTS, start=1)
    )


def _options(module: Any) -> dict[str, str]:
    """Return the table row of each of a command's options, with the option's name."""
    parser = argparse.ArgumentParser(add_help=False)
    module.add_arguments(parser)
    add_verbose_argument(parser)
    return {_row(a): (a.option_strings or [str(a.metavar or a.dest)])[0] for a in parser._actions}


def _row(action: argparse.Action) -> str:
    value = action.metavar or "|".join(map(str, action.choices or [action.dest.upper()]))
    usage = " ".join([*action.option_strings, *([] if action.nargs == 0 else [str(value)])])
    cells = (f"`{usage}`", (action.help or "") % vars(action))
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _table(rows: list[str]) -> str:
    return "\n".join(["| Option | Meaning |", "|---|---|", *rows])


if __name__ == "__main__":
    for file_name, text in pages().items():
        (Path(__file__).parent / "reference" / file_name).write_text(text, encoding="utf-8")
