import numpy as np
import pytest

from css_decoders.problems import splitter
from css_decoders.problems.parts import Part


@pytest.mark.parametrize("shots", [1, 64, 200])
@pytest.mark.parametrize("wrong", [None, (9, 1), (2, 2), (7, 128)])
def test_each_part_gets_its_checks(monkeypatch, shots, wrong):
    monkeypatch.setattr(splitter, "_BLOCK_BYTES", 1)
    groups = [np.array(group, dtype=int) for group in ([1, 2, 3], [0, 5, 7], [], [8])]
    syndromes = np.asfortranarray(
        np.random.default_rng(0).integers(2, size=(shots, 10), dtype="u1")
    )
    syndromes[:, [4, 6, 9]] = 0
    if wrong:
        syndromes[-1, wrong[0]] = wrong[1]
    parts = [Part(None, group, None, None) for group in groups]
    pieces, passed = splitter.SyndromeSplitter(parts, np.array([4, 6, 9]), None).split(syndromes)
    assert passed.tolist() == [True] * (shots - 1) + [wrong is None]
    for piece, group in zip(pieces, groups, strict=True):
        assert piece.flags.c_contiguous
        np.testing.assert_array_equal(piece, syndromes[:, group] & 1)
