"""sinter adds up the lines that share an id, and raises if they differ in anything else."""

from functools import partial
from pathlib import Path

import pytest
import sinter
from support.runs import small_run

import css_decoders as cd
import lattices
from css_decoders.cli.main import main

RELEASES = sorted(path.parent for path in Path(__file__).parents[2].glob("promises/*/runs.store"))


def exported(store, path):
    assert main(["export", str(store), "--format", "sinter", "--out", str(path)]) == 0
    return path


def test_a_line_does_not_depend_on_what_else_its_store_holds(tmp_path):
    run = partial(small_run, decoders=["ml"])
    run(shots=500, store=tmp_path / "a.db")
    run(shots=300, seed=1, store=tmp_path / "b.db")
    run(shots=200, seed=1, store=tmp_path / "b.db", estimator="count")
    files = [exported(tmp_path / f"{name}.db", tmp_path / f"{name}.csv") for name in "ab"]
    stats = sinter.read_stats_from_csv_files(*files)
    shots = [(each.json_metadata["estimator"], each.shots) for each in stats]
    assert shots == [("posterior", 800), ("count", 200)]


def test_exports_of_all_releases_combine_with_those_of_today(tmp_path):
    old = [release / "export.sinter" for release in RELEASES]
    new = [exported(each / "runs.store", tmp_path / f"{each.name}.csv") for each in RELEASES]
    lines = [each for path in (*old, *new) for each in sinter.read_stats_from_csv_files(path)]
    combined = sinter.read_stats_from_csv_files(*old, *new)
    assert sum(each.shots for each in combined) == sum(each.shots for each in lines)


@pytest.mark.parametrize("release", RELEASES[:3], ids=lambda path: path.name)
def test_an_old_export_and_a_new_one_of_the_same_shots_are_not_added_up(release, tmp_path):
    old, new = release / "export.sinter", exported(release / "runs.store", tmp_path / "new.csv")
    errors = [each.errors for each in sinter.read_stats_from_csv_files(old)]
    assert [each.errors for each in sinter.read_stats_from_csv_files(old, new)] == 2 * errors


def test_a_baseline_stays_one_curve_where_its_estimator_changes(tmp_path):
    store = tmp_path / "run.db"
    run = partial(cd.compare, noise=cd.BitFlip, p=[0.1, 0.2], shots=500, workers=1, store=store)
    run(lattices.repetition(3), decoders=["ml", "mwpm"])
    run([lattices.repetition(5), lattices.repetition(7)], decoders=["mwpm"])
    results = cd.fit(exported(store, tmp_path / "run.csv"), where="decoder=mwpm")
    assert [fit.series for fit in results.fits] == [""]
    assert not any(row.metadata.get("estimator") for row in results.rows)
