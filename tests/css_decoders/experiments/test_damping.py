"""True amplitude damping through `compare`, `threshold` and `phase_diagram`."""

import json

import pytest

import css_decoders as cd
import lattices
from css_decoders.cli.main import main

DISTANCE, INFORMATION = "mutual_trace_distance", "mutual_information_bits"
TWO_QUBITS = lattices.CSSCode([[1, 1, 1, 1]], [[1, 1, 1, 1]], name="iceberg", distance=2)
SMALL = [lattices.leung(), lattices.steane(), lattices.rotated(3), TWO_QUBITS]


def run(code, gamma, variant="coherent", **options):
    options = {"workers": 1} | ({} if options.get("exact") else {"seed": 1}) | options
    return cd.compare(code, cd.AmplitudeDamping, p=gamma, variants=variant, **options)


def recovered(code, gamma, assumed=None):
    student = assumed and cd.AmplitudeDamping(assumed)
    report = cd.recover(code, cd.AmplitudeDamping(gamma), student=student)
    return {name: each.failure_rate for name, each in report.recoveries.items()} | vars(
        report.information
    )


@pytest.mark.parametrize("code", SMALL, ids=str)
def test_samples_agree_with_recover_within_four_standard_errors(code):
    rows = run(code, 0.3, decoders="petz", student=0.15, engine="lanczos", shots=256).rows
    exact = {assumed: recovered(code, 0.3, assumed) for assumed in (None, 0.15)}
    assert sorted(row.quantity for row in rows) == [INFORMATION, DISTANCE, "petz", "petz"]
    for row in rows:
        assert (row.engine, row.approximate, row.failures) == ("lanczos", True, None)
        assert abs(row.value - exact[row.student_p][row.quantity]) < 4 * row.stderr < row.value


def test_a_small_code_is_summed_and_also_gives_sw_and_the_optimum():
    results = run(lattices.leung(), 0.1)
    exact = recovered(lattices.leung(), 0.1)
    assert {row.quantity: row.value for row in results.rows} == pytest.approx(
        {name: exact[name] for name in ("petz", "sw", "optimal", DISTANCE, INFORMATION)}
    )
    assert {(row.engine, row.stderr) for row in results.rows} == {("blocks", 0)}
    assert len(results.optimum_bounds) == 3
    assert all(bound.lower < exact["optimal"] < bound.upper for bound in results.optimum_bounds)


def test_a_pauli_decoder_that_was_named_is_left_out_with_a_note():
    results = run(lattices.leung(), 0.1, decoders="sw,mwpm")
    assert {row.quantity for row in results.rows} == {"sw", DISTANCE, INFORMATION}
    assert "variant measured" in " ".join(results.notes)


@pytest.mark.parametrize("code", SMALL, ids=str)
def test_measuring_first_gives_the_recoveries_of_recover_that_measure(code):
    summed = run(code, 0.3, "measured", decoders="ml", student=0.1, exact=True)
    for assumed in (None, 0.1):
        exact = recovered(code, 0.3, assumed)
        twirled, best = (summed.row(n, student_p=assumed).value for n in ("twirled-ml", "ml"))
        assert twirled == pytest.approx(exact["twirled-ml"])
        if assumed is None:
            assert exact["measured-optimal"] - 1e-9 <= best <= twirled + 1e-12
    row = run(code, 0.3, "measured", decoders="ml", shots=1024).row("ml")
    assert abs(row.value - summed.row("ml", student_p=None).value) < 4 * row.stderr + 1e-12
    assert not row.flags


def test_distance_five_agrees_with_an_independent_sampler_and_with_symmetry():
    code = lattices.rotated(5)
    results = run(code, 0.5, shots=48)
    for name, value, stderr in (
        ("petz", 0.332, 0.005),
        (DISTANCE, 0.495, 0.007),
        (INFORMATION, 1, 0),
    ):
        row = results.row(name)
        assert abs(row.value - value) < 3 * (row.stderr + stderr) < 0.3 * value
        assert 0 < row.convergence < 0.01 * row.value
    assert "No sw" in " ".join(results.notes)
    row = run(code, 0.4, "measured", decoders="ml", shots=128).row("ml")
    assert abs(row.value - 0.328) < 3 * (row.stderr + 0.006)


def test_a_store_is_resumed_to_the_same_rows(tmp_path):
    options = {"decoders": "petz", "engine": "lanczos"}
    run(lattices.leung(), 0.2, shots=128, store=tmp_path / "a", **options)
    resumed = run(lattices.leung(), 0.2, shots=192, store=tmp_path / "a", **options)
    fresh = run(lattices.leung(), 0.2, shots=192, **options)
    assert [r.value for r in resumed.rows] == pytest.approx([r.value for r in fresh.rows])


def test_a_phase_diagram_has_students_of_the_true_channel(capsys):
    line = "phase-diagram --code repetition --distance 3,5 --noise amplitude-damping"
    line += " --variant coherent --teacher 0.1,0.2 --student 0.05,0.3 --workers 1 --format json"
    assert main([*line.split(), "--refinements", "0"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    place = (5, 0.2, 0.05, "petz")
    (row,) = (r for r in rows if (r["distance"], r["p"], r["student_p"], r["quantity"]) == place)
    assert row["value"] == pytest.approx(recovered(lattices.repetition(5), 0.2, 0.05)["petz"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --code rotated --distance 3,7 --variants coherent", "GB of memory"),
        ("compare --code rotated --distance 25 --variants measured", "variant twirled"),
        ("compare --code rotated --distance 5 --variants coherent --exact", "hours"),
        ("compare --code xzzx --distance 3 --variants coherent", "CSS codes"),
        ("compare --code steane --variants coherent --failures 10", "relative error"),
        ("compare --code steane --variants coherent --student-noise bitflip", "damping"),
        ("compare --code steane --decoders optimal", "--variants coherent"),
        ("recover --code rotated --distance 5", "compare --variants coherent"),
    ],
)
def test_what_cannot_run_is_refused_with_a_remedy(capsys, line, message):
    assert main([*line.split(), "--noise", "amplitude-damping", "--p", "0.1"]) == 2
    assert message in capsys.readouterr().err


def test_an_engine_of_the_coherent_variant_is_refused_for_another():
    with pytest.raises(ValueError, match="lanczos engine is for the variant coherent"):
        run(lattices.rotated(3), 0.2, "coherent,measured", engine="lanczos")


def test_too_few_samples_show_their_value_and_promise_no_count():
    results = run(lattices.leung(), 0.1, decoders="petz", engine="lanczos", shots=64)
    text = " ".join(str(results).split())
    assert f"~{results.row('petz').value:.2g}" in text
    assert "Take more shots." in text
    assert "counted rate" not in text


def test_a_sum_that_is_only_rounding_is_flagged():
    row = run(lattices.steane(), 0, decoders="petz").row("petz")
    assert row.flags == ("near-resolution",)
