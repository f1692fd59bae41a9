import json
from pathlib import Path

import pytest
import stim

from css_decoders.cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(capsys, line):
    assert main(["info", *line.split(), "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out)["rows"]


def test_codes(capsys):
    small, large = rows(capsys, "--code toric --distance 2,3 --noise depolarizing")
    assert (small["n"], large["n"], large["k"]) == (8, 18, 2)
    assert (large["z_checks"], large["z_rank"], large["z_check_weights"]) == (9, 8, {"4": 9})
    assert (large["engine"], large["exact"]) == ("trellis", True)
    assert 0 < small["seconds_per_shot"] < large["seconds_per_shot"]


@pytest.mark.parametrize(
    ("code", "css", "gauge_qubits", "weights"),
    [
        ("five-qubit", "not with these checks", 0, {"4": 4}),
        ("xy --distance 3", "up to a Clifford gate on each qubit", 0, {"2": 4, "4": 4}),
        ("bacon-shor --distance 3", "yes", 4, {"6": 4}),
    ],
)
def test_general_and_subsystem_codes(capsys, code, css, gauge_qubits, weights):
    (row,) = rows(capsys, f"--code {code} --plot code.svg")
    assert (row["k"], row["css"], row["gauge_qubits"]) == (1, css, gauge_qubits)
    assert row["check_weights"] == weights
    assert "Z logical" in Path("code.svg").read_text()


def test_rounds(capsys):
    (once,) = rows(capsys, "--code repetition --distance 5")
    (row,) = rows(capsys, "--code repetition --distance 5 --rounds d --measurement-error 0.02")
    assert (row["rounds"], row["measurement_error"], row["detectors"]) == (5, 0.02, 20)
    assert row["seconds_per_shot"] > once["seconds_per_shot"]


def test_a_model(capsys):
    Path("m.dem").write_text("error(0.6) D0 D1 ^ D1 D2 L0\nerror(0.1) D2\nerror(0.1) L0")
    (row,) = rows(capsys, "--dem m.dem")
    assert (row["detectors"], row["idle_detectors"], row["largest_probability"]) == (3, 1, 0.6)
    assert row["error_weights"] == {"0": 1, "1": 1, "2": 1}


def test_a_circuit_is_drawn_from_above_or_left_to_stim(capsys):
    noise = {"distance": 3, "rounds": 3, "after_clifford_depolarization": 0.01}
    stim.Circuit.generated("surface_code:rotated_memory_z", **noise).to_file("c.stim")
    rows(capsys, "--circuit c.stim --plot c.svg")
    assert "detection rate" in Path("c.svg").read_text()
    Path("m.dem").write_text("error(0.1) D0 L0")
    assert main(["info", "--dem", "m.dem", "--plot", "m.svg"]) == 2
    assert "stim diagram" in capsys.readouterr().err


def test_a_run_too_long_to_unroll_is_described(capsys):
    Path("m.dem").write_text("repeat 30000000 {\nerror(0.1) D0 D1 L0\nshift_detectors 1\n}")
    (row,) = rows(capsys, "--dem m.dem")
    assert (row["errors"], row["error_weights"], row["largest_probability"]) == (3e7, None, 0.1)


def test_the_table_of_a_code_file(capsys):
    Path("four.txt").write_text("XXXX\nZZII\nIIZZ")
    assert main(["info", "--code", "four.txt"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"code four", "k 1", "Z check weights 2 of weight 2", "exact yes"} <= set(lines)


def test_a_name_is_drawn_as_text():
    code = {
        "name": r"$\oops$",
        "stabilizers": ["XXXX", "ZZZZ"],
        "coordinates": [[0, 1], [1, 0]] * 2,
    }
    Path("code.json").write_text(json.dumps(code))
    assert main(["info", "--code", "code.json", "--plot", "code.svg"]) == 0
    assert r"\oops" in Path("code.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "nothing to work on"),
        ("--code bb72 --plot code.png", "no coordinates"),
        ("--code bb144 --engine trellis", "trellis"),
        ("--dem absent.dem", "Cannot read absent.dem"),
    ],
)
def test_refusals(capsys, line, message):
    assert main(["info", *line.split()]) == 2
    assert message in capsys.readouterr().err
    assert list(Path().iterdir()) == []
