from dataclasses import replace

import numpy as np
import pytest
from support.synthetic import counted, sampled_rows

import css_decoders as cd
from css_decoders.analysis.comparison import Comparison
from css_decoders.results.results import Results
from css_decoders.results.rows import RARE, Row


def rows_of(rates, *, relative_error=0.01):
    return [
        Row(quantity="ml", p=0.001, distance=d, value=rate, stderr=relative_error * rate)
        for d, rate in rates.items()
    ]


def compared(rows):
    return Comparison.of(Results(tuple(rows)))


def test_two_distances_give_the_ratio_of_their_rates():
    results = compared(rows_of({3: 0.01, 5: 0.0025}))
    (found,) = results.suppression
    assert (found.factor, found.stderr) == pytest.approx((4, 4 * 0.01 * 2**0.5))
    assert "4.000 ± 0.057" in str(results)
    assert results.sections()["suppression"][0]["distances"] == [3, 5]


def test_with_rounds_the_factor_is_that_of_each_round():
    per_shot = {d: (1 - (1 - 0.2 * 3 ** (-d / 2)) ** d) / 2 for d in (3, 5, 9)}
    (found,) = compared(replace(row, rounds=row.distance) for row in rows_of(per_shot)).suppression
    assert found.per_round
    assert found.factor == pytest.approx(3)


def test_the_error_is_the_spread_over_runs():
    rng, scores = np.random.default_rng(0), []
    for _ in range(100):
        counts = {d: counted(rng, 0.1 * 3 ** (-d / 2), 10**6) for d in (3, 5, 7)}
        rows = [Row(quantity="ml", distance=d, value=v, stderr=e) for d, (v, e) in counts.items()]
        (found,) = compared(rows).suppression
        scores.append((found.factor - 3) / found.stderr)
    # 100 scores spread by 1 ± 0.07, less the widening by χ².
    assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.2


def test_there_is_none_above_threshold():
    assert 0.1 < max(found.p for found in compared(sampled_rows()).suppression) < 0.11


def test_a_rare_row_is_left_out():
    rows = rows_of({3: 0.01, 5: 0.0025, 7: 1e-20})
    (found,) = compared([*rows[:2], replace(rows[2], flags=(RARE,))]).suppression
    assert (found.factor, found.distances, found.flags) == (pytest.approx(4), (3, 5), (RARE,))


def test_a_factor_that_changes_is_marked():
    results = compared(rows_of({3: 0.1, 5: 0.01, 7: 0.005}))
    assert "10 at the smallest distances, 2 at the largest" in results.suppression[0].note
    assert "* Λ changes with distance" in str(results)


def test_a_rate_that_turns_up_again_is_reported_and_gives_no_number():
    results = cd.fit(rows_of({3: 0.05, 9: 0.002, 21: 1e-4, 31: 2e-4, 41: 8e-4}))
    turn = "falls up to d = 21, then rises 8-fold up to d = 41"
    assert results.fits[0].note.startswith("one rate cannot show a crossing")
    assert turn in results.fits[0].note
    assert [(found.factor, turn in found.note) for found in results.suppression] == [(None, True)]


def test_two_distances_never_show_a_factor_that_changes():
    # The rate of a round falls with d, and that of d rounds does not.
    rows = [replace(row, rounds=row.distance) for row in rows_of({3: 0.1, 5: 0.12})]
    results = compared(rows)
    assert "may be above threshold" in results.suppression[0].note
    assert "*" not in str(results)
    texts = [text.get_text() for text in cd.plot(results, figure="suppression").axes[0].texts]
    assert not any("changes with distance" in text for text in texts)
