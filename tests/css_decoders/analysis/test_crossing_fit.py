from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from support.synthetic import NU, THRESHOLD, failure_rate, sampled_curves

from css_decoders.analysis.scaling.ansatz import Ansatz, NoThresholdError
from css_decoders.analysis.scaling.crossing_fit import first_crossing, fit_crossing
from css_decoders.analysis.scaling.curves import Curves, find_crossings

NARROW = np.linspace(0.1, 0.118, 7)


def fit(curves):
    return fit_crossing(curves, first_crossing(curves))


def curves_of(function, distances, rates, error=1e-4):
    return Curves.of([(d, p, function(d, p), error) for d in distances for p in rates])


def test_the_95_percent_interval_covers_the_truth():
    rng = np.random.default_rng(0)
    fits = [fit(sampled_curves(rng, (9, 13, 17, 25), NARROW, 40_000)) for _ in range(120)]
    scores = np.array([(each.threshold - THRESHOLD) / each.stderr for each in fits])
    # Of 120 honest intervals, fewer than 106 cover with probability 0.002.
    assert (np.abs(scores) < 1.96).sum() >= 106
    # Nor may they be needlessly wide: the spread of 120 scores is 1 ± 0.07.
    assert scores.std() > 0.75


@pytest.mark.parametrize(
    ("distances", "rates", "shape"),
    [
        pytest.param((9, 25), np.linspace(0.09, 0.13, 5), {}, id="two distances"),
        pytest.param((9, 17, 25), np.linspace(0, 0.5, 51), {}, id="zeros and a plateau"),
        pytest.param((9, 17, 25), np.linspace(0.05, 0.2, 16), {"sign": -1}, id="falling"),
    ],
)
def test_awkward_grids_give_the_threshold(distances, rates, shape):
    result = fit(sampled_curves(np.random.default_rng(1), distances, rates, 40_000, **shape))
    assert abs(result.threshold - THRESHOLD) < 3 * result.stderr < 0.002
    assert abs(result.ansatz.nu - NU) < 3 * result.nu_stderr


def test_a_coarse_grid_widens_the_error():
    result = fit(curves_of(failure_rate, (5, 9, 13), [0.05, 0.1, 0.15, 0.2]))
    assert result.coarse
    assert abs(result.threshold - THRESHOLD) < 2 * result.stderr


def test_exact_values_can_be_fitted():
    result = fit(curves_of(failure_rate, (9, 17, 25), NARROW, error=0))
    assert result.threshold == pytest.approx(THRESHOLD, abs=1e-6)


def test_each_distance_may_have_its_own_rates():
    points = [(d, p + d / 2e4) for d in (9, 17, 25) for p in NARROW]
    result = fit(Curves.of([(d, p, failure_rate(d, p), 1e-4) for d, p in points]))
    assert result.threshold == pytest.approx(THRESHOLD, abs=1e-5)


def test_the_shifts_reveal_a_correction_to_scaling():
    def corrected(d, p):
        return failure_rate(d, p) * (1 + 0.3 / d)

    result = fit(curves_of(corrected, (9, 13, 17, 25), NARROW))
    bias = result.threshold - THRESHOLD
    assert result.rejected
    assert 0 < -result.shifts["smallest_size"] < bias
    assert result.shifts["correction"] == pytest.approx(-bias, rel=0.2)


def test_two_distances_have_no_shift_with_size():
    shifts = fit(curves_of(failure_rate, (9, 25), NARROW)).shifts
    assert (shifts["smallest_size"], shifts["correction"]) == (None, None)


def test_shared_shots_do_not_average_out():
    curves = curves_of(failure_rate, (9, 17, 25), NARROW, error=1e-3)
    assert fit(replace(curves, shared_shots=True)).stderr > 2 * fit(curves).stderr


@pytest.mark.parametrize(
    ("low", "high", "seen"), [(0, 0.1, "better"), (0.12, 0.5, "worse"), (0.3, 0.5, "told apart")]
)
def test_curves_that_do_not_cross_give_no_number(low, high, seen):
    curves = sampled_curves(np.random.default_rng(2), (9, 17, 25), np.linspace(low, high, 9), 10**5)
    with pytest.raises(NoThresholdError, match=f"no crossing in range.*{seen}"):
        fit(curves)


def test_noise_on_the_plateau_is_not_a_crossing():
    rng, rates = np.random.default_rng(3), np.linspace(0.12, 0.5, 20)
    assert not any(find_crossings(sampled_curves(rng, (9, 25), rates, 5000)) for _ in range(200))


def test_a_crossing_between_two_rates_alone_is_bracketed_but_not_fitted():
    with pytest.raises(NoThresholdError, match=r"between 0\.1 and 0\.12, but too few"):
        fit(curves_of(failure_rate, (9, 25), [0.1, 0.12]))


def test_both_sides_of_a_reentrant_phase_are_found():
    curves = curves_of(lambda d, p: failure_rate(d, abs(p)), (9, 25), np.linspace(-0.2, 0.2, 81))
    found = [fit_crossing(curves, crossing) for crossing in find_crossings(curves)]
    assert [each.threshold for each in found] == pytest.approx([-THRESHOLD, THRESHOLD], abs=1e-4)


@pytest.mark.parametrize("point", [(9, 0.1, np.nan, 0.1), (0, 0.1, 0.1, 0.1), (9, 0.1, 0.1, -1)])
def test_a_bad_point_is_refused(point):
    with pytest.raises(ValueError, match="not a measurement"):
        Curves.of([point])


def test_refitting_many_sets_at_once_agrees_with_fitting_each():
    rng = np.random.default_rng(4)
    result = fit(sampled_curves(rng, (9, 25), NARROW, 10_000))
    ansatz, points = result.ansatz, result.points
    values = points.value + points.error * rng.normal(size=(20, len(points)))
    together = sorted(each.threshold for each in ansatz.refitted(points, values))
    apart = sorted(ansatz.fitted(replace(points, value=row)).threshold for row in values)
    assert together == pytest.approx(apart, abs=result.stderr / 20)


def test_the_derivatives_are_those_of_the_form():
    parameters = np.array([0.1, 0.7, -1, 1, 0.2, -0.1, 0.05])
    ansatz = Ansatz(0.11, 0.01, 0.5, 25, parameters, corrected=True)
    distance, p = np.array([9.0, 17, 25]), np.array([0.1, 0.11, 0.12])
    numerical = approx_fprime(parameters, lambda at: replace(ansatz, parameters=at)(distance, p))
    assert ansatz._evaluate(parameters, distance, p)[1] == pytest.approx(numerical.T, abs=1e-6)
