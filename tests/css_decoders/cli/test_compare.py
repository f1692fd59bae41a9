import csv
import io
import json

import numpy as np
import pytest
import stim

import lattices
from css_decoders.cli.main import main
from css_decoders.cli.options import grid

SMALL = "--code rotated --distance 3 --p 0.1"


@pytest.fixture
def compare(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        try:
            status = main(["compare", "--workers", "1", *arguments.split()])
        except SystemExit as refusal:
            status = refusal.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def rows(compare):
    return lambda arguments: json.loads(compare(f"{arguments} --format json")[1])["rows"]


def test_the_table(compare):
    status, out, _ = compare("--code steane --p 0.1 --exact --decoders ml,petz,mwpm")
    assert status == 0
    assert out.splitlines()[:5] == [
        "steane d=3, bitflip p=0.1: exact sum over 8 syndromes",
        "",
        "decoder   failure rate 1−F_e²   minus ML        engine",
        "ml        0.1306432                             trellis",
        "petz      0.1996865321          +0.0690433321   trellis",
    ]
    assert "No mwpm for steane: a fault flips 3 checks" in out


def test_csv_has_data_alone_on_stdout(compare):
    _, out, err = compare("--code steane --p 0.1 --format csv --shots 1e3")
    lines = list(csv.DictReader(io.StringIO(out)))
    assert [(line["quantity"], line["shots"]) for line in lines[:2]] == [
        ("ml", "1000"),
        ("petz", "1000"),
    ]
    assert "note: No mwpm" in err


def test_lists_ranges_and_rectangles(rows):
    found = rows("--code rotated --distance 3,3x5 --p 0.1:0.2:3 --decoders mwpm --shots 100")
    expected = [(code, 3, p) for code in ("rotated", "rotated-3x5") for p in (0.1, 0.15, 0.2)]
    assert [(row["code"], row["distance"], row["p"]) for row in found] == expected
    assert grid("0.100:0.118:7") == [0.1, 0.103, 0.106, 0.109, 0.112, 0.115, 0.118]


def test_students(rows):
    def students(options):
        found = rows(f"{SMALL} --noise depolarizing --decoders mwpm --shots 100 {options}")
        return [(row["student_noise"], row["student_p"]) for row in found[1:]]

    assert students("--student 0.01,0.2") == [("depolarizing", 0.01), ("depolarizing", 0.2)]
    assert students("--student-noise independent") == [("independent", 0.1)]


def test_a_code_from_files(rows):
    np.savetxt("h.txt", lattices.steane().hx)
    assert rows("--hx h.txt --hz h.txt --p 0.1 --exact")[0]["value"] == pytest.approx(0.1306432)


def test_stim_files(rows):
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=2, after_clifford_depolarization=0.1
    )
    circuit.to_file("a.stim")
    circuit.detector_error_model().to_file("a.dem")
    sampled, exact = rows("--circuit a.stim")[0], rows("--dem a.dem --exact")[0]
    assert (sampled["code"], sampled["p"], sampled["distance"]) == ("a.stim", None, None)
    assert abs(sampled["value"] - exact["value"]) < 4 * sampled["stderr"]


def test_the_seed_is_0_unless_given(rows):
    values = [rows(f"{SMALL} {seed}")[0]["value"] for seed in ("", "--seed 0", "--seed 1")]
    assert values[0] == values[1] != values[2]


def test_the_plot(compare, tmp_path):
    assert compare(f"{SMALL} --plot out.svg")[0] == 0
    assert "<svg" in (tmp_path / "out.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--p 0.1", "No code"),
        ("--code rotated --p 0.1", "Give a distance"),
        ("--code rotatd --distance 3 --p 0.1", "Did you mean rotated"),
        ("--code missing.json --p 0.1", "Cannot read missing.json"),
        ("--code steane", "No rate"),
        ("--code steane --p 1.5", "not a probability"),
        ("--code steane --p nan", "cannot read 'nan'"),
        ("--code steane --p 0:1", "a:b:n"),
        ("--code steane --p 0:1:1000000000", "a:b:n"),
        ("--hx h.txt --p 0.1", "--hx needs --hz"),
        ("--dem a.dem --p 0.1", "--p does not go with a Stim file"),
        ("--dem a.dem --noise depolarizing", "Leave --noise out"),
        (f"{SMALL} --exact --shots 5", "an exact sum with a number of shots"),
        (f"{SMALL} --shots 0", "1 or more"),
        (f"{SMALL} --shots 1e17", "would take about"),
        ("--code planar --distance 1001 --p 0.1 --shots 1e9", "would take about"),
        (f"{SMALL} --store nowhere/run.db", "Cannot write"),
        (f"{SMALL} --plot out.bmp", ".png"),
    ],
)
def test_bad_input_gets_a_message(compare, arguments, message):
    status, out, err = compare(arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_an_option_of_another_engine_is_not_ignored_in_silence(capsys):
    line = "compare --code steane --p 0.1 --exact --engine trellis --beam-width 8"
    assert main(line.split()) == 0
    assert "(--beam-width) has no effect on the trellis engine" in capsys.readouterr().err


@pytest.fixture
def own_codes(tmp_path):
    """Repetition codes of 5 and 9 bits, in files that give no distance."""
    for bits in (5, 9):
        checks = np.eye(bits - 1, bits, dtype=int) + np.eye(bits - 1, bits, 1, dtype=int)
        np.savetxt(tmp_path / f"h{bits}.txt", checks, fmt="%d")
        supports = [[bit, bit + 1] for bit in range(bits - 1)]
        (tmp_path / f"r{bits}.json").write_text(
            json.dumps({"n": bits, "checks": {"X": [], "Z": supports}})
        )


def test_listed_codes_are_one_family_in_order_of_size(rows, own_codes):
    found = rows("--code r9.json,steane,r5.json --p 0.1 --exact --decoders ml")
    ml = [row for row in found if row["quantity"] == "ml"]
    assert [(row["qubits"], row["distance"]) for row in ml] == [(5, None), (7, 3), (9, None)]
    assert len({row["code"] for row in ml}) == 1


def test_a_threshold_of_listed_codes_needs_no_distances(own_codes, tmp_path, capsys):
    codes = f"{tmp_path / 'r9.json'},{tmp_path / 'r5.json'}"
    line = f"threshold --code {codes} --p 0.3:0.48:4 --decoders ml --workers 1 --format json"
    assert main(line.split()) == 0
    assert json.loads(capsys.readouterr().out)["fits"]


def test_a_distance_labels_a_code_from_files(rows, compare, own_codes):
    assert {row["distance"] for row in rows("--hz h5.txt --distance 5 --p 0.1 --exact")} == {5}
    listed = rows("--code r9.json,r5.json --distance 9,5 --rounds d --p 0.01 --shots 64")
    assert {(row["qubits"], row["rounds"]) for row in listed} == {(5, 5), (9, 9)}
    for line, message in {
        "--hz h5.txt --distance 3,5": "one whole number for each, 1 in all",
        "--hz h5.txt --distance 6": "only 5 qubits",
        "--code steane,r5.json --distance 4,5": "steane has distance 3",
        "--code planar,steane --distance 3": "family by itself",
    }.items():
        assert message in compare(f"{line} --p 0.1")[2]
