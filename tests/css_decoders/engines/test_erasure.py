"""Pure erasure is decoded exactly, however many classes tie."""

from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import all_syndromes, joint_table
from support.random_problems import random_problem

import css_decoders as cd
import lattices
from css_decoders.decoding.factor import Factor
from css_decoders.engines import registry
from css_decoders.engines.erasure import ErasureStage
from css_decoders.engines.stages import Need, PartShots
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.shot_noise import ShotRates

pytestmark = pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")


@pytest.mark.parametrize("seed", range(30))
def test_it_equals_enumeration(seed):
    problem, rng = (
        random_problem(seed, observables=9 if seed % 2 else 3),
        np.random.default_rng(seed),
    )
    singles = rng.choice([0, 0.5], problem.num_singles)
    pairs = rng.choice([[1, 0, 0, 0], [0.25] * 4, [0.5, 0, 0, 0.5]], problem.num_pairs)
    syndromes = all_syndromes(problem)
    rates = ShotRates(
        *(np.tile(own, (len(syndromes), *[1] * own.ndim)) for own in (singles, pairs))
    )
    found = ErasureStage(Outcomes(problem)).settle(PartShots(syndromes, rates), Need.POSTERIOR, rng)
    factor, log_total = Factor.of(found.weights, np.arange(problem.num_observables), "erasure")
    joint = joint_table(replace(problem, probabilities=singles, pair_probabilities=pairs))
    possible = joint.any(axis=1)
    assert not found.left.size
    np.testing.assert_array_equal(log_total > -np.inf, possible)
    expected = joint[possible] / joint[possible].sum(axis=1, keepdims=True)
    np.testing.assert_allclose(np.exp(factor.table()[possible]), expected, atol=1e-12)


def test_a_tie_has_no_gap_beside_shots_that_need_the_beam():
    decoder = cd.Decoder(lattices.rotated(5), cd.BitFlip(0), engine="beam")
    syndrome = np.isin(np.arange(24), [10, 11, 17, 18, 23])
    erased = np.isin(np.arange(25), [5, 11, 12, 14, 17, 18, 19, 24])
    assert decoder.decode_with_confidence([syndrome], erased=[erased]).gap == 0
    priors = np.repeat([[0], [1e-9], [1e-3]], 25, axis=1)
    found = decoder.decode_with_confidence([syndrome] * 3, erased=[erased] * 3, priors=priors)
    assert (found.gap < 0.01).all()


def test_a_bicycle_code_never_fails_with_a_gap():
    results = cd.compare(
        lattices.bb72(), cd.Erasure(0.3), shots=1000, decoders=["ml"], post_select=[0, 1], workers=1
    )
    rates = sorted(row.value for row in results.rows if row.quantity.startswith("ml"))
    assert rates[0] == 0
    assert rates[-1] > 0.01


def test_it_needs_no_engine(monkeypatch):
    decoder = cd.Decoder(lattices.bb72(), cd.BitFlip(0), engine="auto")
    monkeypatch.setattr(registry, "ENGINES", [])
    found = decoder.decode_with_confidence(np.zeros((2, 72)), erased=[[0] * 72, [1] * 72])
    assert found.gap.tolist() == [np.inf, 0]
    with pytest.raises(cd.UnsupportedError, match="No engine"):
        decoder.decode_batch(np.zeros((1, 72)), priors=np.full(144, 0.01))
