"""The error per round from several experiments, and the distance that reaches a target."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import css_decoders as cd
from css_decoders.analysis.decay import decay_curves
from css_decoders.results.rows import RARE, Row
from css_decoders.results.tally import binomial_interval

ROUNDS = range(3, 26, 2)


def experiments(rng, epsilon, *, shots=5000, observables=1, rounds=ROUNDS, **fields):
    """Return counts of observables that each flip at epsilon a round, and at 1% besides."""
    rows = []
    for r in rounds:
        flip = (1 - 0.98 ** min(1, 100 * epsilon) * (1 - 2 * epsilon) ** r) / 2
        failures = int(rng.binomial(shots, 1 - (1 - flip) ** observables))
        rate, (low, high) = failures / shots, binomial_interval(failures, shots)
        counts = {"shots": shots, "failures": failures, "low": low, "high": high}
        rows.append(
            Row(
                **{"quantity": "ml", "rounds": r, "noisy_observables": observables} | fields,
                **counts,
                value=rate,
                stderr=math.sqrt(rate * (1 - rate) / shots),
                flags=(RARE,) * (failures < 10),
            )
        )
    return rows


@pytest.mark.parametrize(
    ("epsilon", "observables"),
    [(0.03, 1), (0.15, 1), (2e-4, 1), (0.02, 3)],
    ids=["a device", "saturating", "few failures", "three observables"],
)
def test_the_interval_covers_the_true_error_per_round(epsilon, observables):
    rng, truth, covered = np.random.default_rng(0), 1 - (1 - epsilon) ** observables, 0
    for _ in range(200):
        (curve,) = decay_curves(experiments(rng, epsilon, observables=observables))
        covered += curve.decay.low < truth < curve.decay.high
    # 95% of 200 is 190 ± 3, and widening by χ² adds two or three.
    assert 182 <= covered <= 198


def test_exact_rates_give_epsilon_and_the_amplitude():
    rates = {r: (1 - 0.9 * 0.96**r) / 2 for r in (1, 4, 9)}
    rows = [
        Row(quantity="ml", rounds=r, value=v, stderr=0, estimator="exact") for r, v in rates.items()
    ]
    (decay,) = cd.fit(rows).decays
    assert (decay.per_round, decay.amplitude) == pytest.approx((0.02, 0.9))


def test_distances_give_lambda_a_target_and_a_figure():
    rng = np.random.default_rng(1)
    rows = [
        row
        for d in (3, 5, 7)
        for row in experiments(
            rng, 0.24 * 4 ** (-d / 2), shots=10**5, distance=d, qubits=2 * d * d - 1
        )
    ]
    results = cd.fit(rows, target=1e-9)
    found = results.suppression[0]
    assert (found.series, found.per_round) == ("fitted ε", True)
    assert abs(found.factor - 4) < 3 * found.stderr < 0.1
    (needed,) = results.required_distances
    assert (needed.distance, needed.qubits) == (29, 2 * 29**2 - 1)
    assert str(results).startswith("Error per round ε")
    decay, against_distance = cd.plot(results).axes
    assert decay.get_legend().get_texts()[0].get_text().startswith("$d$ = 3: ε = 0.0")
    assert "Λ = " in against_distance.get_legend().get_texts()[0].get_text()


def test_files_that_are_named_for_their_sizes_are_one_experiment():
    rng = np.random.default_rng(0)
    rows = [
        replace(row, code=f"{basis}_d{d}_r{row.rounds:02}.dem")
        for basis in "XZ"
        for d in (3, 5)
        for row in experiments(rng, 0.06 / d, distance=d)
    ]
    results = cd.fit(rows)
    assert [len(decay.rounds) for decay in results.decays] == [len(ROUNDS)] * 4
    assert results.suppression[0].series == "X_d*_r*.dem, fitted ε"


def test_what_gives_no_epsilon_says_why():
    def note(rows):
        (decay,) = cd.fit(rows).decays
        assert decay.per_round is None
        return decay.note

    rng = np.random.default_rng(2)
    rows = experiments(rng, 0.01, experiment="a")
    assert "needs failures" in note(experiments(rng, 0))
    assert "does not grow" in note([replace(row, rounds=28 - row.rounds) for row in rows])
    assert "different experiments" in note([*rows, replace(rows[0], experiment="b")])


def by_distance(rates, error=0.02, **fields):
    return [
        Row(quantity="ml", p=0.001, distance=d, value=v, stderr=error * v, **fields)
        for d, v in rates.items()
    ]


def test_the_interval_of_the_distance_covers_the_true_one():
    rng, covered = np.random.default_rng(3), 0
    for _ in range(100):
        rates = {d: 0.1 * 2 ** (-d / 2) * math.exp(rng.normal(0, 0.1)) for d in (3, 5, 7, 9)}
        (found,) = cd.fit(by_distance(rates, 0.1), target=1e-12).required_distances
        # 0.1 · 2^(−d/2) reaches the target at d = 73.08.
        covered += (found.distance_low or 99) <= 75 <= found.distance_high
    assert covered >= 92


@pytest.mark.parametrize("p", [0.001, 0.01, 0.05, 0.1])
@pytest.mark.parametrize("distances", [(3, 5, 7), (5, 9, 13, 17)])
def test_the_interval_holds_the_distance_of_a_repetition_code_whose_lambda_drifts(p, distances):
    rates = {d: float(binom.sf(d // 2, d, p)) for d in range(3, 301, 2)}
    truth = min(d for d, rate in rates.items() if rate <= 1e-15)
    rows = by_distance({d: rates[d] for d in distances}, error=0.002)
    (found,) = cd.fit(rows, target=1e-15).required_distances
    assert found.distance_low <= truth <= found.distance_high


@pytest.mark.parametrize(
    ("rates", "reason"),
    [
        ({3: 0.01, 5: 0.012, 7: 0.015}, "Λ is not above 1"),
        ({3: 0.1, 5: 0.01, 7: 0.005}, "no straight line"),
        ({3: 0.1, 5: 0.01}, "three distances"),
    ],
)
def test_a_target_is_refused_where_the_law_does_not_hold(rates, reason):
    results = cd.fit(by_distance(rates), target=1e-12)
    assert results.required_distances[0].distance is None
    assert reason in " ".join(str(results).split())


def test_a_small_code_off_the_line_is_left_out_and_unrelated_codes_give_no_qubits():
    rows = by_distance({4: 0.5, 6: 1e-3, 10: 1e-5, 12: 1e-6})
    rows = [replace(row, qubits=n) for row, n in zip(rows, (None, 72, 90, 144), strict=True)]
    results = cd.fit(rows, target=2e-12)
    (found,) = results.required_distances
    assert (found.distances, found.distance, found.qubits) == ((6, 10, 12), 24, None)
    assert "Extrapolated distance for 2e-12 per shot" in str(results)
    with pytest.raises(ValueError, match="target is 12"):
        cd.fit(rows, target=12)


def test_there_is_no_distance_where_only_the_rate_per_round_falls():
    rows = [
        Row(quantity="ml", p=0.11, distance=d, rounds=d, value=rate, stderr=1e-4)
        for d, rate in ((3, 0.2), (5, 0.24), (7, 0.26))
    ]
    results = cd.fit(rows, target=1e-9)
    (found,), (factor,) = results.required_distances, results.suppression
    assert found.distance is None
    assert "above threshold" in found.note
    assert "above threshold" in factor.note


@pytest.mark.parametrize(
    ("rounds", "least"),
    [((1, 2, 3, 5, 9), 3), ((3, 5, 7, 9), 5), ((10, 20, 30), 20), ((1, 2, 3), 2)],
)
def test_the_advice_on_a_poor_fit_leaves_out_some_rows_and_keeps_a_fit(rounds, least):
    rows = experiments(np.random.default_rng(0), 0.01, shots=10**6, rounds=rounds)
    rows[0] = replace(rows[0], failures=rows[0].failures // 2, value=rows[0].value / 2)
    assert f"try --where 'r>={least}'" in cd.fit(rows).decays[0].note
    (decay,) = cd.fit(rows, where=f"r>={least}").decays
    assert decay.per_round == pytest.approx(0.01, rel=0.1)
