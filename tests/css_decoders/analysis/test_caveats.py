"""What is doubtful in the rows stays so in all that is made from them."""

from dataclasses import replace

import pytest
from support.synthetic import THRESHOLD, sampled_rows

import css_decoders as cd
from css_decoders.analysis.phases.boundary import place
from css_decoders.analysis.phases.cuts import Cut
from css_decoders.analysis.phases.proposition import check_proposition
from css_decoders.analysis.phases.results import PhaseDiagram
from css_decoders.results.rows import INFORMATION, RARE, TRACE_DISTANCE, UNMIXED

STARVED = {"approximate": True, "engine": "mps", "convergence": 0.25, "unconverged": 40_000}
SAID = "approximate, convergence 0.25, 40% unconverged"


def said_in(axes):
    return " ".join(" ".join(text.get_text() for text in axes.texts).split())


@pytest.fixture(scope="module")
def results():
    quantities = ("ml", TRACE_DISTANCE, INFORMATION)
    return cd.fit(r for q in quantities for r in sampled_rows(quantity=q, observables=2, **STARVED))


def test_every_table_and_section_says_so(results):
    tables = [table for table in results.table().split("\n\n") if "remarks" in table]
    assert [SAID in table for table in tables] == [True] * 4
    for section in ("fits", "bounds", "suppression"):
        for record in results.sections()[section]:
            assert (record["approximate"], record["convergence"]) == (True, 0.25)
            assert record["unconverged"] / record["shots"] == 0.4


@pytest.mark.parametrize("figure", ["summary", "comparison", "suppression"])
def test_every_panel_says_so(results, figure):
    assert all(SAID in said_in(axes) for axes in cd.plot(results, figure=figure).axes)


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
    assert SAID in diagram.table()
    assert diagram.sections()["proposition"]["approximate"]
    assert SAID in said_in(cd.plot(diagram, figure="rates").axes[0])


def test_flagged_rows_show_no_number_and_pull_no_fit():
    rows = sampled_rows()
    rows[3] = replace(rows[3], value=0.1234, stderr=1e-4, flags=(UNMIXED,))
    rows[0] = replace(rows[0], value=7e-29, stderr=7e-29, low=0, high=3.7e-5, flags=(RARE,))
    results = cd.fit(rows)
    (fit,) = results.fits
    assert abs(fit.threshold - THRESHOLD) < 3 * fit.stderr < 0.001
    assert "flagged rare or unmixed are left out" in fit.note
    assert "< 3.7e-05" in results.table()
    assert "e-29" not in results.table()
    assert "0.1234" not in results.table()
