import math
from dataclasses import replace

import numpy as np
import pytest
import stim
from support.enumeration import joint_table
from support.runs import small_run, untimed

import css_decoders as cd
import lattices
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.problems.problem import DecodingProblem


def alter_weights(monkeypatch, change):
    weigh = TrellisEngine.weigh
    monkeypatch.setattr(TrellisEngine, "weigh", lambda *a, **k: change(weigh(*a, **k)))


def test_a_student_of_another_family_against_the_definition():
    code, truth, assumed = lattices.leung(), cd.Depolarizing(0.2), cd.IndependentXZ(0.05, 0.3)
    p, q = (joint_table(DecodingProblem.from_code(code, noise)) for noise in (truth, assumed))
    results = cd.compare(code, truth, students={"s": assumed}, decoders=[0.5], exact=True)
    expected = 1 - (p * q**0.5 / (q**0.5).sum(axis=1, keepdims=True)).sum()
    assert results.row("alpha=0.5", student_noise="s").value == pytest.approx(expected, abs=1e-13)
    purity = np.sqrt((p**2).sum(axis=1)).sum()
    assert results.row("root_purity").value == pytest.approx(purity, abs=1e-13)


@pytest.mark.parametrize("p", [1e-12, 0.1, 0.9, 0, 1])
def test_matching_is_ml_on_a_repetition_code(p):
    results = cd.compare(lattices.repetition(3), cd.BitFlip(p), exact=True)
    rarer = min(p, 1 - p)
    for name in ("ml", "mwpm"):
        assert results.row(name).value == pytest.approx(3 * rarer**2 - 2 * rarer**3, 1e-10, 0)
    assert results.row("mwpm").difference == 0


def test_error_bars_match_the_scatter_between_seeds():
    rows = [small_run(shots=500, seed=seed, decoders=["petz"]).row("petz") for seed in range(40)]
    for value, error in (("value", "stderr"), ("difference", "difference_stderr")):
        scatter = np.std([getattr(row, value) for row in rows], ddof=1)
        # The scatter of 40 values is itself known to 11%.
        assert scatter == pytest.approx(np.mean([getattr(row, error) for row in rows]), rel=0.35)


@pytest.mark.parametrize("options", [{"exact": True}, {"shots": 4000}])
def test_syndromes_impossible_for_a_student_count_as_failures(options):
    students = {"s": cd.PhaseFlip(0.1)}
    results = cd.compare(lattices.repetition(3), cd.BitFlip(0.2), students=students, **options)
    for name in ("ml", "mwpm"):
        row = results.row(name, student_noise="s")
        assert row.value == pytest.approx(1 - 0.8**3, abs=4 * row.stderr + 1e-12)
        assert row.impossible > 0.4 * row.shots
    assert "Each counts as a failure" in " ".join(str(results).split())


def test_rare_syndromes_are_flagged_although_the_sample_has_no_variance():
    row = cd.compare(lattices.rotated(3), cd.BitFlip(1e-9), shots=1000).row("ml")
    assert (row.flags, row.failures, row.low) == (("rare",), 0, 0)
    assert row.high == pytest.approx(1 - 0.025 ** (1 / 1000))
    assert not any(row.flags for row in small_run(shots=1000).rows)


def test_a_value_near_the_engines_resolution_is_flagged(monkeypatch):
    monkeypatch.setattr(TrellisEngine, "resolution", 1e-15)
    options = {"p": [1e-9, 0.1], "exact": True, "engine": "trellis"}
    results = cd.compare(lattices.rotated(3), cd.BitFlip, **options)
    assert results.row("ml", p=1e-9).flags == ("near-resolution",)
    assert results.row("ml", p=0.1).flags == ()


def test_an_overconfident_engine_is_caught_by_the_count(monkeypatch):
    alter_weights(monkeypatch, lambda w: replace(w, log_weights=1.3 * w.log_weights))
    with pytest.raises(cd.AccuracyError, match=r"trellis engine is wrong.*predict"):
        small_run(shots=20_000)
    with pytest.raises(cd.AccuracyError, match="add up to"):
        small_run(exact=True)


def test_an_approximate_engine_is_scored_against_the_true_class(monkeypatch):
    honest = small_run(exact=True)

    def overconfident(weights):
        doubtful = np.arange(len(weights.log_weights)) % 4 == 0
        figures = {"error": 0.5 * doubtful, "converged": ~doubtful}
        return replace(weights, log_weights=2 * weights.log_weights, **figures)

    alter_weights(monkeypatch, overconfident)
    monkeypatch.setattr(TrellisEngine, "exact", False)
    results = small_run(shots=20_000, sweeps=7)
    petz = results.row("petz")
    assert (petz.estimator, petz.approximate, petz.metadata) == ("true-class", True, {"sweeps": 7})
    assert (petz.unconverged, petz.convergence) == (5000, 0.125)
    # Petz on a squared posterior is SW on the true one.
    assert abs(petz.value - honest.row("sw").value) < 4 * petz.stderr
    assert results.row("mutual_trace_distance").approximate
    assert (results.row("mwpm").estimator, results.row("mwpm").approximate) == ("count", False)
    with pytest.raises(cd.UnsupportedError, match="approximate"):
        small_run(exact=True)


