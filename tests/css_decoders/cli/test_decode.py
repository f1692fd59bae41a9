import io
import sys
from pathlib import Path

import numpy as np
import pytest
import stim

import css_decoders as cd
from css_decoders.cli.main import main
from css_decoders.problems import shot_files

MODEL = "error(0.1) D0 L0\nerror(0.2) D0 D1\nerror(0.1) D1\ndetector D2\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(shot_files, "_MAX_PIECE_SHOTS", 64)
    Path("m.dem").write_text(MODEL)
    Path("shots").write_text("000\n100\n110\n")


def decode(line):
    return main(["decode", *line.split()])


def test_predictions_posteriors_and_gaps_by_hand(capsys):
    assert decode("--dem m.dem --in shots --posteriors p.csv --gaps g.csv") == 0
    assert capsys.readouterr().out == "0\n1\n0\n"
    odds = np.array([1 / 324, 4, 4 / 81])
    table = np.loadtxt("p.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.exp(table), np.c_[np.ones(3), odds] / (1 + odds[:, None]))
    np.testing.assert_allclose(
        np.genfromtxt("g.csv", delimiter=",", names=True)["gap"], abs(np.log(odds))
    )


@pytest.mark.parametrize(
    ("form", "appended"), [("b8", False), ("dets", True), ("r8", True), ("hits", False)]
)
def test_mistakes_over_many_pieces_match_the_decoder(capsys, form, appended):
    model = stim.DetectorErrorModel(MODEL)
    syndromes, truth, _ = model.compile_sampler(seed=0).sample(300)
    bits = np.c_[syndromes, truth] if appended else syndromes
    counts = {"num_detectors": 3, "num_observables": int(appended)}
    stim.write_shot_data_file(data=bits, path="shots", format=form, **counts)
    stim.write_shot_data_file(data=truth, path="truth", format="01", num_observables=1)
    against = "--appended-observables" if appended else "--obs-in truth"
    assert decode(f"--dem m.dem --in shots --in-format {form} {against} --out out") == 0
    expected = cd.Decoder.from_detector_error_model(model).decode_batch(syndromes)
    np.testing.assert_array_equal(np.loadtxt("out", ndmin=2), expected)
    assert capsys.readouterr().out.startswith(f"{(expected != truth).sum()} mistakes in 300 shots")


def test_a_code_from_stdin_with_a_seeded_sampling_rule(capsys, monkeypatch):
    outputs = []
    for seed in (1, 1, 2):
        stdin = io.TextIOWrapper(io.BufferedReader(io.BytesIO(b"10\n" * 200)))
        monkeypatch.setattr(sys, "stdin", stdin)
        assert decode(f"--code repetition --distance 3 --p 0.3 --rule petz --seed {seed}") == 0
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1] != outputs[2]
    # 140 are expected, and the bound is four standard deviations.
    assert abs(outputs[0].split().count("10") - 140) < 26


def test_seventy_observables_do_not_wrap(capsys):
    Path("m.dem").write_text("".join(f"error(0.1) D{i} L{i}\n" for i in range(70)))
    Path("shots").write_text("0,69\n64\n\n")
    assert decode("--dem m.dem --in shots --in-format hits --out-format hits") == 0
    assert capsys.readouterr().out == "0,69\n64\n\n"
    assert decode("--dem m.dem --in shots --in-format hits --posteriors p.csv") == 2
    assert "2^70 classes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("ending", "options", "message"),
    [
        ("00", "", "cut short"),
        ("001\n", "", "Shot 200 (counting from 0) is impossible"),
        ("", "--obs-in truth", "different numbers of shots"),
        ("", "--out-format ptb64", "multiples of 64"),
        ("", "--posteriors shots", "used twice"),
        ("", "--posteriors absent/p.csv", "Cannot write"),
        ("", "--rule best", "no rule 'best'"),
        ("", "--code steane", "does not go with"),
    ],
)
@pytest.mark.parametrize("out", ["old", "-"])
def test_an_error_leaves_every_file_as_it_was(capsys, ending, options, message, out):
    Path("shots").write_text("100\n" * 200 + ending)
    Path("truth").write_text("1\n" * 192)
    Path("old").write_text("earlier results")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert decode(f"--dem m.dem --in shots --out {out} --gaps g.csv {options}") == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert printed.out == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
