import numpy as np
import pytest
from support.synthetic import THRESHOLD, counted, failure_rate

import css_decoders as cd
from css_decoders.analysis.scaling.crossing_fit import best_fit, first_crossing
from css_decoders.analysis.scaling.curves import Curves
from css_decoders.analysis.scaling.extrapolation import SmoothCurves, drift, extrapolate
from css_decoders.results.rows import Row

RATES = np.linspace(0.085, 0.135, 7)


def points(rng, distances, correction, shots=100_000):
    return [
        (d, p, *counted(rng, failure_rate(d, p) * (1 + correction(d)), shots))
        for d in distances
        for p in RATES
    ]


def smoothed(table):
    curves = Curves.of(table)
    return SmoothCurves.near(best_fit(curves, first_crossing(curves))[0], curves)


def fitted(distances, correction, **options):
    table = points(np.random.default_rng(0), distances, correction, **options)
    rows = [Row(quantity="ml", distance=d, p=p, value=v, stderr=e) for d, p, v, e in table]
    return cd.fit(rows)


@pytest.mark.parametrize(
    ("distances", "correction"),
    [
        pytest.param((9, 13, 17, 25), lambda d: 0, id="none"),
        pytest.param((5, 9, 13, 17), lambda d: 0.5 / d, id="1/d"),
        pytest.param((3, 5, 7), lambda d: -1.2 / d**2, id="1/d²"),
        pytest.param((5, 9, 13), lambda d: -0.4 * np.exp(-d / 4), id="exponential"),
    ],
)
def test_the_interval_covers_the_threshold_whatever_the_correction(distances, correction):
    rng = np.random.default_rng(1)
    limits = [extrapolate(smoothed(points(rng, distances, correction))) for _ in range(10)]
    # Of 10 honest intervals, fewer than 8 cover with probability 0.012.
    assert sum(limit.low < THRESHOLD < limit.high for limit in limits) >= 8
    assert np.median([limit.high - limit.low for limit in limits]) < 0.05 / distances[0]


def test_a_drifting_crossing_is_said_to_drift_and_the_threshold_leads():
    results = fitted((3, 5, 7), lambda d: -1.2 / d**2, shots=10**6)
    (fit,) = results.fits
    assert fit.threshold < fit.extrapolated_low < THRESHOLD < fit.extrapolated_high
    assert fit.drifts
    assert fit.drift > 0
    assert "drifts with distance" in fit.note
    header = results.fits_table().splitlines()[1].split()
    assert header.index("threshold") < header.index("crossing")
    assert cd.plot(results).axes[0].texts[0].get_text().startswith("threshold")


def test_the_error_of_the_drift_is_its_spread():
    rng = np.random.default_rng(2)
    drifts = [drift(smoothed(points(rng, (5, 9, 13), lambda d: 0))) for _ in range(60)]
    scores = [(each.last - each.first) / each.stderr for each in drifts]
    # The root mean square of 60 scores is 1 ± 0.09.
    assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_two_distances_give_a_crossing_but_no_threshold():
    (fit,) = fitted((9, 25), lambda d: 0).fits
    assert fit.threshold == pytest.approx(THRESHOLD, abs=0.001)
    assert (fit.extrapolated, fit.extrapolated_low, fit.extrapolated_high) == (None, None, None)
    assert "needs three distances" in fit.note


def test_a_small_code_that_breaks_the_law_is_left_out():
    (fit,) = fitted((7, 9, 13, 17, 25), lambda d: 0.1 * (d == 9) - 0.1 * (d == 7)).fits
    assert fit.extrapolated_low < THRESHOLD < fit.extrapolated_high
    assert "uses d ≥" in fit.note


def test_sizes_too_small_to_bound_the_threshold_give_none():
    (fit,) = fitted((1, 2, 3), lambda d: 0).fits
    assert fit.threshold is not None
    assert fit.extrapolated is None
    assert "do not bound it" in fit.note
