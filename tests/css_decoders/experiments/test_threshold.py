import math

import pytest

import css_decoders as cd
import lattices

CODES = [lattices.planar(d) for d in (5, 9)]


@pytest.fixture(scope="module")
def results():
    rates = [0.09, 0.1, 0.11, 0.12, 0.13]
    return cd.threshold(CODES, cd.BitFlip, p=rates, shots=8000, workers=1)


def test_the_optimal_rules_share_a_threshold_above_that_of_matching(results):
    matching = results.fit("mwpm")
    optimal = [fit for fit in results.fits if fit is not matching]
    assert len(optimal) == 5
    # Three standard errors, and 0.002 for sizes this small.
    assert all(abs(fit.threshold - 0.10922) < 3 * fit.stderr + 0.002 < 0.005 for fit in optimal)
    assert all(matching.threshold < fit.threshold for fit in optimal)


def test_the_fidelities_lie_within_their_bounds(results):
    assert len(results.bounds) == 10
    for point in results.bounds:
        failure = results.row("ml", distance=point.distance, p=point.p).value
        assert point.ml == pytest.approx(math.sqrt(1 - failure))
        for lower, upper in (point.from_trace_distance, point.from_information):
            assert lower < point.sw < point.ml < upper
        assert point.from_petz[0] < point.ml < point.from_petz[1]
        assert point.average == point.worst_case[1] == pytest.approx(math.sqrt(1 - failure * 2 / 3))


def test_an_undone_rotation_tolerates_a_wider_spread_than_a_twirled_one():
    def noise(spread):
        return cd.Rotation.gaussian(0.2, spread)

    results = cd.threshold(CODES, noise, decoders=["ml"], shots=4000, workers=1)
    # Where (1 - e^(-2σ²))/2 and (1 - e^(-2σ²) cos 0.4)/2 reach 0.10922.
    for variant, expected in [("undone", 0.351), ("twirled", 0.2866)]:
        fit = results.fit("ml", variant=variant)
        assert abs(fit.threshold - expected) < 3 * fit.stderr + 0.003 < 0.012


@pytest.mark.parametrize("names", [(None, None), ("small", "large")])
def test_codes_form_one_series_whatever_their_names(names):
    codes = [
        lattices.CSSCode(code.hx, code.hz, distance=code.distance, name=name)
        for code, name in zip(CODES, names, strict=True)
    ]
    results = cd.threshold(codes, cd.BitFlip, p=0.1, decoders=["mwpm"], shots=10, workers=1)
    assert len(results.fits) == 1


@pytest.mark.parametrize(
    ("codes", "noise", "p", "error", "message"),
    [
        (CODES[0], cd.BitFlip, None, ValueError, "two or more"),
        (CODES * 2, cd.BitFlip, None, ValueError, "different distances"),
        (CODES, cd.BitFlip(0.1), None, TypeError, "function of the rate"),
        (CODES, cd.BitFlip, [], ValueError, "empty"),
        (CODES, cd.BitFlip, [0.1, 1.5], ValueError, "1.5"),
    ],
)
def test_bad_input_is_refused_before_a_store_is_made(tmp_path, codes, noise, p, error, message):
    with pytest.raises(error, match=message):
        cd.threshold(codes, noise, p=p, store=tmp_path / "run.db")
    assert not list(tmp_path.iterdir())
