import numpy as np
import pytest
from support.synthetic import counted, failure_rate

from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.experiments.crossing_search import search
from css_decoders.experiments.running.stopping import Stop
from css_decoders.results.results import Results
from css_decoders.results.rows import TRACE_DISTANCE, Row

SHOTS = 100_000


def searched(rates_by_decoder, distances=(9, 17, 25), spent=None, shots=SHOTS, **options):
    def measure(rates, stop):
        rng = np.random.default_rng(0)
        rows = []
        for name, rate in rates_by_decoder.items():
            for d, p in ((d, p) for d in distances for p in rates):
                rarest = min(each(d, p) for each in rates_by_decoder.values())
                taken = int(min(stop.shots, (stop.failures or np.inf) / rarest))
                if spent is not None:
                    spent[p] = taken
                value, stderr = counted(rng, rate(d, p), taken)
                point = {"distance": d, "p": p, "shots": taken}
                rows.append(Row(quantity=name, value=value, stderr=stderr, **point))
        return Results(tuple(rows))

    return Thresholds.of(search(measure, lambda p: 0 <= p <= 0.75, Stop.at(shots), **options))


def crossing_at(threshold, sign=1):
    return lambda d, p: failure_rate(d, 0.11 * p / threshold, sign=sign)


@pytest.mark.parametrize(("threshold", "sign"), [(0.004, 1), (0.11, 1), (0.45, 1), (0.3, -1)])
def test_the_search_spends_its_shots_at_the_crossing(threshold, sign):
    results = searched({"ml": crossing_at(threshold, sign)})
    fit = results.fit("ml")
    assert abs(fit.threshold - threshold) < 3.5 * fit.stderr < 0.015 * threshold
    assert all(row.shots == SHOTS and abs(row.p / threshold - 1) < 0.25 for row in results.rows)


def test_a_baseline_gets_rates_of_its_own():
    results = searched({"ml": crossing_at(0.19), "mwpm": crossing_at(0.14)})
    assert [fit.threshold for fit in results.fits] == pytest.approx([0.19, 0.14], abs=0.001)


def test_a_search_that_finds_nothing_says_where_it_looked():
    results = searched({"ml": lambda d, p: p / d})
    assert results.fit("ml").threshold is None
    assert "from 0.0003 to 0.7" in results.notes[0]


def test_the_grid_reaches_the_crossing_of_every_rule_and_measure():
    crossings = {"ml": 0.09, "petz": 0.11, TRACE_DISTANCE: 0.13}
    results = searched({name: crossing_at(p) for name, p in crossings.items()})
    assert [fit.threshold for fit in results.fits] == pytest.approx(
        [*crossings.values()], abs=0.001
    )


@pytest.mark.parametrize("threshold", [0.0015, 0.006, 0.011, 0.033, 0.11])
def test_with_repeated_rounds_few_shots_are_spent_above_threshold(threshold):
    def steep(crossing):
        return lambda d, p: failure_rate(d, 0.11 + 0.2 * np.log(p / crossing))

    spent, decoders = {}, {"ml": steep(threshold), "mwpm": steep(0.8 * threshold)}
    results = searched(decoders, (3, 5, 7), spent, shots=None, repeated_rounds=True)
    expected = [threshold, 0.8 * threshold]
    assert [fit.threshold for fit in results.fits] == pytest.approx(expected, rel=0.04)
    assert max(spent) < max(1.7 * threshold, 0.0051)
    assert sum(shots for p, shots in spent.items() if p > threshold) < 10_000


def test_a_decoder_with_no_threshold_does_not_send_the_search_far_above_the_others():
    spent, decoders = {}, {"ml": crossing_at(0.01), "broken": lambda d, p: 0.5}
    results = searched(decoders, (3, 5, 7), spent, repeated_rounds=True)
    assert results.fit("ml").threshold == pytest.approx(0.01, rel=0.02)
    assert max(spent) < 0.02


def test_a_crossing_that_the_pilot_misplaced_is_followed():
    def measure(rates, stop):
        threshold = 0.11 if stop.shots == SHOTS else 0.095
        return Results(
            tuple(
                Row(quantity="ml", distance=d, p=p, stderr=1e-3, value=crossing_at(threshold)(d, p))
                for d in (9, 17, 25)
                for p in rates
            )
        )

    results = Thresholds.of(search(measure, lambda p: p > 0, Stop(shots=SHOTS)))
    assert results.fit("ml").threshold == pytest.approx(0.11, abs=0.001)
