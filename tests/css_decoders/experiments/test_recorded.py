"""Recorded shots in compare: counted, as decode would count them."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim
from support.runs import untimed

import css_decoders as cd
from benchmarks import memories
from css_decoders.cli.main import main
from css_decoders.experiments.running import calls
from css_decoders.experiments.running.workers import Workers

CIRCUIT = memories.memory("repetition_code:memory", 3, 3, 0.04)
MODEL = CIRCUIT.detector_error_model(decompose_errors=True)
MEASUREMENTS = memories.memory("repetition_code:memory", 3, 3, 0.05).compile_sampler(seed=2)
MEASUREMENTS = MEASUREMENTS.sample(20_001)
SHOTS = CIRCUIT.compile_m2d_converter().convert(
    measurements=MEASUREMENTS, separate_observables=True
)


def compare(recorded=SHOTS, model=MODEL, **keywords):
    return cd.compare(model, recorded=recorded, **{"workers": 1} | keywords)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("c.stim")
    MODEL.to_file("m.dem")
    stim.write_shot_data_file(data=SHOTS[0], path="d.b8", format="b8", num_detectors=8)
    stim.write_shot_data_file(data=SHOTS[1], path="o.01", format="01", num_observables=1)
    stim.write_shot_data_file(data=MEASUREMENTS, path="m.01", format="01", num_measurements=9)

    def run(words):
        status = main(f"compare {words} --workers 1 --format json".split())
        out, err = capsys.readouterr()
        return err if status else json.loads(out)["rows"]

    return run


def test_each_decoder_is_counted_on_every_shot_and_paired_with_ml():
    results = compare(post_select=[0, 2])
    ml, matching = results.row("ml"), results.row("mwpm")
    for row, decoder in (
        (ml, cd.Decoder.from_detector_error_model(MODEL)),
        (matching, pymatching.Matching(MODEL)),
    ):
        mistakes = (decoder.decode_batch(SHOTS[0]) != SHOTS[1]).any(axis=1).sum()
        assert (row.failures, row.shots) == (mistakes, 20_001)
        assert row.value == pytest.approx(mistakes / 20_001)
    assert matching.difference == pytest.approx(matching.value - ml.value)
    assert {(row.estimator, row.sampling) for row in results.rows} == {("count", "recorded")}
    assert results.row("ml", min_gap=2).value < results.row("ml", min_gap=0).value == ml.value
    # The shots are noisier than the model.
    assert ml.predicted + 4 * ml.predicted_stderr < ml.value
    counted = compare(estimator="count")
    assert counted.row("ml").failures == ml.failures
    assert any("The model is not checked" in note for note in counted.notes)


def test_shots_takes_the_first_and_never_more_than_there_are():
    first = compare((SHOTS[0][:500], SHOTS[1][:500])).row("petz")
    assert compare(shots=500).row("petz").failures == first.failures
    assert compare(shots=10**6).row("ml").shots == 20_001


def test_a_store_knows_the_shots_by_their_content_and_counts_none_twice(tmp_path):
    store, other = tmp_path / "run.db", (SHOTS[0][::-1], SHOTS[1][::-1])
    first = compare(store=store)
    assert compare(store=store, seed=5).rows == first.rows
    second, sampled = compare(other, store=store), compare(None, store=store)
    assert second.rows[0].experiment != first.rows[0].experiment
    assert untimed(cd.read_rows(store)) == untimed(first.rows + second.rows + sampled.rows)


def test_a_batch_carries_its_shots_to_a_worker(monkeypatch):
    alone, submit = compare(), Workers.submit
    with ThreadPoolExecutor(2) as executor:
        monkeypatch.setattr(
            Workers, "submit", lambda self, *call: submit(self, pickle.loads, calls.packed(*call))
        )
        assert untimed(compare(executor=executor, workers=2).rows) == untimed(alone.rows)


def test_a_shot_that_the_model_forbids_is_a_failure_of_every_decoder():
    model = stim.DetectorErrorModel("error(0.1) D0 D1 L0")
    recorded = np.array([[0, 0], [1, 1], [1, 0]]), np.array([[0], [1], [0]])
    results = compare(recorded, model, decoders=["ml", "mwpm", "mwpm-correlated"])
    assert [(row.failures, row.impossible) for row in results.rows] == [(1, 1)] * 3


def test_the_command_reads_events_or_measurements(command):
    events = command("--dem m.dem --in d.b8 --in-format b8 --obs-in o.01 --distance 3 --rounds 3")
    converted = command("--circuit c.stim --dem m.dem --measurements m.01")
    assert [row["failures"] for row in events] == [row.failures for row in compare().rows]
    assert [row["experiment"] for row in converted] == [row["experiment"] for row in events]
    assert (events[0]["distance"], events[0]["rounds"]) == (3, 3)


def test_what_cannot_be_scored_is_refused(command):
    Path("short.01").write_text("0\n" * 70)
    events = "--dem m.dem --in d.b8 --in-format b8"
    error = command(f"{events} --obs-in short.01")
    assert "20,001" in error
    assert "70" in error
    assert "Add --obs-in" in command(events)
    assert "does not go with" in command("--circuit c.stim --dem m.dem")
    assert "one --circuit" in command("--circuit c.stim m.dem --measurements m.01")
    with pytest.raises(ValueError, match="cannot belong to both"):
        compare(model=[MODEL, stim.DetectorErrorModel("error(0.1) D0 L0")])
