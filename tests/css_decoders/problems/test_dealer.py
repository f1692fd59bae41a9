import numpy as np
import pytest

from css_decoders.problems import dealer
from css_decoders.problems.parts import Part


@pytest.mark.parametrize("shots", [1, 64, 200])
@pytest.mark.parametrize("wrong", [None, (9, 1), (2, 2), (7, 128)])
def test_each_part_gets_its_checks(monkeypatch, shots, wrong):
    monkeypatch.setattr(dealer, "_BLOCK_BYTES", 1)
    groups = [np.array(group, dtype=int) for group in ([1, 2, 3], [0, 5, 7], [], [8])]
    syndromes = np.asfortranarray(
        np.random.default_rng(0).integers(2, size=(shots, 10), dtype="u1")
    )
    syndromes[:, [4, 6, 9]] = 0
    if wrong:
        syndromes[-1, wrong[0]] = wrong[1]
    parts = [Part(None, group, None, None) for group in groups]
    hands, passed = dealer.Dealer(parts, np.array([4, 6, 9]), None).deal(syndromes)
    assert passed.tolist() == [True] * (shots - 1) + [wrong is None]
    for hand, group in zip(hands, groups, strict=True):
        assert hand.flags.c_contiguous
        np.testing.assert_array_equal(hand, syndromes[:, group] & 1)
