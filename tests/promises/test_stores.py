"""A store that a release wrote opens whole, and resumes.

Each release's folder has the commands that it ran, the store that they left, what they printed, and
what it exported. Times are stored with each batch, so a batch that was redone would show.
"""

import csv
import io
import json
import re
import shutil
from pathlib import Path

import pytest

from css_decoders.cli.main import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/runs.store"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return request.param


@pytest.fixture
def table(capsys):
    def run(command):
        assert main(command.split()) == 0
        return read(capsys.readouterr().out)

    return run


def read(text):
    return list(csv.DictReader(io.StringIO(text)))


def assert_same_rows(rows, before):
    assert len(rows) == len(before)
    for row, old in zip(rows, before, strict=True):
        for column, cell in old.items():
            if row[column] != cell:
                assert float(row[column]) == pytest.approx(float(cell), rel=1e-9), (column, old)


def saved(name):
    return read(Path(name).read_text(encoding="utf-8"))


def commands():
    return json.loads(Path("commands.json").read_text(encoding="utf-8"))


def test_it_exports_the_same_rows_and_stays_untouched(release, table):
    assert_same_rows(table("export runs.store --format csv"), saved("export.csv"))
    assert Path("runs.store").read_bytes() == (release / "runs.store").read_bytes()


def test_its_sinter_export_keeps_the_same_shots_and_metadata(release, table):
    lines = table("export runs.store --format sinter")
    for line, old in zip(lines, saved("export.sinter"), strict=True):
        for each in (line, old):
            each["shots"] = int(each["shots"]) - int(each.pop("discards"))
        metadata, old_metadata = (json.loads(each.pop("json_metadata")) for each in (line, old))
        assert metadata.items() >= old_metadata.items()
        assert line == old


def test_merging_it_keeps_every_row_and_leaves_it_untouched(release, table):
    table("merge runs.store --out merged.store")
    table("merge runs.store --out merged.store")
    assert_same_rows(table("export merged.store"), saved("export.csv"))
    assert Path("runs.store").read_bytes() == (release / "runs.store").read_bytes()


def test_repeating_its_runs_redoes_no_shot(release, table):
    # The beam's results have changed, so its old rows stay as they are and new runs start afresh.
    for command, printed in commands().items():
        if "--engine beam" in command:
            continue
        assert_same_rows(table(f"{command} --store runs.store --format csv"), read(printed))
    assert_same_rows(table("export runs.store"), saved("export.csv"))


def test_extending_a_run_doubles_no_shot(release, table):
    command = re.sub(r"--shots \d+", "--shots 50000", next(iter(commands())))
    extended = table(f"{command} --store runs.store --format csv")
    exported = table("export runs.store")
    assert {row["shots"] for row in extended} == {"50000"}
    assert_same_rows(exported[: len(extended)], extended)
    assert_same_rows(exported[len(extended) :], saved("export.csv")[len(extended) :])
