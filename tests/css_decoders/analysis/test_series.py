"""Different experiments are never merged or dropped, and one experiment is never split."""

from dataclasses import replace

import pytest
from support.synthetic import THRESHOLD, sampled_rows

import css_decoders as cd
import lattices
from css_decoders.analysis.series import split_into_series
from css_decoders.results.results import Results
from css_decoders.results.rows import Row

ROWS = sampled_rows(noise="biased")


def experiment(family, *, threshold=0.11, distances=(9, 17, 25), **fields):
    rows = sampled_rows(distances, threshold=threshold, **{"noise": "biased"} | fields)
    return [replace(r, family=family, experiment=f"{family}{r.distance}{r.p}") for r in rows]


def names(rows):
    return {each.name: len(each.rows) for each in split_into_series(rows)}


def test_two_families_with_one_label_are_fitted_apart():
    rows = experiment("aaaaaaaaaaaa") + experiment("bbbbbbbbbbbb", threshold=0.12)
    results = cd.fit(rows)
    assert [fit.threshold for fit in results.fits] == pytest.approx([0.11, 0.12], abs=0.001)
    assert [fit.series for fit in results.fits] == ["family=aaaaaaaa", "family=bbbbbbbb"]
    assert [fit.family for fit in cd.fit(rows, where="family=bbbbbbbb").fits] == ["bbbbbbbbbbbb"]


def test_families_are_apart_even_if_they_share_no_point():
    rows = experiment("a", distances=(9, 11)) + experiment("b", distances=(17, 25))
    assert names(rows) == {"family=a": 14, "family=b": 14}


def test_two_labels_of_one_family_are_joined_and_their_repeats_count_once():
    rows = experiment("a", distances=(9, 17), noise="bitflip")
    rows += experiment("a", distances=(17, 25), noise="BitFlip")
    assert names(rows) == {"": 21}


def test_rows_of_no_known_family_join_their_only_namesake_and_the_fit_says_so():
    old = [replace(row, family="") for row in experiment("a", distances=(9, 17))]
    (fit,) = cd.fit(old + experiment("a", distances=(17, 25))).fits
    assert "joined to the rest by their label" in fit.note
    assert names(old + experiment("b")) == {"family=unknown": 14, "family=b": 21}


def test_experiments_that_nothing_tells_apart_are_all_shown_and_not_fitted():
    rows = [replace(r, family="") for r in experiment("a") + experiment("b", threshold=0.12)]
    results = cd.fit(rows)
    (fit,) = results.fits
    assert (fit.threshold, results.suppression) == (None, ())
    assert "cannot be grouped" in fit.note
    assert results.table(verbose=True).count(" ± ") == len(rows)
    assert "experiment" in results.table(verbose=True).split("Failure rates")[1]
    (axes,) = cd.plot(results).axes
    assert sum(len(line.get_xdata()) for line in axes.lines if line.get_label()[0] == "$") == 42


def test_metadata_splits_curves_that_share_no_point():
    rows = [replace(row, metadata={"basis": "XZ"[row.p > 0.111]}) for row in ROWS]
    assert names(rows) == {"basis=X": 12, "basis=Z": 9}


@pytest.mark.parametrize(
    "metadata",
    [
        lambda row: {"qubits": row.distance**2},
        lambda row: {"measurement_error": 2 * row.p},
        lambda row: {"file": f"{row.distance}_{row.p}.stim"},
        lambda row: {"bond_dimension": 8} if row.distance > 9 else {},
    ],
)
def test_metadata_that_follows_an_axis_splits_nothing(metadata):
    assert names(replace(row, metadata=metadata(row)) for row in ROWS) == {"": 21}


def test_each_rule_for_the_rounds_is_a_series():
    rows = [replace(r, rounds=n) for r in ROWS for n in {9, r.distance, 3 * r.distance}]
    assert names(rows) == {"rounds=9": 21, "rounds=d": 21, "rounds=3d": 21}
    assert names(replace(row, rounds=row.distance + 1) for row in ROWS) == {"": 21}


