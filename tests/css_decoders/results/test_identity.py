"""A row is known by what decides it, and not by its label."""

import csv
import io

import pytest
from support.runs import small_run, untimed

import css_decoders as cd
import lattices
from css_decoders.cli.main import main
from css_decoders.engines import registry
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.experiments.running import collector

CODES = [lattices.rotated(3), lattices.rotated(5)]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "run.db"


def forbid_computing(monkeypatch, but=()):
    score_batch = collector.score_batch

    def guarded(plan, seed, span):
        assert {entry.scorer.name for entry in plan.entries} <= set(but)
        return score_batch(plan, seed, span)

    monkeypatch.setattr(collector, "score_batch", guarded)


def test_a_model_records_its_rate_and_its_settings():
    row = cd.compare(CODES[0], cd.Biased(0.1, 10), shots=64).row("ml")
    assert (row.noise, row.p, row.metadata) == ("Biased", 0.1, {"bias": 10})
    assert (
        row.family
        == cd.compare(CODES[0], lambda p: cd.Biased(p, 10), p=0.2, shots=64).row("ml").family
    )
    assert cd.compare(CODES[0], cd.PauliNoise(0.1, 0, 0.2), shots=64).row("ml").p is None


def test_two_spellings_of_one_experiment_are_stored_once(store, monkeypatch, capsys):
    first = cd.compare(CODES[0], cd.BitFlip(0.1), store=store)
    forbid_computing(monkeypatch)
    command = f"compare --code rotated --distance 3 --p 0.1 --format csv --store {store}"
    assert main(command.split()) == 0
    printed = next(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert (printed["noise"], float(printed["value"])) == ("bitflip", first.row("ml").value)
    assert cd.read_rows(store) == list(first.rows)


@pytest.mark.parametrize(
    "noises",
    [
        [lambda p: cd.Biased(p, 0.5), lambda p: cd.Biased(p, 100)],
        [lambda p: cd.PauliNoise(p, 0, 0), lambda p: cd.PauliNoise(p / 2, 0, 0)],
    ],
)
@pytest.mark.parametrize("shift", [0, 0.01], ids=["one grid", "two grids"])
def test_two_experiments_with_one_label_are_two_curves(store, noises, shift):
    for index, noise in enumerate(noises):
        rates = [p + index * shift for p in (0.05, 0.1, 0.2)]
        cd.threshold(CODES, noise, p=rates, decoders=["mwpm"], shots=500, store=store)
    assert len(cd.read_rows(store)) == 12
    assert len(cd.fit(store).fits) == 2


def test_metadata_labels_the_same_shots_twice_and_stores_them_once(store, monkeypatch):
    small_run(store=store, decoders=["ml"], metadata={"chip": "A"})
    forbid_computing(monkeypatch)
    assert "chip=B" in str(small_run(store=store, decoders=["ml"], metadata={"chip": "B"}))
    rows = [row for row in cd.read_rows(store) if row.quantity == "ml"]
    assert [(row.metadata["chip"], row.shots) for row in rows] == [("A", 10_000), ("B", 10_000)]


def test_a_slow_decoder_changes_no_other_row_and_recomputes_none(store, monkeypatch):
    options = {"shots": 3000, "workers": 1, "decoders": ["ml", "petz"]}
    point = (lattices.planar(7), cd.BitFlip(0.1))
    alone = cd.compare(*point, store=store, **options)
    options["decoders"] += ["bposd"]
    fresh = cd.compare(*point, **options)
    assert untimed(row for row in fresh.rows if row.quantity != "bposd") == untimed(alone.rows)
    forbid_computing(monkeypatch, but=["bposd"])
    assert untimed(cd.compare(*point, store=store, **options).rows) == untimed(fresh.rows)


@pytest.mark.parametrize("cost", [1e-4, 1e-9], ids=["shorter", "longer"])
def test_stored_batches_serve_however_they_were_cut(store, monkeypatch, cost):
    plan = TrellisEngine.__init__

    def run(seconds):
        def planned(self, *args, **kwargs):
            plan(self, *args, **kwargs)
            self.cost = seconds

        monkeypatch.setattr(TrellisEngine, "__init__", planned)
        return small_run(shots=40_000, decoders=["petz"], **where).row("petz")

    where = {}
    fresh = run(cost)
    where = {"store": store}
    first = run(3e-5)
    forbid_computing(monkeypatch)
    assert run(cost) == first
    assert (fresh.failures, fresh.value) == (first.failures, pytest.approx(first.value, rel=1e-12))


def test_a_store_resumes_although_auto_now_prefers_another_engine(store, monkeypatch):
    point = (lattices.planar(9), cd.BitFlip(0.1))
    with monkeypatch.context() as earlier:
        earlier.setattr(registry, "ENGINES", [TrellisEngine])
        first = cd.compare(*point, shots=500, store=store)
    assert cd.compare(*point, shots=500).row("ml").engine != "trellis"
    forbid_computing(monkeypatch)
    resumed = cd.compare(*point, shots=500, store=store)
    assert resumed.rows == first.rows
    assert "that engine goes on" in resumed.notes[0]


def test_a_rare_value_prints_as_its_upper_limit():
    results = cd.compare(lattices.planar(9), cd.BitFlip(0.001), shots=1000, decoders=["ml"])
    (line,) = (line for line in str(results).splitlines() if line.startswith("ml"))
    assert "< 0.0037" in line
    assert "±" not in line
    assert "--sampling rare" in " ".join(str(results).split())
