"""Rates per round and per logical qubit, brackets, and what a store and sinter keep of a row."""

import sqlite3
import subprocess
import sys
from dataclasses import replace

import pytest
import sinter
import stim
from support.runs import small_run

import css_decoders as cd
import lattices
from css_decoders.cli.main import main
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import INFORMATION, WIDE_BRACKET, Row
from css_decoders.results.storage.sqlite_file import is_database
from css_decoders.results.storage.store import Store
from css_decoders.results.tables import value_text
from css_decoders.results.tally import Tally

TWO_MEMORIES = stim.DetectorErrorModel("error(0.244) L0\nerror(0.244) L1")


def exact_run(**options):
    return cd.compare(TWO_MEMORIES, exact=True, decoders=["ml"], workers=1, **options)


def test_two_observables_that_flip_at_a_tenth_fail_19_rounds_in_100():
    assert exact_run(rounds=3).row("ml").per_round == pytest.approx(0.19)


@pytest.mark.parametrize(("value", "observables"), [(0.3, 1), (0.6, 2), (0.99, 12), (1e-4, 5)])
def test_the_rate_per_round_is_sinters_and_its_error_follows(value, observables):
    row = Row(quantity="ml", value=value, stderr=1e-7, rounds=7, noisy_observables=observables)
    theirs = sinter.shot_error_rate_to_piece_error_rate(value, pieces=7, values=observables)
    assert row.per_round == pytest.approx(theirs, rel=1e-8)
    row = replace(row, logical_qubits=3)
    assert (1 - row.per_logical_qubit) ** 3 == pytest.approx(1 - theirs)
    moved = replace(row, value=value + 1e-7)
    for name in ("per_round", "per_logical_qubit"):
        change = getattr(moved, name) - getattr(row, name)
        assert getattr(row, f"{name}_stderr") == pytest.approx(change, rel=1e-3)


def test_a_code_with_several_logical_qubits_gets_a_rate_for_each():
    results = cd.compare(lattices.toric(2), cd.BitFlip(0.1), exact=True, decoders=["ml"])
    row = results.row("ml")
    assert row.per_logical_qubit == pytest.approx(1 - (1 - row.value) ** 0.5)
    assert "per logical qubit" in str(results)
    assert small_run(shots=10).row("ml").per_logical_qubit is None


def test_a_store_keeps_each_labelling_of_the_rounds(tmp_path):
    printed = [exact_run(rounds=r, store=tmp_path / "s").row("ml") for r in (3, 5)]
    assert [row for row in cd.read_rows(tmp_path / "s") if row.quantity == "ml"] == printed


def test_an_old_row_is_doubted_until_its_run_is_repeated(tmp_path):
    exact_run(rounds=3, store=tmp_path / "new")
    with Store(tmp_path / "new") as new, Store(tmp_path / "old", create=True) as old:
        for identity, tally in new.totals():
            labels = {k: v for k, v in identity.labels.items() if k != "noisy_observables"}
            old.add(
                [(replace(identity, labels=labels), tally)], versions="{}", seed=0, first_shot=0
            )
    rows = cd.read_rows(tmp_path / "old")
    assert "one is assumed" in " ".join(str(replace(exact_run(), rows=rows)).split())
    exact_run(rounds=3, store=tmp_path / "old")
    assert cd.read_rows(tmp_path / "old") == cd.read_rows(tmp_path / "new")


def test_sinter_gets_and_gives_back_rounds_gaps_and_discards(tmp_path, capsys):
    store, path = str(tmp_path / "s"), str(tmp_path / "stats.csv")
    options = {"rounds": 2, "shots": 500, "decoders": ["ml"], "post_select": [0, 3], "workers": 1}
    ours = cd.compare(lattices.toric(2), cd.BitFlip(0.02), store=store, **options).rows[:3]
    assert main(["export", store, "--format", "sinter", "--out", path]) == 0
    assert "3 rows are left out" in capsys.readouterr().err
    stats, back = sinter.read_stats_from_csv_files(path), cd.read_rows(path)
    assert [stat.json_metadata.get("min_gap") for stat in stats] == [None, 0, 3]
    assert ours[2].discarded > 0.05
    for row, stat, read in zip(ours, stats, back, strict=True):
        assert (stat.shots, stat.discards, stat.errors) == (500, 500 - row.shots, row.failures)
        pieces, values = (stat.json_metadata[key] for key in ("r", "noisy_observables"))
        rate = stat.errors / (stat.shots - stat.discards)
        theirs = sinter.shot_error_rate_to_piece_error_rate(rate, pieces=pieces, values=values)
        assert read.per_round == pytest.approx(theirs) == replace(row, value=rate).per_round
        assert (read.kind, read.min_gap, read.shots) == (row.kind, row.min_gap, row.shots)
        assert read.discarded == pytest.approx(row.discarded)


@pytest.mark.parametrize(
    ("lower", "upper", "value", "flags"), [(4, 5.6, 4, (WIDE_BRACKET,)), (11.9, 12.5, 11.9, ())]
)
def test_the_interval_of_a_bracket_covers_both_ends_up_to_the_observables(
    lower, upper, value, flags
):
    labels = {
        "quantity": INFORMATION,
        "estimator": "posterior",
        "engine": "beam",
        "observables": 12,
    }
    identity = RowIdentity(
        labels=labels,
        teacher="",
        student="",
        teacher_engine="",
        options={},
        resolution=0,
        syndromes=None,
    )
    sums = {"total": 100 * lower, "squares": 100 * (lower**2 + 1)}
    sums |= {"upper": 100 * upper, "upper_squares": 100 * (upper**2 + 4)}
    row = identity.row(Tally(100, 100.0, **sums))
    assert (row.value, row.flags) == (pytest.approx(value), flags)
    assert (row.low, row.high) == pytest.approx((lower - 0.197, min(upper + 0.394, 12)), abs=1e-3)


@pytest.mark.skipif(sys.platform == "win32", reason="its locks belong to a handle")
def test_looking_at_a_store_keeps_the_lock_that_this_process_holds(tmp_path):
    small_run(store=(path := tmp_path / "s"), shots=10)
    writer = sqlite3.connect(path, isolation_level=None)
    writer.execute("BEGIN EXCLUSIVE")
    assert is_database(path)
    script = (
        "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN EXCLUSIVE')"
    )
    other = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    writer.close()
    assert "database is locked" in other.stderr


def test_a_count_in_which_every_shot_failed_is_shown_with_its_interval():
    row = Row(quantity="ml", value=1, stderr=0, shots=100, failures=100, low=0.9638, high=1)
    assert value_text(row) == "1.000 (0.964 to 1.000)"
