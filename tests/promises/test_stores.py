"""A store that a release wrote opens whole, and resumes.

Each release's folder has the commands that it ran, the store that they left, what they printed, and
what it exported. Times are stored with each batch, so a batch that was redone would show.
"""

import csv
import io
import json
import re
import shutil
from itertools import chain
from pathlib import Path

import pytest

from css_decoders.cli.main import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/runs.store"))
# The releases whose beam was corrected later, and whether their rows are flagged for it.
CORRECTED_BEAMS = {"0.2.0": False, "0.3.0": True}
# Their ids did not cover the metadata, so sinter could not combine them with later exports.
WITH_LOOSE_IDS = ("0.1.0", "0.2.0", "0.3.0")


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


def corrected_commands(release):
    """Return the runs whose results have changed since, with the rows that they printed."""
    printed = {command: read(text) for command, text in commands().items()}
    return {
        command: rows
        for command, rows in printed.items()
        if release.name in CORRECTED_BEAMS and any(row["engine"] == "beam" for row in rows)
    }


def promised_rows(release):
    """Return the rows that it exported, with the flags that its corrected rows have gained."""
    rows = saved("export.csv")
    if CORRECTED_BEAMS.get(release.name):
        for printed in chain.from_iterable(corrected_commands(release).values()):
            flag = "suspect" if printed["engine"] == "beam" else "suspect-difference"
            rows[rows.index(printed)]["flags"] = f"{printed['flags']} {flag}".strip()
    return rows


def test_it_exports_the_same_rows_and_stays_untouched(release, table):
    assert_same_rows(table("export runs.store --format csv"), promised_rows(release))
    assert Path("runs.store").read_bytes() == (release / "runs.store").read_bytes()


def test_its_sinter_export_keeps_the_same_shots_and_metadata(release, table):
    lines = table("export runs.store --format sinter")
    for line, old in zip(lines, saved("export.sinter"), strict=True):
        for each in (line, old):
            each["shots"] = int(each["shots"]) - int(each.pop("discards"))
        metadata, old_metadata = (json.loads(each.pop("json_metadata")) for each in (line, old))
        assert metadata.items() >= old_metadata.items()
        keeps_id = metadata == old_metadata and release.name not in WITH_LOOSE_IDS
        assert (line.pop("strong_id") == old.pop("strong_id")) == keeps_id
        assert line == old


def test_merging_it_keeps_every_row_and_leaves_it_untouched(release, table):
    table("merge runs.store --out merged.store")
    table("merge runs.store --out merged.store")
    assert_same_rows(table("export merged.store"), promised_rows(release))
    assert Path("runs.store").read_bytes() == (release / "runs.store").read_bytes()


def test_repeating_its_runs_redoes_no_shot(release, table):
    corrected = corrected_commands(release)
    for command, printed in commands().items():
        if command not in corrected:
            assert_same_rows(table(f"{command} --store runs.store --format csv"), read(printed))
    assert_same_rows(table("export runs.store"), promised_rows(release))


@pytest.mark.parametrize(
    "release",
    [path for path in RELEASES if path.name in CORRECTED_BEAMS],
    ids=lambda path: path.name,
    indirect=True,
)
def test_its_corrected_rows_stay_as_they_are_and_are_not_extended(release, table):
    before, fresh = promised_rows(release), []
    for command in corrected_commands(release):
        # Shots of another seed would be added to any row that took them.
        fresh += table(f"{command} --seed 1 --workers 1 --store runs.store --format csv")
    exported = table("export runs.store")
    assert_same_rows(exported[: len(before)], before)
    assert_same_rows(exported[len(before) :], fresh)
    assert fresh
    assert not any("suspect" in row["flags"] for row in fresh)


def test_extending_a_run_doubles_no_shot(release, table):
    command = re.sub(r"--shots \d+", "--shots 50000", next(iter(commands())))
    extended = table(f"{command} --store runs.store --format csv")
    exported = table("export runs.store")
    assert {row["shots"] for row in extended} == {"50000"}
    assert_same_rows(exported[: len(extended)], extended)
    assert_same_rows(exported[len(extended) :], promised_rows(release)[len(extended) :])
