import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymatching
import pytest
import sinter
import stim
from support.runs import small_run, untimed

import css_decoders as cd
import lattices
from css_decoders.cli.main import main

CIRCUIT = stim.Circuit.generated(
    "surface_code:rotated_memory_z", distance=3, rounds=2, after_clifford_depolarization=0.02
)
MATCHING = sinter.BUILT_IN_DECODERS["pymatching"]

SCRIPT = """
import os, numpy as np, css_decoders as cd, lattices
from css_decoders.experiments.running import workers
workers._WORTH_A_POOL_SECONDS = -1
class Mine:
    def decode_batch(self, syndromes):
        assert os.getpid() != PARENT
        return np.zeros((len(syndromes), 2), dtype=bool)
PARENT = os.getpid()
results = cd.compare(
    lattices.repetition(3), cd.BitFlip(0.1), exact=True, decoders=["mine"],
    custom_decoders={"mine": Mine()}, workers=2, store="run.db",
)
"""


class Answering:
    def __init__(self, answer):
        self.answer = answer

    def decode_batch(self, syndromes):
        return self.answer(syndromes)


class OnlyFiles(sinter.Decoder):
    def decode_via_files(self, **files):
        MATCHING.decode_via_files(**files)


def always(bit):
    return Answering(lambda syndromes: np.full((len(syndromes), 2), bit))


@pytest.mark.parametrize(
    "decoder",
    [
        MATCHING,
        OnlyFiles(),
        pymatching.Matching(CIRCUIT.detector_error_model(decompose_errors=True)),
    ],
    ids=["compiled", "files", "decode_batch that does not pickle"],
)
def test_matching_as_a_users_decoder_is_paired_with_ml_like_our_own(decoder):
    results = cd.compare(CIRCUIT, custom_decoders={"Mine": decoder}, shots=3000)
    mine, ours = results.row("Mine"), results.row("mwpm")
    assert mine.kind == "baseline"
    # The two may break a few ties differently.
    assert mine.value == pytest.approx(ours.value, rel=0.02)
    assert mine.difference == pytest.approx(mine.value - results.row("ml").value)


def test_a_sinter_decoder_gets_a_model_of_a_code():
    point = (lattices.rotated(3), cd.Depolarizing(0.05))
    results = cd.compare(*point, rounds=2, custom_decoders={"mine": MATCHING})
    assert results.row("mine").value == pytest.approx(results.row("mwpm").value, rel=0.05)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (lambda syndromes: 1 / 0, "raised ZeroDivisionError"),
        (lambda syndromes: sys.exit(1), "raised SystemExit"),
        (lambda syndromes: syndromes, r"the shape (16384, 8)"),
        (lambda syndromes: None, "the shape ()"),
        (lambda syndromes: np.full((len(syndromes), 2), np.nan), "other values"),
        (lambda syndromes: np.zeros((16_384, 2)), "predictions of 3616 shots"),
    ],
)
def test_a_broken_decoder_loses_its_own_row_and_nothing_else(answer, reason):
    results = small_run(shots=20_000, custom_decoders={"mine": Answering(answer)})
    assert untimed(results.rows) == untimed(small_run(shots=20_000).rows)
    (note,) = results.notes
    assert note.startswith("No mine for rotated")
    assert reason in note


def test_a_decoder_that_writes_on_its_input_harms_no_other():
    def scribble(syndromes):
        syndromes[:] = 0
        return np.zeros((len(syndromes), 2))

    results = small_run(
        decoders=["mine", "mwpm", "ml"], custom_decoders={"mine": Answering(scribble)}
    )
    assert results.row("mwpm").failures == small_run().row("mwpm").failures


def test_a_store_recalls_a_decoder_until_its_code_or_settings_change(tmp_path):
    def run(decoder):
        return small_run(store=tmp_path / "run.db", custom_decoders={"mine": decoder}).row("mine")

    zeros = run(always(0))
    assert run(always(0)) == zeros
    assert run(always(1)).value == 1 != zeros.value
    assert run(Answering(lambda syndromes: syndromes[:, :2] * [1, 0])).value != zeros.value


def test_a_scripts_own_class_runs_on_workers_and_is_stored(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(Path(cd.__file__).parents[1])}
    subprocess.check_call([sys.executable, "script.py"], cwd=tmp_path, env=environment)
    (row, *_) = cd.read_rows(tmp_path / "run.db")
    flipped = lattices.repetition(3).lz.sum()
    assert row.value == pytest.approx((1 - 0.8**flipped) / 2)


@pytest.mark.parametrize(
    "flags",
    [
        "--decoders ml,lab_decoders:decoders",
        "--custom-decoders lab_decoders:decoders --decoders ml,b",
    ],
)
def test_the_command_line_takes_module_and_function(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "lab_decoders.py").write_text(
        "import sinter\ndef decoders(): return {'b': sinter.BUILT_IN_DECODERS['vacuous']}"
    )
    assert main(f"compare --code steane --p 0.1 --shots 100 --format json {flags}".split()) == 0
    assert [row["quantity"] for row in json.loads(capsys.readouterr().out)["rows"]][:2] == [
        "ml",
        "b",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"custom_decoders": {"ml": always(0)}}, "built-in decoder"),
        ({"custom_decoders": {"mine": Answering}}, "Give an instance"),
        ({"decoders": ["no_such_module:decoders"]}, "ModuleNotFoundError"),
    ],
)
def test_bad_decoders(options, message):
    with pytest.raises(ValueError, match=message):
        small_run(**options)


class Discarding(sinter.Decoder):
    """Predicts no flip, and discards each shot with at least so many detection events."""

    def __init__(self, events):
        self.events = events

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = np.unpackbits(bit_packed_detection_event_data, axis=1).sum(axis=1)
        return np.column_stack([0 * events, events >= self.events]).astype(np.uint8)


def test_a_decoders_discard_byte_is_counted():
    point, mine = (lattices.repetition(3), cd.BitFlip(0.3)), {"mine": Discarding(1)}
    kept = 0.7**3 + 0.3**3
    row = cd.compare(*point, custom_decoders=mine, workers=1).row("mine")
    assert row.discarded == pytest.approx(1 - kept, abs=0.02)
    assert row.shots == round(10_000 * (1 - row.discarded))
    assert row.value == pytest.approx(0.3**3 / kept)
    assert row.low < row.value < row.high
    exact = cd.compare(*point, custom_decoders=mine, exact=True).row("mine")
    assert (exact.value, exact.discarded) == pytest.approx((0.3**3 / kept, 1 - kept))


def test_a_decoder_that_discards_every_shot_has_a_note_for_a_row():
    results = small_run(custom_decoders={"mine": Discarding(0)}, decoders=["ml", "mine"])
    assert "No mine" in results.notes[0]
    assert "kept no shot" in results.notes[0]
