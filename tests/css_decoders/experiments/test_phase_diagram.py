import math
from dataclasses import replace

import pytest
from support.synthetic import sampled_rows

import css_decoders as cd
import lattices
from css_decoders.analysis.phases.boundary import BoundaryPoint, Cut, Undetermined, place
from css_decoders.analysis.phases.proposition import check_proposition
from css_decoders.results.rows import Row

CODES = [lattices.planar(d) for d in (5, 9)]
GRID = {"teacher": [0, 0.05, 0.09, 0.13], "student": [0.1, 0.22, 0.34]}


@pytest.fixture(scope="module")
def diagram():
    decoders = ["petz", "ml", "mwpm"]
    return cd.phase_diagram(CODES, cd.BitFlip, **GRID, decoders=decoders, shots=2000, workers=1)


def point(diagram, quantity, **fields):
    wanted = {"quantity": quantity, **fields}
    (found,) = [each for each in diagram.boundary if wanted.items() <= vars(each).items()]
    return found


def test_a_noiseless_teacher_gives_onsagers_point(diagram):
    assert point(diagram, "petz", teacher_p=0).student_p == pytest.approx(1 - 0.5**0.5, abs=5e-4)


def test_the_petz_boundary_is_that_of_the_ising_model(diagram):
    across, matched = (
        point(diagram, "petz", teacher_p=0.05),
        point(diagram, "petz", along="matched"),
    )
    # Three standard errors, and 0.003 for sizes this small.
    assert abs(across.student_p - 0.256) < 3 * across.stderr + 0.003 < 0.02
    assert abs(matched.teacher_p - 0.10922) < 3 * matched.stderr + 0.003 < 0.01
    assert matched.student_p == matched.teacher_p


def test_ml_outlasts_petz_at_a_large_assumed_rate(diagram):
    assert point(diagram, "ml", student_p=0.34).teacher_p > 0.05
    assert all(each.student_p < 0.3 for each in diagram.boundary if each.quantity == "petz")


def test_both_axes_are_refined_and_matching_is_a_reference(diagram):
    assert {row.p for row in diagram.rows} > set(GRID["teacher"])
    assert {row.student_p for row in diagram.rows} > {None, *GRID["student"]}
    assert [each.along for each in diagram.boundary if each.quantity == "mwpm"] == ["matched"]


def test_the_proposition_holds(diagram):
    assert diagram.proposition.holds
    assert min(diagram.proposition.points, diagram.proposition.rows) > 3
    assert "holds in" in " ".join(str(diagram).split())


@pytest.mark.parametrize("kind", ["rates", "inverse", "ising"])
def test_each_figure_puts_the_boundary_in_its_own_coordinates(diagram, kind):
    known = point(diagram, "petz", teacher_p=0.05)
    t, s = known.teacher_p, known.student_p
    expected = {"rates": (s, t), "inverse": (1 / s, 1 / t), "ising": (t, 2 / math.log(1 / s - 1))}
    (line,) = [x for x in cd.plot(diagram, figure=kind).axes[0].lines if x.get_label() == "Petz"]
    assert pytest.approx(expected[kind]) in [tuple(xy) for xy in line.get_xydata()]


def test_a_student_of_another_family_has_a_lower_boundary():
    diagram = cd.phase_diagram(
        [lattices.rotated(d) for d in (3, 5)],
        cd.Depolarizing,
        student_noise=cd.IndependentXZ,
        teacher=[0.1, 0.13, 0.16, 0.19, 0.22],
        student=[0.1],
        decoders=["ml"],
        refinements=0,
        shots=8000,
        workers=1,
    )
    matched = point(diagram, "ml", along="matched")
    assert matched.student_p is None
    assert point(diagram, "ml", along="teacher").teacher_p < matched.teacher_p - 0.01


def test_an_ml_student_whose_odds_are_lost_to_rounding_is_undetermined():
    grid = {"teacher": [0], "student": [0.3, 0.4, 0.49, 0.499]}
    diagram = cd.phase_diagram(CODES, cd.BitFlip, **grid, decoders=["ml"], refinements=0, workers=1)
    students = [row for row in diagram.rows if row.student_noise]
    assert all(row.quantity == "ml" and (row.value == 0 or row.flags) for row in students)
    assert not diagram.boundary
    assert [(each.low, each.high) for each in diagram.undetermined] == [(0.4, 0.499)]


def test_a_cut_too_noisy_to_place_is_undetermined():
    rows = [replace(row, stderr=0.2) for row in sampled_rows()]
    (found,) = place(Cut("petz", "teacher", 0.2, rows), same_family=True)
    assert isinstance(found, Undetermined)
    assert (found.at, found.low, found.high) == (0.2, 0.09, 0.13)


def test_a_cut_within_one_phase_has_no_entry():
    cut = Cut("petz", "teacher", 0.2, sampled_rows(threshold=0.15))
    assert not list(place(cut, same_family=True))


def test_a_violation_of_the_proposition_is_reported():
    shared = {"quantity": "ml", "stderr": 0.001, "drift": None}
    matched = BoundaryPoint(teacher_p=0.11, student_p=0.11, along="matched", **shared)
    student = BoundaryPoint(teacher_p=0.112, student_p=0.2, along="teacher", **shared)
    better = Row(
        quantity="ml",
        value=0.1,
        stderr=0.01,
        student_noise="bitflip",
        difference=-0.01,
        difference_stderr=0.001,
    )
    rows = sampled_rows(quantity="ml")
    assert check_proposition([matched, student], rows).holds is True
    assert check_proposition([matched, replace(student, teacher_p=0.12)], rows).holds is False
    assert check_proposition([matched], [*rows, better]).holds is False
    assert check_proposition([student], []).holds is None
