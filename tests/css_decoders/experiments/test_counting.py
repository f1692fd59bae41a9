"""--estimator count: ML's failures without its posteriors."""

from functools import partial

import pytest
from support.runs import small_run, untimed

import css_decoders as cd
import lattices
from benchmarks import memories
from css_decoders.cli.main import main
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.stages import Need
from css_decoders.experiments.running import runner
from css_decoders.experiments.scoring import versions
from css_decoders.problems.timeline import RepeatedProblem
from css_decoders.results.storage.store import Store


def test_it_counts_the_failures_of_the_default_run_with_no_other_rule_or_measure():
    usual, counted = small_run(), small_run(estimator="count")
    assert [(row.quantity, row.estimator) for row in counted.rows] == [
        ("ml", "count"),
        ("mwpm", "count"),
    ]
    for row in counted.rows:
        assert row.value * row.shots == pytest.approx(usual.row(row.quantity).failures)
    ml, matching = counted.rows
    assert matching.difference == pytest.approx(matching.value - ml.value)


def test_no_shot_gets_a_whole_posterior(monkeypatch):
    sizes, posterior = [], WholeInference.posterior

    def watched(self, syndromes, rng, need, **kwargs):
        if need is not Need.CHOICE:
            sizes.append(len(syndromes))
        return posterior(self, syndromes, rng, need, **kwargs)

    monkeypatch.setattr(WholeInference, "posterior", watched)
    small_run(estimator="count", students={"timid": cd.BitFlip(0.01)})
    # One throwaway shot compiles each plan.
    assert set(sizes) <= {1}


@pytest.mark.parametrize("engine", ["trellis", "beam"])
def test_a_store_never_mixes_the_two(engine, tmp_path):
    options = {"decoders": ["ml", "mwpm"], "engine": engine, "store": tmp_path / "run.db"}
    usual = small_run(shots=500, **options)
    counted = small_run(shots=800, estimator="count", **options)
    fresh = small_run(shots=800, estimator="count", **options | {"store": None})
    assert untimed(counted.rows) == untimed(fresh.rows)
    assert untimed(cd.read_rows(options["store"])) == untimed(usual.rows + counted.rows)


def test_batches_of_an_earlier_beam_stay_in_the_store_and_are_not_extended(monkeypatch, tmp_path):
    options = {"decoders": ["ml", "mwpm"], "engine": "beam", "store": tmp_path / "run.db"}
    with monkeypatch.context() as earlier:
        earlier.setattr(versions, "_ENGINE_VERSIONS", {})
        old = small_run(shots=500, **options)
    new = small_run(shots=500, seed=1, **options)
    assert untimed(cd.read_rows(options["store"])) == untimed(old.rows + new.rows)
    assert {row.engine_version for row in old.rows} == {"beam-1"}
    assert "beam-1" not in {row.engine_version for row in new.rows}


def test_a_fit_says_when_a_curve_mixes_counted_and_posterior_estimates(tmp_path):
    store, codes = tmp_path / "run.db", [lattices.repetition(3), lattices.repetition(5)]
    run = partial(cd.compare, codes, cd.BitFlip, decoders=["ml"], workers=1, store=store)
    run(p=[0.1, 0.2], shots=500)
    run(p=[0.2], shots=800, estimator="count")
    assert any("ml has both counted failures and" in note for note in cd.fit(store).notes)
    assert not cd.fit(store, where="estimator!=count").notes
    main(["export", str(store), "--format", "sinter", "--out", str(tmp_path / "run.csv")])
    names = {fit.series for fit in cd.fit(tmp_path / "run.csv").fits}
    assert names == {"estimator=count", "estimator=posterior"}


def test_a_slow_run_suggests_it_once_where_it_applies(monkeypatch, capsys):
    monkeypatch.setattr(runner, "_SLOW_RUN_SECONDS", -1)
    run = partial(small_run, shots=40_000, engine="beam")
    run()
    assert capsys.readouterr().err.count("--estimator count") == 1
    run(estimator="count")
    run(post_select=True)
    run(engine="trellis")
    codes = [lattices.rotated(3), lattices.rotated(5)]
    cd.threshold(codes, cd.BitFlip, p=[0.1], shots=2000, engine="beam", workers=1)
    assert not capsys.readouterr().err


def test_a_long_run_is_never_unrolled_and_its_windows_are_stored_apart(monkeypatch, tmp_path):
    circuit = memories.memory("surface_code:rotated_memory_z", 5, 300, 0.001)
    options = {"decoders": ["ml"], "shots": 64, "workers": 1, "store": tmp_path / "run.db"}
    options |= {"estimator": "count"}
    monkeypatch.setattr(RepeatedProblem, "__getattr__", object.__getattribute__)
    (row,) = cd.compare(circuit, **options).rows
    assert (row.shots, row.noisy_observables) == (64, 1)
    assert row.value < 0.3
    with Store(options["store"]) as store:
        assert "windows" in store.records.rows[0].settings


def test_the_measures_of_a_long_run_with_many_observables_do_not_unroll_it(monkeypatch):
    circuit = memories.memory("surface_code:rotated_memory_z", 5, 300, 0.001)
    detectors = [each for each in circuit if each.name == "DETECTOR"]
    for index, detector in enumerate(detectors[-7:], start=1):
        circuit.append("OBSERVABLE_INCLUDE", detector.targets_copy(), index)
    monkeypatch.setattr(RepeatedProblem, "__getattr__", object.__getattribute__)
    row = cd.compare(circuit, decoders=["ml"], shots=8, workers=1).row("mutual_information_bits")
    assert row.observables == 8
    assert 0 <= row.value < 8
