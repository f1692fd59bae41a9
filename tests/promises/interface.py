"""The public interface, as plain data. At a release: python tests/promises/interface.py FILE"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import css_decoders as cd
import lattices
from css_decoders.cli.main import build_parser, main

SMALL = "--code repetition --distance 3,5 --shots 200 --workers 1"
RECOVER = "recover --code leung --noise amplitude-damping --p 0.1"
REPORTS = {
    "compare": f"compare {SMALL} --p 0.1 --store STORE",
    "threshold": f"threshold {SMALL} --p 0.3:0.7:5",
    "phase-diagram": f"phase-diagram {SMALL} --teacher 0.3:0.6:3 --student 0.1:0.4:3",
    "recover": RECOVER,
    "export": "export STORE",
}


def calls():
    """Return the parameters of every public function, class and method, by dotted name."""
    found = {}
    for package in (cd, lattices):
        for name in package.__all__:
            item = getattr(package, name)
            found[f"{package.__name__}.{name}"] = _parameters(item)
            members = dir(item) if inspect.isclass(item) and not _is_error(item) else ()
            for member in _public(members):
                found[f"{package.__name__}.{name}.{member}"] = _parameters(getattr(item, member))
    return found


def returned_attributes():
    """Return the public attributes of what the functions return, and of what that holds."""
    codes, small = [lattices.repetition(d) for d in (3, 5)], {"shots": 200, "workers": 1}
    decoder = cd.Decoder(codes[0], cd.BitFlip(0.1))
    returned = {
        "code": codes[0],
        "noise": cd.BitFlip(0.1),
        "rotation": cd.Rotation(0.1),
        "decode_with_confidence": decoder.decode_with_confidence([[0, 1]]),
        "compare": cd.compare(codes[0], cd.BitFlip(0.1), **small),
        "threshold": cd.threshold(codes, cd.BitFlip, p=[0.3, 0.4, 0.5, 0.6, 0.7], **small),
        "phase_diagram": cd.phase_diagram(
            codes, cd.BitFlip, teacher=[0.3, 0.45, 0.6], student=[0.1, 0.25, 0.4], **small
        ),
        "recover": cd.recover(codes[0], cd.AmplitudeDamping(0.1)),
    }
    return sorted({path for name, value in returned.items() for path in _attributes(name, value)})


def flags():
    """Return the default and the choices of every option, by command and flag."""
    commands = build_parser()._subparsers._group_actions[0].choices
    return {
        f"{command} {flag}": {"default": repr(action.default), "choices": [*(action.choices or ())]}
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def output_fields():
    """Return the CSV columns, in order, and the JSON keys of each command."""
    fields = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, command in REPORTS.items():
            words = command.replace("STORE", str(Path(folder) / "store")).split()
            document = json.loads(_printed([*words, "--format", "json"]))
            header = _printed([*words, "--format", "csv"]).partition("\n")[0]
            fields[name] = {"csv": header.split(","), "json": sorted(set(_keys("", document)))}
    return fields


def _printed(words):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(words) == 0
    return text.getvalue()


def _keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}/{key}"
            yield from _keys(f"{path}/{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _keys(path, item)


def _attributes(path, value):
    if isinstance(value, tuple | list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _attributes(path, item)
    elif type(value).__module__.startswith(("css_decoders", "lattices")):
        yield from (f"{path}.{name}" for name in _public(dir(value)))
        for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
            yield from _attributes(f"{path}.{field.name}", getattr(value, field.name))


def _parameters(item):
    if not callable(item) or _is_error(item):
        return []
    return [
        {"name": p.name, "kind": p.kind.name, "default": _default(p)}
        for p in inspect.signature(item).parameters.values()
    ]


def _default(parameter):
    return None if parameter.default is parameter.empty else repr(parameter.default)


def _is_error(item):
    return inspect.isclass(item) and issubclass(item, Exception)


def _public(names):
    return [name for name in names if not name.startswith("_")]


if __name__ == "__main__":
    parts = (calls, returned_attributes, flags, output_fields)
    lines = [f'"{part.__name__}": {json.dumps(part())}' for part in parts]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
