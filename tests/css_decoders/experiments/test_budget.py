"""Error budgets against differences of exact sums."""

import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import stim

import css_decoders as cd
from css_decoders.cli.main import main
from css_decoders.experiments.running.collector import Collector
from css_decoders.problems.noise_groups import grouped_noise
from css_decoders.problems.stim_models import problem_from_model

budget = partial(cd.budget, workers=1, progress=False)
KINDS = {
    "after_clifford_depolarization": ("CX", "H"),
    "after_reset_flip_probability": ("reset",),
    "before_measure_flip_probability": ("measurement",),
    "before_round_data_depolarization": ("idle",),
}


def memory(task="surface_code:rotated_memory_z", p=0.005, **changed):
    return stim.Circuit.generated(task, distance=3, rounds=2, **dict.fromkeys(KINDS, p) | changed)


def mixed(a=1.0, b=1.0, c=1.0):
    """Return a circuit with many kinds of noise, whose tags have these scales."""
    return stim.Circuit(f"""
        X_ERROR(1) 0
        DEPOLARIZE2[a]({0.1 * a}) 0 1 1 2
        E[b]({0.05 * b}) X0 X2
        X_ERROR({0.2 * c}) 2
        MPP[b]({0.04 * b}) Z0*Z1 Z1*Z2
        DETECTOR rec[-2]
        DETECTOR rec[-1]
        M[a]({0.02 * a}) !0 1
        DETECTOR rec[-1] rec[-2] rec[-4]
        OBSERVABLE_INCLUDE(0) rec[-2]
    """)


def exact_share(scaled):
    up, down = (
        cd.compare(scaled(math.exp(step)), exact=True, decoders=["ml"], workers=1).row("ml").value
        for step in (1e-3, -1e-3)
    )
    return math.log(up / down) / 2e-3


def test_shares_by_gate_match_those_of_exact_sums():
    found = budget(memory(), failures=3000)
    shares = {share.group: share for share in found.rows}
    assert found.rows[0].group == "CX"
    for kinds, exact in zip(KINDS.values(), (0.907, 0.322, 0.287, 0.385), strict=True):
        value, stderr = np.sum(
            [(shares[kind].value, shares[kind].stderr) for kind in kinds], axis=0
        )
        assert abs(value - exact) < 4 * stderr < 0.06
    assert found.total.value == pytest.approx(sum(share.value for share in found.rows))
    assert (found.notes, found.ml.failures) == ((), found.total.failures)


def test_shares_by_tag_match_those_of_exact_sums():
    shares = {share.group: share for share in budget(mixed(), by="tag", shots=50_000).rows}
    for group, name in (("a", "a"), ("b", "b"), ("untagged", "c")):
        exact = exact_share(lambda scale, name=name: mixed(**{name: scale}))
        assert abs(shares[group].value - exact) < 4 * shares[group].stderr < 0.1


def test_an_error_model_has_shares_by_tag():
    # ML fails when just one error occurs: P = 0.1 × 0.8 + 0.2 × 0.9.
    model = stim.DetectorErrorModel("error[a](0.1) L0\nerror[b](0.2) L0\nerror(0.1) D0")
    shares = {share.group: share for share in budget(model, by="tag").rows}
    for group, exact in (("a", 0.06 / 0.26), ("b", 0.16 / 0.26), ("untagged", 0)):
        assert abs(shares[group].value - exact) < 4 * shares[group].stderr < 0.05


@pytest.mark.parametrize("task", ["color_code:memory_xyz", "repetition_code:memory"])
@pytest.mark.parametrize("option", KINDS)
def test_noise_belongs_to_the_gate_that_stim_added_it_for(task, option):
    groups = grouped_noise(memory(task, p=0, **{option: 0.01}), "gate").groups
    assert set(groups) - {"C_XYZ"} == set(KINDS[option]) - {"H"}


def test_noise_on_two_qubits_counts_half_for_each():
    circuit = stim.Circuit("E(0.1) X0 X1\nX_ERROR(0.2) 1\nM 0 1\nDETECTOR rec[-1]")
    noise = grouped_noise(circuit, "qubit")
    assert problem_from_model(noise.model).probabilities == pytest.approx([0.26])
    derivatives = dict(zip(noise.groups, noise.derivatives.toarray()[0], strict=True))
    assert derivatives == pytest.approx({"0": 0.05 * 0.6, "1": 0.05 * 0.6 + 0.2 * 0.8})


@pytest.mark.parametrize(("p", "seen"), [(0.005, True), (1e-6, False)])
def test_too_few_failures_are_said_to_be_too_few(p, seen):
    found = budget(memory(p=p), shots=2000)
    assert "Too few failures" in str(found)
    assert bool(found.rows) == seen


