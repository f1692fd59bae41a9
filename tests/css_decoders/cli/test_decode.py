import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import stim

import css_decoders as cd
import lattices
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


@pytest.mark.parametrize("form", ["01", "ptb64", "dets"])
def test_the_faults_explain_each_shot_and_its_prediction(form):
    model = stim.DetectorErrorModel(MODEL)
    syndromes, _, _ = model.compile_sampler(seed=0).sample(192)
    np.savetxt("shots", syndromes, fmt="%d", delimiter="")
    assert (
        decode(f"--dem m.dem --in shots --out out --faults-out f --faults-out-format {form}") == 0
    )
    faults = stim.read_shot_data_file(path="f", format=form, num_measurements=model.num_errors)
    fired, flipped, _ = model.compile_sampler().sample(192, recorded_errors_to_replay=faults)
    np.testing.assert_array_equal(fired, syndromes)
    np.testing.assert_array_equal(flipped, np.loadtxt("out", ndmin=2))


def test_workers_change_no_output(capsys):
    Path("shots").write_text("10\n01\n11\n" * 300)
    line = "--code repetition --distance 3 --p 0.3 --in shots --rule petz --gaps g.csv"
    outputs = []
    for workers in (1, 3):
        assert decode(f"{line} --workers {workers}") == 0
        outputs.append((capsys.readouterr(), Path("g.csv").read_text()))
    assert outputs[0] == outputs[1]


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
        ("", "--obs-in truth", "shots has 200, and truth has 192"),
        ("", "--out-format ptb64", "multiples of 64"),
        ("", "--posteriors shots", "used twice"),
        ("", "--posteriors absent/p.csv", "Cannot write"),
        ("", "--rule best", "no rule 'best'"),
        ("", "--sweep truth", "goes with --measurements"),
        ("", "--min-gap nan", "--min-gap is nan"),
        ("", "--priors truth", "shape (64, 1)"),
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


def test_plain_formats_need_no_temporary_folder(capsys, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "absent")
    assert decode("--dem m.dem --in shots") == 0
    assert capsys.readouterr().out == "0\n1\n0\n"
    assert decode("--dem m.dem --in shots --out-format hits") == 2
    assert "TMPDIR" in capsys.readouterr().err


def test_post_selection(capsys):
    Path("truth").write_text("0\n0\n0\n")
    assert decode("--dem m.dem --in shots --obs-in truth --min-gap 2") == 0
    first, second = capsys.readouterr().out.splitlines()
    assert first.startswith("1 mistakes in 3 shots")
    assert second == "0 mistakes in 2 shots with a gap of at least 2 (33.33% discarded)"


SWEPT = """
CX sweep[0] 0 sweep[1] 1 sweep[2] 2
X_ERROR(0.05) 0 1 2
M 0 1 2
DETECTOR rec[-1] rec[-2]
DETECTOR rec[-2] rec[-3]
OBSERVABLE_INCLUDE(0) rec[-1]
"""


@pytest.mark.parametrize("form", ["01", "b8", "dets"])
def test_measurements_and_sweep_bits(capsys, form):
    sweep, errors = np.random.default_rng(0).random((2, 200, 3)) < [[[0.5]], [[0.1]]]
    Path("c.stim").write_text(SWEPT)
    for name, bits in (("measured", sweep ^ errors), ("sweep", sweep)):
        stim.write_shot_data_file(data=bits, path=name, format=form, num_measurements=3)
    line = f"--circuit c.stim --measurements measured --in-format {form}"
    assert decode(f"{line} --sweep sweep") == 0
    printed, wrong = capsys.readouterr(), errors.sum(axis=1) > 1
    assert printed.out.split() == [str(int(bit)) for bit in errors[:, 2] ^ wrong]
    assert f"{wrong.sum()} mistakes in 200 shots" in printed.err
    assert "warning" not in printed.err
    assert decode(line) == 0
    assert "3 sweep bits, which are taken to be zero" in capsys.readouterr().err


def test_shots_far_denser_than_the_model_predicts(capsys):
    Path("m.dem").write_text("error(0.01) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1")
    Path("shots").write_text("10\n" * 100)
    assert decode("--dem m.dem --in shots") == 0
    assert "0.5 of the checks fire, but the model predicts 0.0198" in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["npy", "text"])
def test_priors_and_erasures_over_many_pieces(capsys, kind):
    rng = np.random.default_rng(0)
    syndromes, priors = rng.integers(2, size=(150, 2)), rng.random((150, 3))
    erased = rng.random((150, 3)) < 0.2
    np.savetxt("shots", syndromes, fmt="%d", delimiter="")

    def run(priors):
        if kind == "npy":
            np.save("priors.npy", priors), np.save("erased.npy", erased)
        else:
            np.savetxt("priors.text", priors, delimiter=",", header="a,b,c", comments="")
            np.savetxt("erased.text", erased, fmt="%d", delimiter="")
        known = f"--priors priors.{kind} --erased erased.{kind}"
        return decode(f"--code repetition --distance 3 --p 0.1 --in shots {known} --posteriors p")

    assert run(priors) == 0
    decoder = cd.Decoder(lattices.repetition(3), cd.BitFlip(0.1))
    expected = decoder.log_posterior(syndromes, priors=priors, erased=erased)
    np.testing.assert_allclose(np.loadtxt("p", delimiter=",", skiprows=1), expected)
    assert run(priors[:140]) == 2
    assert "before shot 140" in capsys.readouterr().err
    priors[130, 1] = np.nan
    assert run(priors) == 2
    assert "Shot 130 has the prior nan" in capsys.readouterr().err


