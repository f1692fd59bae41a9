from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from support.synthetic import sampled_rows

import css_decoders as cd
import lattices
from css_decoders.results.results import Results
from css_decoders.results.rows import INFORMATION, RARE, TRACE_DISTANCE, UNMIXED, Row

ROWS = [
    row
    for quantity in ("ml", "mwpm", TRACE_DISTANCE, INFORMATION)
    for row in sampled_rows(quantity=quantity, observables=2)
]


@pytest.fixture(scope="module")
def results():
    return cd.fit(ROWS)


@pytest.mark.parametrize(
    ("kind", "panels"), [(None, 3), ("curves", 4), ("collapse", 4), ("sandwich", 1)]
)
def test_each_figure_has_its_panels(results, kind, panels):
    assert len(cd.plot(results, figure=kind).axes) == panels


def test_the_first_panel_overlays_ml_and_matching_with_their_thresholds(results):
    first = cd.plot(results).axes[0]
    for name in ("ml", "mwpm"):
        assert [results.fit(name).extrapolated] * 2 in [list(x.get_xdata()) for x in first.lines]
    assert (
        sum(len(line.get_xdata()) == 7 and line.get_linestyle() != "None" for line in first.lines)
        == 6
    )


@pytest.mark.parametrize(("threshold", "advice"), [(0.14, "above 0.13"), (0.085, "below 0.09")])
def test_a_grid_that_missed_the_crossing_says_which_way_to_move(threshold, advice):
    results = cd.fit(sampled_rows(threshold=threshold))
    (axes,) = cd.plot(results).axes
    said = " ".join(" ".join(text.get_text() for text in axes.texts).split())
    assert f"try rates {advice}" in said
    assert "no threshold" not in said
    with pytest.raises(ValueError, match="needs curves that cross"):
        cd.plot(results, figure="collapse")


def test_two_distances_draw_the_intervals_of_their_crossings():
    results = cd.fit([row for row in ROWS if row.distance != 17])
    drawn = [list(line.get_xdata()) for line in cd.plot(results).axes[-1].lines]
    assert all([fit.low, fit.high] in drawn for fit in results.fits)


@pytest.mark.parametrize("kind", [Results, cd.fit])
def test_a_code_without_a_distance_is_drawn_and_what_is_not_is_named(kind):
    known = [row for row in ROWS if row.quantity == "ml"]
    unknown = [replace(row, code="mine.mtx", distance=None) for row in known[:7]]
    model = replace(unknown[0], code="mine.dem", p=None)
    figure = cd.plot(kind((*known, *unknown, model)), figure="curves")
    values = [row.value for row in unknown]
    assert values in [list(line.get_ydata()) for line in figure.axes[1].lines]
    assert "not drawn (no p): mine.dem, ml" in [text.get_text() for text in figure.texts]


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


def curve(axes, label):
    (found,) = (line for line in axes.lines if line.get_label() == label)
    return found


def far_below(**fields):
    points = [(d, p, (9 * p) ** (d / 2) / 10) for d in (9, 25) for p in (0.001, 0.01, 0.03)]
    return [
        Row(quantity="ml", distance=d, p=p, value=rate, stderr=rate / 10, **fields)
        for d, p, rate in points
    ]


def test_no_two_decoders_look_alike():
    results = cd.fit([*ROWS, *sampled_rows(quantity="petz", observables=2)])
    (sandwich,), estimates = cd.plot(results, figure="sandwich").axes, cd.plot(results).axes[-1]
    marks = {line.get_ydata()[0]: line for line in estimates.lines if line.get_marker() != "|"}
    names = [label.get_text() for label in estimates.get_yticklabels()]
    petz, matching = (marks[names.index(name)].get_color() for name in ("Petz", "MWPM"))
    assert curve(sandwich, "Petz").get_color() == petz != matching


def test_rates_far_below_threshold_are_drawn_log_log_for_each_distance():
    rows = far_below(sampling="rare")
    rows[4] = replace(rows[4], flags=(UNMIXED,))
    (axes,) = cd.plot(Results(tuple(rows))).axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert axes.get_ylim()[0] < rows[3].value < 1e-26
    assert list(curve(axes, "$d$ = 25").get_xdata()) == [0.001, 0.03]
    assert "unmixed" in axes.texts[0].get_text()


