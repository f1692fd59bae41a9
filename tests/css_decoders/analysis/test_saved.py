from dataclasses import replace

import pytest
from support.synthetic import THRESHOLD, sampled_rows

import css_decoders as cd
from css_decoders.analysis.selection import select
from css_decoders.results.rows import DISAGREES, RARE

TWO_BASES = [
    *sampled_rows(code="mine", metadata={"basis": "X", "rounds": 1}),
    *sampled_rows(code="mine", threshold=0.12, metadata={"basis": "Z", "rounds": 1}),
]


def test_series_that_differ_in_metadata_are_fitted_apart():
    results = cd.fit(TWO_BASES)
    for basis, threshold in [("X", THRESHOLD), ("Z", 0.12)]:
        fit = results.fit("mine", metadata={"basis": basis})
        assert abs(fit.threshold - threshold) < 3 * fit.stderr < 0.001
        assert (fit.high - fit.low) / fit.stderr == pytest.approx(3.92, abs=0.001)
    assert "basis=Z, mine" in str(results)
    with pytest.raises(LookupError, match="2 fits match"):
        results.fit("mine")


def test_metadata_that_follows_the_distance_does_not_split_a_series():
    rows = [replace(row, metadata={"qubits": row.distance**2}) for row in sampled_rows()]
    assert len(cd.fit(rows).fits) == 1


def test_rows_that_cannot_be_told_apart_give_no_number():
    rows = [replace(r, metadata={"rounds": k * r.distance}) for r in sampled_rows() for k in (1, 4)]
    (fit,) = cd.fit(rows).fits
    assert fit.threshold is None
    assert "differ in rounds" in fit.note


def test_a_repeated_row_is_not_counted_twice():
    assert cd.fit(sampled_rows() * 2).fits == cd.fit(sampled_rows()).fits


@pytest.mark.parametrize("flag", [RARE, DISAGREES])
def test_an_untrusted_row_does_not_pull_the_fit(flag):
    rows = sampled_rows()
    spoiled = replace(rows[3], value=1e-6, stderr=1e-9, high=1e-4, flags=(flag,))
    (fit,) = cd.fit([*rows[:3], spoiled, *rows[4:]]).fits
    assert abs(fit.threshold - THRESHOLD) < 3 * fit.stderr < 0.001


def test_rectangles_of_several_sizes_are_one_series():
    rows = [
        replace(row, code=f"planar-{row.distance}x{row.distance + 2}") for row in sampled_rows()
    ]
    assert [fit.code for fit in cd.fit(rows).fits] == ["planar"]


def test_students_are_left_out_unless_asked_for():
    rows = [*sampled_rows(), *sampled_rows(student_noise="bitflip", student_p=0.2)]
    assert [fit.student_p for fit in cd.fit(rows).fits] == [None]
    assert [fit.student_p for fit in cd.fit(rows, where="student_p=0.2").fits] == [0.2]


def test_other_keys_can_hold_the_axes():
    rows = [
        replace(row, p=None, distance=None, metadata={"L": row.distance, "rate": row.p})
        for row in sampled_rows()
    ]
    with pytest.raises(ValueError, match="--distance-key"):
        cd.fit(rows)
    with pytest.raises(ValueError, match="whole number"):
        cd.fit(rows, distance_key="rate")
    assert cd.fit(rows, p_key="rate", distance_key="L").fits == cd.fit(sampled_rows()).fits


@pytest.mark.parametrize(
    ("conditions", "count"),
    [
        (["basis=X"], 21),
        (["basis = X, Z", "d>=17"], 28),
        (["basis!=X", "distance<17", "p<=0.1"], 2),
        (["c==mine", "decoder=mine", "rounds=1.0", "approximate=false"], 42),
    ],
)
def test_conditions_select_rows(conditions, count):
    assert len(select(TWO_BASES, conditions)) == count


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("basis", "Cannot read"),
        ("d>seven", "Cannot read"),
        ("print(1)=1", "no.* key.*basis, rounds"),
        ("basis=Y", "values of basis are X, Z"),
    ],
)
def test_a_bad_condition_is_explained(condition, message):
    with pytest.raises(ValueError, match=f"(?i){message}"):
        select(TWO_BASES, [condition])


def test_sinter_tasks_that_differ_only_in_their_id_are_not_fitted_as_one(tmp_path):
    lines = ["shots,errors,discards,seconds,decoder,strong_id,json_metadata"]
    for basis, crossing in (("X", 0.1), ("Z", 0.104)):
        for d in (3, 5, 7):
            for p in (0.09, 0.095, 0.1, 0.105, 0.11):
                errors = round(1e5 * (0.1 + (p - crossing) * d**0.7))
                metadata = f'"{{""d"":{d},""p"":{p}}}"'
                lines.append(f"100000,{errors},0,1.0,mine,{basis}{d}{p},{metadata}")
    (tmp_path / "stats.csv").write_text("\n".join(lines))
    (fit,) = cd.fit(tmp_path / "stats.csv").fits
    assert fit.threshold is None
    assert "cannot be grouped" in fit.note
