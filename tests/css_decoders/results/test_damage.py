"""No damage to a store changes its output unsaid, and what is intact can be saved."""

from pathlib import PureWindowsPath

import numpy as np
import pytest
from support.runs import small_run, untimed

import css_decoders as cd
from css_decoders.cli.main import main
from css_decoders.results.storage import sqlite_file

SECTOR = 512
RUN = {"shots": 200_000, "decoders": ["ml", "petz"]}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "run.db"
    small_run(store=path, **RUN)
    return path.read_bytes(), cd.read_rows(path)


def damaged_copies(data):
    for start in range(0, len(data), SECTOR):
        yield data[:start] + bytes(SECTOR) + data[start + SECTOR :]
    rng = np.random.default_rng(0)
    used = np.flatnonzero(np.frombuffer(data, np.uint8))
    # The header and the schema are small, so they get a share of their own.
    for place in (*rng.choice(used, 300), *range(100), *rng.choice(used[used < 4096], 50)):
        copy = bytearray(data)
        copy[place] ^= 1 << rng.integers(8)
        yield bytes(copy)


def test_no_flipped_bit_or_zeroed_sector_changes_the_output_unsaid(sound, tmp_path):
    (data, rows), path, refused = sound, tmp_path / "run.db", 0
    for copy in damaged_copies(data):
        path.write_bytes(copy)
        try:
            found = cd.read_rows(path)
        except (ValueError, OSError):
            refused += 1
        else:
            assert found == rows
        assert path.read_bytes() == copy
    assert refused > 300


@pytest.mark.parametrize("where", [0, 1.2, 0.8], ids=["header", "first page", "batches"])
def test_salvage_keeps_what_is_intact_and_a_rerun_restores_the_rest(sound, tmp_path, capsys, where):
    (data, rows), path, saved = sound, tmp_path / "run.db", tmp_path / "saved.db"
    start = 4096 if where > 1 else int(len(data) * where) // 4096 * 4096 + 3072 * bool(where)
    damaged = data[:start] + bytes(SECTOR) + data[start + SECTOR :]
    path.write_bytes(damaged)
    assert main(["merge", str(path), "--out", str(saved)]) == 2
    assert "--salvage" in capsys.readouterr().err
    assert main(["merge", "--salvage", str(path), "--out", str(saved)]) == 0
    assert "is damaged" in capsys.readouterr().err
    assert path.read_bytes() == damaged
    kept = sum(row.shots for row in cd.read_rows(saved))
    assert 0.8 * sum(row.shots for row in rows) < kept <= sum(row.shots for row in rows)
    assert untimed(small_run(store=saved, **RUN).rows) == untimed(rows)
    assert sorted(untimed(cd.read_rows(saved)), key=str) == sorted(untimed(rows), key=str)


def test_there_is_nothing_to_salvage_from_another_file(tmp_path, capsys):
    (tmp_path / "thesis").write_text("css: a chapter")
    assert main(["merge", "--salvage", str(tmp_path / "thesis"), "--out", str(tmp_path / "x")]) == 2
    assert "no intact record" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (r"\\server\share\a run.db", "file:////server/share/a%20run.db?mode=rw"),
        (r"C:\runs\50%?.db", "file:///C:/runs/50%25%3F.db?mode=rw"),
    ],
)
def test_a_windows_address_names_no_host(path, address):
    assert sqlite_file._uri(PureWindowsPath(path), "rw") == address
