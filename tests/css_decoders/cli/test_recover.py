import json

import numpy as np
import pytest
from support import dense_channels as naive

import css_decoders as cd
import lattices
from css_decoders.cli.main import main


def run(capsys, line):
    status = main(["recover", *line.split()])
    return status, *capsys.readouterr()


def test_json_rows_hold_each_recovery_and_measure(capsys):
    status, out, _ = run(capsys, "--code leung --noise amplitude-damping --p 0.1 --format json")
    document = json.loads(out)
    rows = {row["quantity"]: row for row in document["rows"]}
    assert status == 0
    assert rows["petz"]["value"] == pytest.approx(0.0176238778895)
    assert rows["mutual_trace_distance"]["value"] == pytest.approx(0.0835602426882)
    assert rows["optimal"]["metadata"]["lower_bound"] == pytest.approx(0.0124832996638)
    assert {(row["distance"], row["p"], row["stderr"]) for row in rows.values()} == {(2, 0.1, 0)}
    assert all(b["lower"] < rows["optimal"]["value"] < b["upper"] for b in document["bounds"])


def test_the_table_shows_structure_and_guesses(capsys):
    _, out, _ = run(capsys, "--code leung --student-p 0 --recoveries petz --structure")
    assert "X syndromes" in out
    assert "guesses" in out


def test_a_sweep_is_one_table_and_verbose_adds_the_bounds(capsys):
    line = "--code leung --p 0.1,0.3 --recoveries petz,sw"
    _, header, *points = run(capsys, line)[1].splitlines()
    assert header.split()[:4] == ["code", "p", "petz", "sw"]
    assert [point.split()[3] for point in points] == ["0.017624", "0.15086"]
    assert run(capsys, f"{line} --verbose")[1].count("bound from") == 2


def test_python_gets_the_rows_and_bounds_of_the_command(capsys):
    document = json.loads(run(capsys, "--code leung --student-p 0.05,0.3 --format json")[1])
    sweep = cd.recover_sweep(lattices.leung(), cd.AmplitudeDamping, p=0.1, student_p=[0.05, 0.3])
    assert [row.value for row in sweep.rows] == [row["value"] for row in document["rows"]]
    assert sweep.sections()["bounds"] == document["bounds"]
    assert sweep.reports[1].recoveries["petz"].failure_rate == pytest.approx(0.0383044875805)
    with pytest.raises(TypeError, match="function of p"):
        cd.recover_sweep(lattices.leung(), cd.AmplitudeDamping(0.1), p=0.1)


@pytest.mark.parametrize("sweep", ["--p 0:0.3:3", "--student-p 0.001,0.1"])
def test_sweeps_are_drawn(capsys, tmp_path, sweep):
    _, out, _ = run(capsys, f"--code leung {sweep} --format csv --plot {tmp_path / 'a.svg'}")
    assert out.count("mutual_trace_distance") == (3 if sweep.startswith("--p") else 1)
    assert "Petz" in (tmp_path / "a.svg").read_text()


def test_kraus_operators_are_read_and_saved(capsys, tmp_path):
    noise, source, target = cd.AmplitudeDamping(0.1), tmp_path / "k.npy", tmp_path / "r.npz"
    np.save(source, noise.operators)
    run(capsys, f"--code leung --noise kraus --kraus {source} --save-kraus {target}")
    with np.load(target) as saved:
        attained = naive.failure_rate(saved["sw"], naive.encoded_noise(saved["encoding"], noise))
    assert attained == pytest.approx(0.0125044889246)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--code planar --distance 3,5", "GB of memory"),
        ("--code leung --p 0.1,1.5", "1.5"),
        ("--code leung --p 0.1,0.2 --save-kraus {tmp}/r.npz", "one code and one rate"),
        ("--code leung --plot {tmp}/missing/a.png", "Cannot write"),
        ("--code leung --noise kraus --kraus {tmp}/k.txt", "not a channel"),
        ("--code leung --noise rotation --undo-angle 0.1", "--student-p"),
    ],
)
def test_bad_requests_stop_before_any_work(capsys, tmp_path, line, message):
    (tmp_path / "k.txt").write_text("1 0\n0 0.9\n")
    status, out, err = run(capsys, line.format(tmp=tmp_path))
    assert (status, out) == (2, "")
    assert message in err


def test_measures_are_not_read_back_as_failure_rates(capsys, tmp_path):
    _, out, _ = run(capsys, "--code five-qubit --recoveries petz --format csv")
    (tmp_path / "a.csv").write_text(out, encoding="utf-8")
    kinds = {row.quantity: row.kind for row in cd.read_rows(tmp_path / "a.csv")}
    assert kinds.pop("petz") == "rule"
    assert (len(kinds), set(kinds.values())) == (4, {"measure"})


@pytest.mark.parametrize("option", ["--petz-rotation 2", "--max-iterations 5", "--structure"])
def test_an_option_without_effect_is_named(capsys, option):
    status, _, err = run(capsys, f"--code leung --recoveries twirled-ml {option}")
    assert status == 0
    assert f"({option.split()[0]}) has no effect" in err


def test_a_report_prints_and_converts_itself():
    report = cd.recover(lattices.leung(), cd.AmplitudeDamping(0.1), recoveries=["petz", "sw"])
    assert "0.017623878" in str(report)
    pytest.importorskip("pandas")
    frame = report.to_dataframe().set_index("recovery")
    assert frame.failure_rate["sw"] == report.recoveries["sw"].failure_rate


def test_two_channels_with_one_label_are_two_experiments(capsys, tmp_path):
    identities = set()
    for gamma in (0.1, 0.2):
        np.save(tmp_path / "k.npy", cd.AmplitudeDamping(gamma).operators)
        line = f"--code leung --noise kraus --kraus {tmp_path / 'k.npy'} --recoveries petz"
        row = json.loads(run(capsys, f"{line} --format json")[1])["rows"][0]
        identities |= {row["experiment"], row["family"]}
    assert len(identities) == 4


@pytest.mark.parametrize(
    "noise", ["--noise erasure", "--noise gkp", "--noise bitflip --erasure 0.1"]
)
def test_noise_that_reports_something_is_sent_to_compare(capsys, noise):
    status, _, err = run(capsys, f"--code leung {noise}")
    assert status == 2
    assert "Use compare" in err
    with pytest.raises(cd.UnsupportedError, match="Use compare"):
        cd.recover(lattices.leung(), cd.BitFlip(0.1), student=cd.Erasure(0.1))
