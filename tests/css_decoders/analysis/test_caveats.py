"""What is doubtful in the rows stays so in all that is made from them."""

from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from support.synthetic import NU, THRESHOLD, sampled_rows

import css_decoders as cd
from css_decoders.analysis.phases.boundary import Cut, place
from css_decoders.analysis.phases.proposition import check_proposition
from css_decoders.analysis.phases.results import PhaseDiagram
from css_decoders.results.results import Results
from css_decoders.results.rows import INFORMATION, RARE, TRACE_DISTANCE, UNMIXED, Row

STARVED = {"approximate": True, "engine": "mps", "convergence": 0.25, "unconverged": 40_000}
SAID = "error up to 0.25; unconverged on 840,000 of 2,100,000 shots (40%)"


def words(text):
    return " ".join(str(text).split())


def said_in(holder):
    return words(" ".join(text.get_text() for text in holder.texts))


@pytest.fixture(scope="module")
def results():
    quantities = ("ml", TRACE_DISTANCE, INFORMATION)
    return cd.fit(r for q in quantities for r in sampled_rows(quantity=q, observables=2, **STARVED))


def test_every_table_and_section_says_so(results):
    tables = [table for table in results.table(verbose=True).split("\n\n") if "   " in table]
    assert ["approximate" in table or "≈" in table for table in tables] == [True] * 4
    assert SAID in words(results)
    assert str(results).count("unconverged") == 1
    for section in ("fits", "bounds", "suppression"):
        for record in results.sections()[section]:
            assert (record["approximate"], record["convergence"]) == (True, 0.25)
            assert record["unconverged"] / record["shots"] == 0.4


@pytest.mark.parametrize("figure", ["summary", "comparison", "suppression"])
def test_every_figure_says_so(results, figure):
    assert SAID in said_in(cd.plot(results, figure=figure))


def test_the_callers_own_axes_say_so(results):
    cd.plot(results, ax=(axes := Figure().subplots()))
    assert SAID in said_in(axes)


def test_partial_results_are_marked_first_and_in_every_form():
    results = cd.fit(replace(row, partial=True) for row in sampled_rows())
    assert str(results).startswith("PARTIAL")
    assert said_in(cd.plot(results)).startswith("PARTIAL")
    assert results.rows[0].as_dict()["partial"]


def test_a_twirl_is_named_in_the_heading_and_the_figure():
    results = cd.fit(sampled_rows(noise="damping", variant="twirled"))
    one_point = Results(results.rows[:1])
    for text in (results, one_point, Results(results.rows), cd.plot(results).get_suptitle()):
        assert "Pauli twirl of damping" in str(text).splitlines()[0]


def test_a_few_failures_give_their_rate_with_its_interval():
    row = Row(quantity="ml", value=0.007, stderr=0.001, shots=1000, failures=9, flags=(RARE,))
    assert "0.009 (0.0041 to 0.017)" in str(Results((replace(row, low=0.0041, high=0.017),)))


def test_a_phase_diagram_says_so():
    rows = sampled_rows(quantity="ml", student_noise="bitflip", student_p=0.2, **STARVED)
    boundary = tuple(place(Cut("ml", "teacher", 0.2, rows), same_family=True))
    diagram = PhaseDiagram(
        tuple(rows),
        boundary=boundary,
        undetermined=(),
        proposition=check_proposition(boundary, rows),
        teacher_grid=(0.09, 0.13),
        student_grid=(0.2,),
        same_family=True,
    )
    assert SAID in words(diagram)
    assert abs(boundary[0].nu - NU) < 4 * boundary[0].nu_stderr < 0.4
    assert "ν" in diagram.table()
    assert diagram.sections()["proposition"]["approximate"]
    assert SAID in said_in(cd.plot(diagram, figure="rates"))


def test_flagged_rows_show_no_number_and_pull_no_fit():
    rows = sampled_rows()
    rows[3] = replace(rows[3], value=0.1234, stderr=1e-4, flags=(UNMIXED,))
    rows[0] = replace(rows[0], value=7e-29, stderr=7e-29, low=0, high=3.7e-5, flags=(RARE,))
    results = cd.fit(rows)
    (fit,) = results.fits
    assert abs(fit.threshold - THRESHOLD) < 3 * fit.stderr < 0.001
    assert "flagged rare or unmixed are left out" in fit.note
    table = results.table(verbose=True)
    assert "< 3.7e-05" in table
    assert "e-29" not in table
    assert "0.1234" not in table
