import numpy as np
import pytest
from support.synthetic import counted, failure_rate

from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.experiments.crossing_search import search
from css_decoders.experiments.running.stopping import Stop
from css_decoders.results.results import Results
from css_decoders.results.rows import Row

SHOTS = 100_000


def searched(rates_by_decoder):
    def measure(rates, stop):
        rng = np.random.default_rng(0)
        rows = []
        for name, rate in rates_by_decoder.items():
            for d, p in ((d, p) for d in (9, 17, 25) for p in rates):
                value, stderr = counted(rng, rate(d, p), stop.shots)
                point = {"distance": d, "p": p, "shots": stop.shots}
                rows.append(Row(quantity=name, value=value, stderr=stderr, **point))
        return Results(tuple(rows))

    return Thresholds.of(search(measure, lambda p: 0 <= p <= 0.75, Stop(shots=SHOTS)))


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
