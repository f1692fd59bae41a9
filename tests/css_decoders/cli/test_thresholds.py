"""The commands threshold, fit, plot and phase-diagram."""

import csv
import io
import json

import pytest
from support.synthetic import THRESHOLD, sampled_rows

from css_decoders.cli.main import main

THRESHOLD_RUN = "threshold --code planar --distance 3,7 --shots 2000 --workers 1"
PHASE_RUN = "phase-diagram --distance 3,5 --shots 500 --workers 1 --refinements 0"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command: (main(command.split()), *capsys.readouterr())


@pytest.fixture
def sinter_file(tmp_path):
    with (tmp_path / "stats.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            ["shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata"]
        )
        for index, row in enumerate(sampled_rows(code="$a$") + sampled_rows((9,), code="b")):
            metadata = json.dumps({"c": row.code, "d": row.distance, "p": row.p})
            writer.writerow([row.shots, round(row.value * row.shots), 0, 1, "x", index, metadata])
    return "stats.csv"


def test_fit_repeats_the_fits_of_a_run_from_its_store(run):
    first = json.loads(run(f"{THRESHOLD_RUN} --p 0.07:0.15:5 --store a.db --format json")[1])
    again = json.loads(run("fit a.db --format json")[1])
    assert len(first["fits"]) == 6
    assert all(0.09 < fit["threshold"] < 0.13 for fit in first["fits"])
    assert sorted(again["fits"], key=str) == sorted(first["fits"], key=str)
    assert len(again["bounds"]) == 10


def test_no_crossing_gives_no_number(run):
    status, out, _ = run(f"{THRESHOLD_RUN} --p 0,0.02,0.04 --format json")
    assert status == 0
    for fit in json.loads(out)["fits"]:
        assert (fit["threshold"], fit["stderr"], fit["nu"]) == (None, None, None)
        assert "no crossing in range" in fit["note"]


def test_csv_keeps_the_fits_off_stdout(run):
    _, out, err = run(f"{THRESHOLD_RUN} --p 0.1 --decoders mwpm --format csv")
    assert [row["distance"] for row in csv.DictReader(io.StringIO(out))] == ["3", "7"]
    assert "Thresholds" in err


def test_fit_reads_a_sinter_file(run, sinter_file):
    assert "needs at least two distances" in run(f"fit {sinter_file}")[1]
    (fit,) = csv.DictReader(io.StringIO(run(f"fit {sinter_file} --where c=$a$ --format csv")[1]))
    assert float(fit["threshold"]) == pytest.approx(THRESHOLD, abs=0.001)


def test_plot_draws_a_sinter_file(run, sinter_file, tmp_path):
    assert run(f"plot {sinter_file} --where c=$a$ --figure collapse --plot a.svg")[0] == 0
    assert "data collapse" in (tmp_path / "a.svg").read_text()


def test_phase_diagram_reports_its_boundary(run, tmp_path):
    document = json.loads(run(f"{PHASE_RUN} --teacher 0 --student 0.27:0.31:5 --format json")[1])
    (petz,) = [point for point in document["boundary"] if point["quantity"] == "petz"]
    assert (petz["teacher_p"], petz["student_p"]) == pytest.approx((0, 0.29289), abs=1e-4)
    assert document["proposition"]["holds"] is None
    assert not list(tmp_path.iterdir())


def test_phase_diagram_draws_unasked_but_replaces_nothing(run, tmp_path):
    (tmp_path / "phase-diagram.png").write_text("mine")
    status, _, err = run(f"{PHASE_RUN} --teacher 0,0.1 --student 0,0.6 --figure rates")
    assert (status, (tmp_path / "phase-diagram.png").read_text()) == (0, "mine")
    assert "phase-diagram-2.png" in err
    assert (tmp_path / "phase-diagram-2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("threshold --code steane", "two or more"),
        (f"{THRESHOLD_RUN} --plot a.jpg", ".png"),
        (f"{THRESHOLD_RUN} --figure curves", "--plot"),
        (f"{PHASE_RUN} --decoders mwpm", "only a reference"),
        (f"{PHASE_RUN} --variant twirled", "no variant"),
        (f"{PHASE_RUN} --student 0.1,2", "2"),
        ("fit missing.db", "missing.db"),
        ("fit stats.csv --where c=z", "values of c are $a$, b"),
        ("plot stats.csv --figure sandwich --plot a.png", "needs T′"),
    ],
)
def test_bad_input_is_explained(run, sinter_file, tmp_path, command, message):
    status, out, err = run(command)
    assert (status, out) == (2, "")
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == [sinter_file]


def test_a_csv_of_thresholds_says_that_it_lacks_the_error_per_round(run, tmp_path):
    store = tmp_path / "run.db"
    for rounds in (2, 4):
        run(f"compare --code repetition --distance 3 --p 0.1 --rounds {rounds} --store {store}")
    assert "holds no ε" in run(f"fit {store} --format csv")[2]