def test_a_decoder_that_does_not_apply_leaves_a_note_and_the_other_rows():
    results = cd.compare(lattices.steane(), cd.BitFlip(0.1), shots=100)
    assert [row.quantity for row in results.rows][:3] == ["ml", "petz", "sw"]
    with pytest.raises(LookupError, match="No mwpm for steane: a fault flips 3 checks"):
        results.row("mwpm")
    with pytest.raises(cd.UnsupportedError, match="No mwpm"):
        cd.compare(lattices.steane(), cd.BitFlip(0.1), decoders=["mwpm"])


def test_baselines_alone_need_no_posterior_and_see_the_same_shots():
    (row,) = small_run(decoders=["mwpm"]).rows
    assert (row.estimator, row.difference) == ("count", None)
    assert row.value * row.shots == pytest.approx(small_run().row("mwpm").failures)


def test_a_rotation_is_shown_undone_and_twirled():
    results = cd.compare(lattices.rotated(3), cd.Rotation(0.3))
    undone = results.row("ml", variant="undone")
    assert (undone.value, undone.stderr, undone.flags) == (0, 0, ())
    expected = cd.compare(lattices.rotated(3), cd.BitFlip(math.sin(0.3) ** 2), exact=True)
    twirled = results.row("ml", variant="twirled")
    assert abs(twirled.value - expected.row("ml").value) < 4 * twirled.stderr


def test_a_circuit_and_its_model_agree():
    def circuit(rate):
        return stim.Circuit.generated(
            "repetition_code:memory", distance=3, rounds=2, after_clifford_depolarization=rate
        )

    students = {"s": circuit(0.01)}
    model = circuit(0.1).detector_error_model(decompose_errors=True)
    exact = cd.compare(model, students=students, exact=True)
    for row in cd.compare(circuit(0.1), students=students).rows:
        expected = exact.row(row.quantity, student_noise=row.student_noise)
        assert abs(row.value - expected.value) < 4 * row.stderr


def test_a_circuit_that_stim_approximates_is_scored_against_the_truth():
    circuit = stim.Circuit("""
        E(0.4) X0
        ELSE_CORRELATED_ERROR(0.5) X0 X1
        M 0 1
        OBSERVABLE_INCLUDE(0) rec[-2]
        DETECTOR rec[-1]
    """)
    results = cd.compare(circuit, decoders=["ml"])
    row = results.row("ml")
    assert (row.estimator, row.approximate) == ("true-class", True)
    assert abs(row.value - 0.4) < 4 * row.stderr
    assert "only approximates" in results.notes[0]


def test_many_observables_need_no_table_of_all_classes():
    lines = (f"error(0.1) D{i} L{i}\nerror(0.01) D{i}" for i in range(70))
    results = cd.compare(stim.DetectorErrorModel("\n".join(lines)), shots=500, engine="trellis")
    row = results.row("ml")
    assert abs(row.value - (1 - 0.99**70)) < 4 * row.stderr
    assert 0.5 < results.row("mutual_trace_distance").value < 1


def test_students_do_not_change_the_shots():
    alone, among = small_run(), small_run(students={"s": cd.BitFlip(0.3)})
    assert untimed(alone.rows) == untimed(row for row in among.rows if not row.student_noise)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decoders": ["mwmp"]}, "no decoder 'mwmp'"),
        ({"decoders": [-1]}, "no decoder -1"),
        ({"decoders": []}, "No decoder"),
        ({"engine": "fast"}, "no engine"),
        ({"shots": 0}, "shots is 0"),
        ({"shots": 2.5}, "whole number"),
        ({"shots": 10**400}, "whole number"),
        ({"shots": 10**16}, "years"),
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"relative_error": 5}, "between 0 and 1"),
        ({"exact": True, "shots": 10}, "takes no shots"),
        ({"p": 0.1}, "already has its rate"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        small_run(**options)


@pytest.mark.parametrize(("distance", "cost"), [(25, r"2\^312 syndromes"), (9, "would take about")])
def test_a_large_exact_sum_is_refused_with_its_cost(distance, cost):
    with pytest.raises(cd.UnsupportedError, match=cost):
        cd.compare(lattices.rotated(distance), cd.BitFlip(0.1), exact=True, workers=1)


def test_an_ml_student_whose_classes_all_but_tie_is_flagged():
    students = {"sure": cd.BitFlip(0.2), "unsure": cd.BitFlip(0.45)}
    results = cd.compare(
        lattices.planar(15), cd.BitFlip(0.05), students=students, decoders=["ml"], shots=64
    )
    assert "near-resolution" in results.row("ml", student_noise="unsure").flags
    assert "near-resolution" not in results.row("ml", student_noise="sure").flags