def test_one_axes_takes_every_curve_of_a_comparison():
    axes = Figure().subplots()
    cd.plot(Results(tuple(ROWS)), ax=axes)
    drawn = {tuple(line.get_ydata()) for line in axes.lines}
    assert all(tuple(r.value for r in ROWS[7 * k : 7 * k + 7]) in drawn for k in range(6))
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert legend == ["d = 9", "d = 17", "d = 25", "ML", "MWPM"]


def test_no_bar_reaches_below_zero_and_a_rare_value_is_never_a_point():
    rows = [
        Row(quantity="ml", p=0.1, value=0.01, stderr=0.02),
        Row(quantity="ml", p=0.05, value=0.002, stderr=0.002, high=0.009, flags=(RARE,)),
        Row(quantity="ml", p=0.2, value=0.02, stderr=0.001),
    ]
    (axes,) = cd.plot(Results(tuple(rows))).axes
    heights = [y for line in axes.lines for y in line.get_ydata()]
    assert (axes.get_yscale(), min(heights)) == ("linear", 0)
    assert 0.009 in heights
    assert 0.002 not in heights
    (bars,) = cd.plot(Results((rows[1],))).axes
    assert [text.get_text() for text in bars.texts] == ["< 0.009 rare"]


def test_the_variants_share_a_panel():
    rows = [
        row
        for variant in ("undone", "twirled", "measured")
        for quantity in ("ml", "twirled-ml")[: 1 + (variant == "measured")]
        for row in sampled_rows((9,), variant=variant, quantity=quantity)
    ]
    (axes,) = cd.plot(Results(tuple(rows))).axes
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert legend == ["undone", "twirled", "measured", "ML", "twirled ML"]


def test_post_selection_is_drawn_against_the_share_discarded():
    whole = Row(quantity="ml", distance=5, p=0.01, value=0.02, stderr=1e-4)
    kept = [
        replace(whole, kind="post-selected", min_gap=gap, discarded=gap / 10, value=0.01 / gap)
        for gap in (1, 2)
    ]
    results = Results((whole, *kept))
    (axes,) = cd.plot(results).axes
    points = curve(axes, "ML, $d$ = 5, $p$ = 0.01").get_xydata().tolist()
    assert points == [[0, 0.02], [0.1, 0.01], [0.2, 0.005]]
    assert (results.row("ml"), results.row("ml", min_gap=2)) == (whole, kept[1])


@pytest.mark.parametrize("figure", ["summary", "comparison", "variants", "post-selection"])
def test_no_name_is_read_as_a_formula(figure):
    odd = r"_$\nonsense{$"
    shared = {"code": odd, "noise": odd, "quantity": odd, "observables": 2}
    rows = [
        row
        for variant in (odd, odd + "2")[: 1 if figure == "summary" else 2]
        for row in sampled_rows((9, 17), variant=variant, metadata={odd: odd}, **shared)
    ]
    rows.append(replace(rows[0], kind="post-selected", min_gap=1, discarded=0.1))
    results = replace(cd.fit(rows), parameter=odd)
    drawn = cd.plot(results, figure=figure)
    drawn.set_layout_engine("none")
    assert drawn._repr_png_().startswith(b"\x89PNG")


def test_reports_of_recover_are_drawn_as_bars_or_log_log():
    def report(rate):
        return cd.recover(lattices.leung(), cd.AmplitudeDamping(rate), recoveries=["petz", "sw"])

    reports = {rate: report(rate) for rate in (0.02, 0.1, 0.3)}
    (bars,) = cd.plot(reports[0.1]).axes
    rates = [result.failure_rate for result in reports[0.1].recoveries.values()]
    assert [bar.get_width() for bar in bars.patches] == rates
    (axes,) = cd.plot(reports).axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert curve(axes, "Petz").get_ydata()[1] == rates[0]
