"""A program written against a release keeps working: its interface only ever grows."""

import json
from pathlib import Path

import pytest
from promises import interface

RELEASES = sorted(Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def accepts_every_call(parameters, before):
    """Return whether the old parameters kept their names, places and defaults."""
    now = {parameter["name"]: parameter for parameter in parameters}
    positional = [p["name"] for p in before if p["kind"].startswith("POSITIONAL")]
    return (
        list(now)[: len(positional)] == positional
        and all(p["name"] in now and now[p["name"]]["kind"] == p["kind"] for p in before)
        and all(now[p["name"]]["default"] == p["default"] for p in before if p["default"])
        and all(p["default"] or p["kind"].startswith("VAR") or p in before for p in now.values())
    )


def test_names_and_arguments_remain(released):
    calls = interface.calls()
    broken = [
        name
        for name, before in released["calls"].items()
        if name not in calls or not accepts_every_call(calls[name], before)
    ]
    assert broken == []


def test_a_renamed_or_newly_required_argument_is_a_break():
    a, b = ({"name": n, "kind": "POSITIONAL_OR_KEYWORD", "default": None} for n in "ab")
    assert accepts_every_call([a, b | {"default": "0"}], [a])
    assert not accepts_every_call([b], [a])
    assert not accepts_every_call([a, b], [a])


def test_returned_attributes_remain(released):
    assert set(released["returned_attributes"]) - set(interface.returned_attributes()) == set()


def test_flags_remain_with_their_defaults_and_choices(released):
    flags = interface.flags()
    for name, before in released["flags"].items():
        assert flags[name]["default"] == before["default"], name
        assert not flags[name]["choices"] or {*before["choices"]} <= {*flags[name]["choices"]}, name


def test_output_fields_remain_and_new_columns_come_last(released):
    fields = interface.output_fields()
    for command, before in released["output_fields"].items():
        assert fields[command]["csv"][: len(before["csv"])] == before["csv"], command
        assert set(before["json"]) - set(fields[command]["json"]) == set(), command
