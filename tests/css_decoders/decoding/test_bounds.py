import math

import numpy as np
import pytest

from css_decoders.decoding import bounds, measures
from css_decoders.decoding.rules import sampling_weights


def test_bounds_are_the_formulas_of_the_paper():
    def fidelities(interval):
        return bounds.root_fidelity(interval[::-1])

    assert fidelities(bounds.trace_distance_bounds(0.3)) == pytest.approx([0.7, 0.9775**0.5])
    nats, scale = 0.4 * math.log(2), 2 * math.log(8) + 3 / math.e
    assert fidelities(bounds.information_bounds(0.4, logical_qubits=2)) == pytest.approx(
        [1 - math.sqrt(math.log(2) / 2 * 0.4), math.sqrt(1 - nats**3 / (4 * scale**3))]
    )
    assert fidelities(bounds.petz_bounds(0.36)) == pytest.approx([0.8, 0.8**0.5])
    assert fidelities(bounds.worst_case_bounds(0.01, logical_qubits=2)) == pytest.approx(
        [1 - 4 * 0.1, math.sqrt((0.99 + 1 / 4) / (1 + 1 / 4))]
    )


@pytest.mark.parametrize("logical_qubits", [1, 2])
@pytest.mark.parametrize("sharpness", [0.1, 1, 10, 100])
def test_random_posteriors_obey_the_bounds(logical_qubits, sharpness):
    weights = sharpness * np.random.default_rng(1).normal(size=(500, 4**logical_qubits))
    log_p, _ = measures.normalise(weights)
    wrong = measures.complement(np.exp(log_p))
    petz, sw, ml = (
        (wrong * sampling_weights(log_p, alpha=alpha)).sum(axis=1) for alpha in (1, 2, math.inf)
    )
    for (lower, upper), inside in [
        (bounds.trace_distance_bounds(measures.trace_distance(log_p)), [ml, sw]),
        (
            bounds.information_bounds(measures.entropy_bits(log_p), logical_qubits=logical_qubits),
            [ml, sw],
        ),
        (bounds.petz_bounds(petz), [ml]),
    ]:
        assert np.all(lower <= np.array(inside) * (1 + 1e-9))
        assert np.all(np.array(inside) <= upper * (1 + 1e-9))


def test_the_average_is_that_over_the_six_axis_states():
    # A logical bit flip spoils four of the six, which form a 2-design.
    assert bounds.average_failure_rate(0.3, logical_qubits=1) == pytest.approx(0.3 * 4 / 6)


def test_tiny_rates_and_huge_codes_keep_their_meaning():
    assert bounds.petz_bounds(1e-30).lower == pytest.approx(5e-31, abs=0)
    assert bounds.trace_distance_bounds(1e-30).upper == pytest.approx(2e-30, abs=0)
    assert bounds.worst_case_bounds([0, 0.1], logical_qubits=5000).upper.tolist() == [0, 1]


@pytest.mark.parametrize("value", [-0.1, 1.5, math.nan])
def test_an_impossible_figure_is_refused(value):
    with pytest.raises(ValueError, match="between 0 and 1"):
        bounds.trace_distance_bounds(value)