def test_a_model_that_only_approximates_the_circuit_is_marked():
    circuit = stim.Circuit(
        "HERALDED_ERASE(0.2) 0\nDETECTOR rec[-1]\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    found = budget(circuit, by="qubit")
    assert found.rows[0].approximate
    assert "only approximates" in str(found)


def test_workers_and_a_store_change_nothing(tmp_path):
    run = partial(budget, mixed(), by="tag", shots=40_000)
    fresh = run()
    budget(mixed(), by="tag", shots=20_000, store=tmp_path / "run.db")
    for other in (run(workers=2), run(store=tmp_path / "run.db")):
        assert [s.value for s in other.rows] == pytest.approx([s.value for s in fresh.rows])


@pytest.mark.parametrize(
    ("subject", "by", "message"),
    [
        (memory(), "tag", "No noise has a tag"),
        (memory(p=0), "gate", "noisy circuit"),
        (stim.Circuit("X_ERROR(0.1) 0\nMR 0\nDETECTOR rec[-1]") * 10**7, "gate", "too large"),
        (memory(), "round", "Choose from gate"),
        (memory().detector_error_model(), "qubit", "Give its circuit"),
    ],
)
def test_bad_input(subject, by, message):
    with pytest.raises(ValueError, match=message):
        budget(subject, by=by)


@pytest.fixture
def command(tmp_path):
    memory().to_file(tmp_path / "c.stim")
    return f"budget --circuit {tmp_path / 'c.stim'} --by qubit --workers 1"


def test_the_command_prints_and_draws_what_the_function_finds(command, tmp_path, capsys):
    found = budget(memory(), by="qubit")
    assert main(f"{command} --plot {tmp_path / 'b.svg'}".split()) == 0
    assert capsys.readouterr().out == f"{found}\n"
    assert "qubit coordinate" in (tmp_path / "b.svg").read_text()
    assert main(f"{command} --format json".split()) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["rows"], printed["ml"]["code"]) == (found.as_dict()["rows"], "c.stim")
    assert main(f"{command} --format csv".split()) == 0
    assert capsys.readouterr().out.startswith("group,value,stderr,")


def test_an_interrupted_run_prints_what_it_has(command, monkeypatch, capsys):
    def gather(collector):
        unbroken(collector)
        if collector.taken:
            raise KeyboardInterrupt

    unbroken = Collector.gather
    monkeypatch.setattr(Collector, "gather", gather)
    assert main(f"{command} --shots 1e6".split()) == 130
    assert "PARTIAL" in capsys.readouterr().out


EXCLUSIVE = stim.Circuit("PAULI_CHANNEL_1[d](0.1, 0, 0.1) 0 1 2") + mixed()


def test_an_export_has_the_flags_that_the_budget_printed(tmp_path, capsys):
    store = tmp_path / "run.db"
    found = budget(memory(), by="qubit", shots=20_000, store=store)
    assert found.ml.failures > 100
    assert main(["export", str(store), "--out", str(tmp_path / "rows.csv")]) == 0
    rows = cd.read_rows(tmp_path / "rows.csv")
    # Shares this small are what the rule for failure rates would call rare.
    assert min(row.value * row.shots for row in rows) < 10
    assert {(row.flags, row.approximate) for row in rows} == {((), False)}
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("circuit", "options"),
    [(EXCLUSIVE, {}), (memory(p=0.02), {"engine": "beam", "beam_width": 2})],
    ids=["model", "engine"],
)
def test_stored_shares_are_approximate_where_the_budget_is(circuit, options, tmp_path, capsys):
    found = budget(circuit, shots=200, store=tmp_path / "run.db", **options)
    assert any("engine is approximate" in note for note in found.notes) == bool(options)
    rows = cd.read_rows(tmp_path / "run.db")
    assert {(r.approximate, r.unconverged) for r in rows} == {(True, found.total.unconverged)}
    assert main(["export", str(tmp_path / "run.db")]) == 0
    said = capsys.readouterr().err
    assert "Too few failures" in said
    assert "T′" not in said


def test_repeating_a_budget_marks_rows_that_were_stored_as_exact(tmp_path, monkeypatch):
    run = partial(budget, EXCLUSIVE, shots=200, store=tmp_path / "run.db")
    with monkeypatch.context() as earlier:
        earlier.setattr("css_decoders.experiments.budget._FaultSource.faithful", True)
        run()
    before = cd.read_rows(tmp_path / "run.db")
    assert not any(row.approximate for row in before)
    run()
    assert cd.read_rows(tmp_path / "run.db") == [replace(r, approximate=True) for r in before]
