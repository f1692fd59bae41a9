import json

import pytest
import sinter
import stim

import css_decoders as cd
from benchmarks import memories
from css_decoders.cli.main import main

NAME = "repetition_code:memory"
QUICK = {"shots": 500, "decoders": ["ml", "mwpm"], "workers": 1}


def memory(distance, p):
    return memories.memory(NAME, distance, distance, p)


def results_of(rows):
    return [(row.distance, row.p, row.rounds, row.quantity, row.value) for row in rows]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for distance in (3, 5):
        for p in (0.03, 0.09):
            memory(distance, p).to_file(f"d={distance},p={p},r={distance},b=Z.stim")

    def command(words):
        try:
            status = main([*words.split(), "--workers", "1", "--shots", "500", "--format", "json"])
        except SystemExit as refusal:
            status = refusal.code
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return command


def test_a_name_a_function_and_sinter_tasks_are_one_experiment():
    grid = {"distance": [3, 5], "p": [0.03, 0.09]}
    tasks = [
        sinter.Task(circuit=memory(d, p), decoder=decoder, json_metadata={"d": d, "p": p, "r": d})
        for d in grid["distance"]
        for p in grid["p"]
        for decoder in ("pymatching", "vacuous")
    ]
    named = results_of(cd.compare(NAME, **grid, **QUICK).rows)
    assert results_of(cd.compare(memory, rounds="d", **grid, **QUICK).rows) == named
    assert results_of(cd.compare(tasks, **QUICK).rows) == named
    assert results_of(cd.threshold(tasks, **QUICK).rows) == named


def test_the_rate_per_round_is_sinters():
    row = cd.compare(NAME, distance=3, rounds=7, p=0.03, **QUICK).row("ml")
    expected = sinter.shot_error_rate_to_piece_error_rate(row.value, pieces=7)
    assert (row.rounds, row.per_round) == (7, pytest.approx(expected, rel=1e-9))


def test_files_take_their_labels_from_their_names(run):
    files = " ".join(f"d={d},p={p},r={d},b=Z.stim" for d in (3, 5) for p in (0.03, 0.09))
    listed = run(f"threshold --circuit {files.replace(' ', ' --circuit ', 1)}")["rows"]
    generated = run(f"threshold --generate {NAME} --distance 3,5 --p 0.03,0.09")["rows"]
    assert "mwpm-correlated" in {row["quantity"] for row in generated}
    assert {json.dumps(row["metadata"]) for row in listed} == {'{"b": "Z"}'}
    fields = ("distance", "p", "rounds", "quantity", "value")
    generated = [row for row in generated if row["quantity"] != "mwpm-correlated"]
    assert [[r[f] for f in fields] for r in listed] == [[r[f] for f in fields] for r in generated]


def test_a_student_assumes_another_rate_or_another_circuit(run):
    true, other = "d=3,p=0.09,r=3,b=Z.stim", "d=3,p=0.03,r=3,b=Z.stim"
    commands = (
        f"--generate {NAME} --distance 3 --p 0.09 --student 0.03",
        f"--circuit {true} {other} --student 0.03",
        f"--circuit {true} --student-circuit {other}",
    )
    rows = (run(f"compare --decoders petz {command}")["rows"] for command in commands)
    (matched, student), *rest = ([row["value"] for row in found[:2]] for found in rows)
    assert rest == [[matched, student]] * 2
    assert student != matched


def test_a_tasks_own_model_is_a_student_if_it_differs():
    def students(rate):
        model = memory(3, rate).detector_error_model(decompose_errors=True)
        task = sinter.Task(circuit=memory(3, 0.05), detector_error_model=model)
        return {row.student_noise for row in cd.compare(task, **QUICK).rows}

    assert (students(0.05), students(0.01)) == ({""}, {"", "the task's model"})


def test_a_tasks_own_model_is_used_even_if_each_detector_fires_at_the_true_rate():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    models = [None, stim.DetectorErrorModel("error(0.1) D0\nlogical_observable L0")]
    tasks = [sinter.Task(circuit=circuit, detector_error_model=model) for model in models]
    listed = cd.compare(tasks, exact=True)
    named = cd.compare(circuit, students={"the task's model": tasks[1]}, exact=True)
    for results in (listed, named):
        for decoder in ("ml", "mwpm"):
            assert results.row(decoder, student_noise="").value == 0
            assert results.row(decoder, student_noise="the task's model").value == pytest.approx(
                0.1
            )


def test_rates_per_round_count_the_observables_and_a_store_keeps_each_rounds(tmp_path):
    model, store = stim.DetectorErrorModel("error(0.244) L0\nerror(0.244) L1"), tmp_path / "run.db"
    three, five = (
        cd.compare(model, rounds=rounds, exact=True, decoders=["ml"], store=store).row("ml")
        for rounds in (3, 5)
    )
    assert three.per_round == pytest.approx(1 - 0.9**2)
    assert [row for row in cd.read_rows(store) if row.quantity == "ml"] == [three, five]


def test_gauge_detectors_have_an_option(run, tmp_path):
    (tmp_path / "gauge.stim").write_text(
        "H 0\nX_ERROR(0.1) 1\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    assert "--allow-gauge-detectors" in run("compare --circuit gauge.stim")
    ml = run("compare --circuit gauge.stim --allow-gauge-detectors")["rows"][0]
    assert ml["value"] == pytest.approx(0.1)


def test_a_target_named_twice_cancels_for_correlated_matching():
    model = stim.DetectorErrorModel("error(0.2) D1 D1 D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    results = cd.compare(model, decoders=["ml", "mwpm-correlated"], exact=True)
    assert results.row("mwpm-correlated").value == pytest.approx(results.row("ml").value)


FILE = "d=3,p=0.03,r=3,b=Z.stim"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"compare --circuit {FILE} --noise bitflip", "Leave --noise out"),
        (f"compare --circuit {FILE} --bias 10", "Leave --bias out"),
        (f"compare --circuit {FILE} --measurement-error 0.1", "does not go with"),
        (f"compare --circuit {FILE} --rounds 4", "labelled with 3 rounds"),
        (f"compare --circuit {FILE} --student 0.2", "no circuit has that rate"),
        (f"compare --circuit {FILE} --student-circuit d=5,p=0.03,r=5,b=Z.stim", "other rates"),
        (f"compare --code steane --p 0.1 --student-circuit {FILE}", "does not go with a code"),
        (f"threshold --circuit {FILE}", "two or more"),
        (f"compare --generate {NAME} --p 0.1", "--distance 3,5,7"),
        (f"compare --generate {NAME} --distance 3 --p 0.9", "from 0 to 0.75"),
        ("compare --generate surface_code:x --distance 3 --p 0.1", "Stim cannot generate"),
        ("compare --generate surface_code:rotated_memory_z --distance 999 --p 0.1", "the limit"),
    ],
)
def test_what_would_be_ignored_or_cannot_be_done_is_refused(run, command, message):
    assert message in run(command)