def test_direct_and_rare_event_rows_are_never_pooled():
    rows = ROWS + [replace(row, sampling="rare") for row in ROWS]
    assert [fit.sampling for fit in cd.fit(rows).fits] == ["direct", "rare"]


def test_only_decoders_and_the_two_measures_are_fitted():
    kept = sampled_rows(noise="biased", kind="post-selected", min_gap=1.0, discarded=0.1)
    coherent = sampled_rows(noise="biased", kind="measure", quantity="coherent_information_bits")
    results = cd.fit(ROWS + kept + coherent)
    assert results.fits == cd.fit(ROWS).fits
    assert "coherent" not in str(results)


def test_the_table_has_every_row_of_two_codes_and_a_row_with_no_p():
    rows = sampled_rows(code="one") + sampled_rows(code="two", threshold=0.12)
    rows.append(replace(rows[0], code="three", p=None))
    results = cd.fit(rows)
    assert "No threshold for three" in str(results)
    lines = results.table(verbose=True).partition("Failure rates")[2].splitlines()
    assert [line.split()[0] for line in lines[2:]] == ["one"] * 21 + ["two"] * 21 + ["three"]


@pytest.mark.parametrize("distances", [(None, None, None), (6, 10, 10)], ids=["unknown", "tied"])
def test_a_family_without_distinct_distances_is_ordered_by_qubits(distances):
    known = dict(zip((9, 17, 25), distances, strict=True))
    rows = [
        replace(row, code="a/b/c", distance=known[row.distance], qubits=row.distance**2)
        for row in sampled_rows()
    ]
    results = cd.fit(rows)
    (fit,) = results.fits
    assert (fit.size, fit.extrapolated, results.suppression) == ("n", None, ())
    assert abs(fit.threshold - THRESHOLD) < 3 * fit.stderr
    assert "n = 81, 289, 625" in str(results)
    assert cd.plot(results).axes[0].get_legend().get_texts()[0].get_text() == "$n$ = 81"


def test_information_is_fitted_per_logical_qubit_where_k_grows():
    rows = [
        replace(
            row, value=k * row.value, stderr=k * row.stderr, logical_qubits=k, observables=2 * k
        )
        for row in sampled_rows(quantity="mutual_information_bits")
        if (k := row.distance)
    ]
    results = cd.fit(rows)
    assert results.fits[0].threshold == pytest.approx(cd.fit(sampled_rows()).fits[0].threshold)
    assert "I′/k" in str(results)


def test_students_are_not_left_out_unsaid():
    students = sampled_rows(student_noise="other")
    assert "21 rows of students are left out" in cd.fit(sampled_rows() + students).notes[0]
    assert cd.fit(sampled_rows() + students, where="student_noise!=").rows == tuple(students)


def test_listed_codes_are_told_apart_in_notes_and_drawn_by_their_failure_rates():
    iceberg = lattices.CSSCode([[1] * 4], [[1] * 4], name="iceberg", distance=2)
    codes = [iceberg, lattices.steane()]
    results = cd.threshold(codes, cd.BitFlip, p=[0.05, 0.1], exact=True, workers=1)
    assert any(note.startswith("No mwpm for iceberg/steane n=7:") for note in results.notes)
    figure = cd.plot(Results(results.rows))
    assert {axes.get_ylabel() for axes in figure.axes} == {"failure rate"}


def test_the_figure_of_a_stored_budget_says_that_it_lacks_the_shares():
    ml = Row(quantity="ml", value=0.1, stderr=0.01)
    share = replace(ml, quantity="share of gate CX", kind="measure")
    texts = [text.get_text() for text in cd.plot(Results((ml, share))).texts]
    assert any("shares of an error budget" in text for text in texts)


def test_the_interval_of_a_crossing_holds_no_negative_rate():
    codes, p = (
        [lattices.leung(), lattices.steane(), lattices.shor()],
        [0.05, 0.1, 0.15, 0.2, 0.25, 0.3],
    )
    results = cd.threshold(codes, cd.BitFlip, p=p, exact=True, decoders=["ml"], workers=1)
    assert results.fit("mutual_trace_distance").low == 0
