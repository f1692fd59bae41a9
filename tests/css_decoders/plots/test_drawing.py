from dataclasses import replace

import pytest
from support.synthetic import sampled_rows

import css_decoders as cd
from css_decoders.results.results import Results
from css_decoders.results.rows import INFORMATION, RARE, TRACE_DISTANCE

ROWS = [
    row
    for quantity in ("ml", "mwpm", TRACE_DISTANCE, INFORMATION)
    for row in sampled_rows(quantity=quantity, observables=2)
]


@pytest.fixture(scope="module")
def results():
    return cd.fit(ROWS)


@pytest.mark.parametrize(
    ("kind", "panels"), [(None, 6), ("curves", 4), ("collapse", 4), ("sandwich", 1)]
)
def test_each_figure_has_its_panels(results, kind, panels):
    assert len(cd.plot(results, figure=kind).axes) == panels


def test_the_threshold_is_marked(results):
    lines = cd.plot(results).axes[0].lines
    assert [results.fit("ml").threshold] * 2 in [list(line.get_xdata()) for line in lines]


def test_without_a_threshold_there_is_no_collapse():
    results = cd.fit(sampled_rows(threshold=0.2))
    (axes,) = cd.plot(results).axes
    assert "no threshold" in [text.get_text() for text in axes.texts]
    with pytest.raises(ValueError, match="needs curves that cross"):
        cd.plot(results, figure="collapse")


def test_a_comparison_draws_bars_or_whatever_is_swept():
    def labels(rows):
        return [axes.get_xlabel() for axes in cd.plot(Results(tuple(rows))).axes]

    one_rate = [row for row in ROWS if row.p == ROWS[0].p]
    one_point = [row for row in one_rate if row.distance == 9]
    students = [replace(one_point[0], student_noise="x", student_p=p) for p in (0.1, 0.2)]
    assert labels(ROWS) == ["$p$"] * 3
    assert labels(one_rate) == ["distance $d$"]
    assert labels(one_point + students) == ["assumed $p$"]
    assert "failure rate" in labels(one_point)[0]


def test_a_rate_that_was_never_seen_is_drawn_as_an_upper_limit():
    seen = [row for row in ROWS if row.quantity == "ml" and row.distance == 9]
    unseen = replace(seen[0], p=0.001, value=1e-59, failures=0, high=3.7e-5, flags=(RARE,))
    (axes,) = cd.plot(Results((unseen, *seen))).axes
    (curve,) = (line for line in axes.lines if line.get_label() == "ML")
    assert list(curve.get_xdata()) == sorted(row.p for row in seen)
    assert [[0.001, 3.7e-5]] in [line.get_xydata().tolist() for line in axes.lines]
    assert 1e-6 < axes.get_ylim()[0] < 3.7e-5


def test_a_decoder_looks_the_same_whatever_is_beside_it():
    def colors(rows):
        lines = cd.plot(Results(tuple(rows))).axes[0].lines
        return {line.get_label(): line.get_color() for line in lines}

    together, alone = colors(ROWS), colors(row for row in ROWS if row.quantity == "mwpm")
    assert together["MWPM"] == alone["MWPM"] != together["ML"]


def test_a_figure_of_another_command_is_refused(results):
    with pytest.raises(ValueError, match="Choose from summary"):
        cd.plot(results, figure="ising")
