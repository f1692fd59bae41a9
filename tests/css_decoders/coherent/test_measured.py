"""The logical rotation that a measurement leaves."""

import numpy as np
import pytest
import scipy.linalg

import css_decoders as cd
import lattices
from css_decoders.coherent.measured import measure_rotation

ROTATED = lattices.rotated(3)


@pytest.mark.parametrize("axis", "XZ")
@pytest.mark.parametrize("code", [ROTATED, lattices.steane(), lattices.shor()], ids=repr)
def test_the_corrected_state_is_the_code_state_turned_by_the_logical_angle(code, axis):
    """In the basis of the other axis, a Pauli is a permutation and a syndrome is a parity."""
    noise = cd.Rotation(np.random.default_rng(0).uniform(-0.6, 0.6, code.n), axis=axis)
    shots = measure_rotation(code, noise, shots=30, seed=1)
    predictions = cd.Decoder(code, noise.twirled()).decode_batch(shots.syndromes)
    corrections = code.pauli_with(shots.syndromes, predictions)["XZ".index(axis)]
    checks, reading, flipping = (
        (code.hz, code.lz, code.lx) if axis == "X" else (code.hx, code.lx, code.lz)
    )
    index, places = np.arange(2**code.n), 1 << np.arange(code.n)
    bits = index[:, None] >> np.arange(code.n) & 1
    in_code = ~(bits @ checks.T % 2).any(axis=1)
    state = zero = in_code & (bits @ reading[0] % 2 == 0)
    one = zero[index ^ flipping[0] @ places]
    for place, angle in zip(places, noise.angle, strict=True):
        state = np.cos(angle) * state + 1j * np.sin(angle) * state[index ^ place]
    for correction, (angle,) in zip(corrections, shots.logical_angles(predictions), strict=True):
        left = state[index ^ correction @ places] * in_code
        expected = np.cos(angle) * zero + 1j * np.sin(angle) * one
        overlap = abs(np.vdot(expected, left)) / np.linalg.norm(left) / np.linalg.norm(expected)
        assert overlap == pytest.approx(1, abs=1e-12)


def test_the_likeliest_class_leaves_the_smallest_angle():
    shots = measure_rotation(lattices.rotated(5), cd.Rotation(0.4), shots=100, seed=0)
    infidelity = (abs(shots.amplitudes()) ** 2).min(axis=1, keepdims=True)
    np.testing.assert_allclose(np.sin(shots.logical_angles()) ** 2, infidelity, rtol=1e-10)


def test_each_patch_has_its_own_angle():
    twice = (scipy.linalg.block_diag(m, m) for m in (ROTATED.hx, ROTATED.hz, ROTATED.lz))
    code = lattices.CSSCode(next(twice), next(twice), lz=next(twice))
    shots = measure_rotation(code, cd.Rotation([0.0] * 9 + [0.3] * 9), shots=20, seed=0)
    still, turned = shots.logical_angles().T
    assert not still.any()
    assert turned.all()
    np.testing.assert_array_equal(shots.logical_angles([[1, 0, 0, 0]] * 20)[:, 0], np.pi / 2)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (lattices.planar(3), "odd weight"),
        (lattices.rotated(4), "even weight"),
        (lattices.toric(3), "2 logical qubits"),
    ],
)
def test_a_code_that_leaves_no_rotation_says_so(code, cause):
    shots = measure_rotation(code, cd.Rotation(0.2), shots=3, seed=0)
    with pytest.raises(cd.UnsupportedError, match=cause):
        shots.logical_angles()


def test_with_a_spread_the_correction_must_come_from_a_decoder():
    shots = measure_rotation(ROTATED, cd.Rotation.gaussian(0.2, 0.3), shots=5, seed=0)
    with pytest.raises(ValueError, match="flips that no decoder sees"):
        shots.logical_angles()
    with pytest.raises(ValueError, match=r"shape \(5,\). Give \(5, 2\)"):
        shots.logical_angles(np.zeros(5))
    assert shots.logical_angles(np.zeros((5, 2))).shape == (5, 1)


@pytest.mark.parametrize(
    ("code", "noise", "shots", "error", "message"),
    [
        (ROTATED, cd.BitFlip(0.1), 1, TypeError, "BitFlip, not a rotation"),
        (ROTATED.hz, cd.Rotation(0.1), 1, TypeError, "The code is"),
        (ROTATED, cd.Rotation([0.1, 0.2]), 1, ValueError, "2 qubits, but the code has 9"),
        (ROTATED, cd.Rotation(0.1), 0, ValueError, "shots = 0"),
        (lattices.five_qubit(), cd.Rotation(0.1), 1, cd.UnsupportedError, "not a CSS code"),
    ],
)
def test_bad_input_is_refused(code, noise, shots, error, message):
    with pytest.raises(error, match=message):
        measure_rotation(code, noise, shots=shots)