def test_a_code_over_rounds(capsys):
    """A check that fires twice running was misread, or else its qubit flipped in both rounds."""
    Path("shots").write_text("1010\n")
    line = "--code repetition --distance 3 --p 0.1 --rounds 2 --in shots --gaps g.csv"
    gaps = []
    for misread in (0.1, 0):
        assert decode(f"{line} --measurement-error {misread}") == 0
        gaps.append(np.genfromtxt("g.csv", delimiter=",", names=True)["gap"])
    assert capsys.readouterr().out == "00\n00\n"
    assert gaps[0] > gaps[1] == pytest.approx(np.log(0.82 / 0.18))


PAULI_OBSERVABLE = """
R 0 1 2
OBSERVABLE_INCLUDE(0) Z0
X_ERROR(0.1) 0 1 2
MPP Z0*Z1 Z1*Z2
DETECTOR rec[-2]
DETECTOR rec[-1]
REPEAT 1 {
    OBSERVABLE_INCLUDE(0) Z0
}
"""


def test_measurements_do_not_hold_an_observable_with_pauli_targets(capsys):
    Path("c.stim").write_text(PAULI_OBSERVABLE)
    Path("measured").write_text("00\n10\n11\n")
    assert decode("--circuit c.stim --measurements measured --min-gap 1") == 0
    out, err = capsys.readouterr()
    assert out == "0\n1\n0\n"
    assert "Observable 0 has Pauli targets" in err
    assert "mistakes" not in err
    Path("truth").write_text("0\n1\n1\n")
    assert decode("--circuit c.stim --measurements measured --obs-in truth") == 0
    out, err = capsys.readouterr()
    assert (out.partition(" (")[0], err) == ("1 mistakes in 3 shots", "")


def test_inverted_observables_are_pointed_out(capsys):
    Path("shots").write_text("000\n100\n" * 50)
    Path("truth").write_text("1\n0\n" * 50)
    assert decode("--dem m.dem --in shots --obs-in truth") == 0
    assert "L0 looks inverted" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("inputs", "status"),
    [
        ("--measurements empty", 2),
        ("--measurements empty --in-format b8", 2),
        ("--in empty --appended-observables", 2),
        ("--in empty", 0),
    ],
)
def test_an_empty_file_is_said_to_be_empty(capsys, inputs, status):
    Path("c.stim").write_text(SWEPT)
    Path("empty").touch()
    assert decode(f"--circuit c.stim {inputs}") == status
    assert "empty is empty" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("noise", "option", "row"),
    [
        ("--noise erasure", "--erased", "110"),
        ("--erasure 0.1", "--erased", "110"),
        ("--noise gkp", "--priors", "0.4 0.4 0.01"),
    ],
)
def test_heralded_noise_needs_the_report_of_each_shot(capsys, noise, option, row):
    Path("shots").write_text("01\n")
    Path("report").write_text(f"{row}\n")
    line = f"--code repetition --distance 3 --p 0.1 {noise} --in shots"
    assert decode(line) == 2
    assert option in capsys.readouterr().err
    assert decode(f"{line} {option} report") == 0
    # The first two qubits flipped, and not the third alone.
    code = lattices.repetition(3)
    assert int(capsys.readouterr().out[0]) == (code.lz @ [1, 1, 0] % 2)[0]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="It needs a device that is always full.")
@pytest.mark.parametrize("outputs", ["--out x --gaps /dev/full", "--out /dev/full --gaps x"])
def test_the_output_that_failed_is_named_and_no_other_appears(capsys, outputs):
    assert decode(f"--dem m.dem --in shots {outputs}") == 2
    assert "Cannot write /dev/full: No space" in capsys.readouterr().err
    assert not Path("x").exists()


def test_the_function_takes_files_or_arrays():
    Path("truth").write_text("0\n0\n0\n")
    model = stim.DetectorErrorModel(MODEL)
    from_files = cd.decode(
        model, recorded=cd.ShotFiles(Path("shots"), observables="truth"), out=Path("out"), min_gap=2
    )
    assert (from_files.shots, from_files.mistakes, from_files.kept) == (3, 1, 2)
    assert Path("out").read_text() == "0\n1\n0\n"
    syndromes = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]])
    assert cd.decode(model, recorded=(syndromes, [0, 0, 0]), min_gap=2) == from_files
    assert cd.decode(model, recorded=syndromes).mistakes is None
