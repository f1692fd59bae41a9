import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from support.runs import small_run, untimed

import css_decoders as cd
import lattices
from css_decoders.cli.main import main
from css_decoders.experiments.running import collector
from css_decoders.results.storage import sqlite_file
from css_decoders.results.storage.store import Store

BATCH = 16_384


@pytest.fixture
def store(tmp_path):
    return tmp_path / "a run?#.db"


@pytest.fixture
def computed(monkeypatch):
    """The shots and quantities of each batch that is computed rather than looked up."""
    calls, score_batch = [], collector.score_batch

    def recording(plan, seed, span):
        calls.append((span, [entry.scorer.name for entry in plan.entries]))
        return score_batch(plan, seed, span)

    monkeypatch.setattr(collector, "score_batch", recording)
    return calls


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def test_repeating_a_run_computes_nothing(store, computed):
    first = small_run(store=store, shots=20_000)
    computed.clear()
    assert small_run(store=store, shots=20_000) == first
    assert not computed


def test_extending_redoes_only_the_short_batch_and_counts_it_once(store, computed):
    small_run(store=store, shots=20_000)
    computed.clear()
    extended = small_run(store=store, shots=40_000)
    assert [span for span, _ in computed] == [range(BATCH, 2 * BATCH), range(2 * BATCH, 40_000)]
    assert untimed(extended.rows) == untimed(small_run(shots=40_000).rows)
    assert cd.read_rows(store) == list(extended.rows)


def test_adding_a_decoder_or_a_student_computes_only_that(store, computed):
    small_run(store=store, decoders=["ml"])
    computed.clear()
    options = {"decoders": ["ml", "mwpm"], "students": {"s": cd.BitFlip(0.2)}}
    added = small_run(store=store, **options)
    assert computed == [(range(10_000), ["mwpm", "ml", "mwpm"])]
    assert untimed(added.rows) == untimed(small_run(**options).rows)


def test_other_noise_under_the_same_name_is_another_series(store):
    for rate in (0.1, 0.1 + 1e-15):
        cd.compare(lattices.rotated(3), cd.BitFlip(rate), store=store, decoders=["mwpm"])
    assert [row.shots for row in cd.read_rows(store)] == [10_000, 10_000]


def test_one_quantity_scored_twice_on_the_same_shots_is_read_once(store):
    small_run(store=store, decoders=["mwpm"], shots=2000)
    small_run(store=store, shots=1000)
    assert [row.shots for row in cd.read_rows(store) if row.quantity == "mwpm"] == [2000]


def test_an_unfinished_exact_sum_is_not_a_result(store):
    cd.compare(lattices.repetition(16), cd.BitFlip(0.1), exact=True, decoders=["ml"], store=store)
    assert cd.read_rows(store)[0].shots == 2 * BATCH
    with Store(store) as whole, Store(store.with_name("half"), create=True) as half:
        for identity in whole.records.rows:
            first = whole.stored(identity, 0)[0][0]
            half.add([(identity, first)], versions="{}", seed=0, first_shot=0)
    with pytest.warns(UserWarning, match="4 stored rows are left out: they are unfinished"):
        assert cd.read_rows(store.with_name("half")) == []


def test_merging_pools_seeds_and_never_counts_a_batch_twice(tmp_path):
    paths = [str(tmp_path / name) for name in "abc"]
    runs = [
        small_run(store=path, seed=seed, shots=shots).row("ml")
        for path, seed, shots in zip(paths, (1, 1, 2), (20_000, 30_000, 5000), strict=True)
    ]
    merged = str(tmp_path / "all")
    for sources in (paths, [merged, *paths, *paths]):
        assert main(["merge", *sources, "--out", merged]) == 0
        ml = cd.read_rows(merged)[0]
        assert (ml.shots, ml.failures) == (35_000, runs[1].failures + runs[2].failures)
    with Store(merged) as opened:
        provenance = opened.provenance()
    assert provenance["seeds"] == [1, 2]
    assert provenance["versions"][0]["css-decoders"] == cd.__version__


def test_a_bad_input_stops_a_merge_before_it_writes(store, tmp_path, capsys):
    small_run(store=store)
    assert main(["merge", str(store), str(tmp_path / "typo"), "--out", str(tmp_path / "all")]) == 2
    assert "typo" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [store]


def test_two_runs_share_a_store(store):
    with ThreadPoolExecutor(3) as threads:
        runs = list(threads.map(lambda s: small_run(store=store, seed=s, shots=50_000), (1, 1, 2)))
    assert untimed(runs[0].rows) == untimed(runs[1].rows)
    ml = cd.read_rows(store)[0]
    assert (ml.shots, ml.failures) == (100_000, sum(run.row("ml").failures for run in runs[1:]))


def test_a_store_that_stays_locked_is_an_error(store, monkeypatch):
    small_run(store=store)
    monkeypatch.setattr(sqlite_file, "_LOCK_ATTEMPTS", 1)
    with closing(sqlite3.connect(store)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(OSError, match="locked"):
            small_run(store=store)


def test_a_full_disk_loses_nothing_that_was_stored(store, monkeypatch):
    before = small_run(store=store, shots=BATCH)
    connect = sqlite3.connect

    def without_room(*args, **kwargs):
        connection = connect(*args, **kwargs)
        connection.execute("PRAGMA max_page_count = 1")
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", without_room)
        with pytest.raises(OSError, match=r"disk is full.*resume"):
            small_run(store=store, shots=12 * BATCH)
    kept = cd.read_rows(store)
    assert untimed(kept) == untimed(small_run(shots=kept[0].shots).rows)
    assert small_run(store=store, shots=BATCH) == before


def newer_store(path):
    small_run(store=path, shots=10)
    execute(path, "PRAGMA user_version = 4")


def truncated_store(path):
    small_run(store=path, shots=10)
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("my thesis"), "not a css-decoders store"),
        (lambda path: path.write_text("1"), "not a css-decoders store"),
        (lambda path: execute(path, "CREATE TABLE mine (x)"), "not a css-decoders store"),
        (newer_store, "format 4.*Upgrade"),
        (truncated_store, "damaged"),
    ],
)
def test_other_files_are_refused_and_untouched(make, message, store):
    make(store)
    content = store.read_bytes()
    with pytest.raises(ValueError, match=message):
        small_run(store=store)
    assert store.read_bytes() == content


def test_the_empty_file_of_a_run_killed_at_birth_becomes_a_store(store):
    store.touch()
    assert list(small_run(store=store).rows) == cd.read_rows(store)


def test_a_store_of_format_1_is_read_and_resumed(store, computed):
    execute(store, Path(__file__).with_name("store_format_1.sql").read_text())
    ml = cd.read_rows(store)[0]
    assert (ml.code, ml.distance, ml.quantity, ml.shots) == ("rotated", 3, "ml", 3000)
    assert ml.failures == 351
    assert ml.value == pytest.approx(0.1203960358, abs=1e-9)
    assert small_run(store=store, decoders=["ml"], shots=1000, seed=1).row("ml").shots == 1000
    assert not computed
