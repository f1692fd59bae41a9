import itertools
import json

import numpy as np
import pytest
import stim
from scipy.stats import norm
from support.enumeration import joint_table

import css_decoders as cd
import lattices
from css_decoders.cli.main import main
from css_decoders.problems.problem import DecodingProblem

ROOT_PI = np.sqrt(np.pi)


def assert_near(row, expected):
    assert abs(row.value - expected) < 4.5 * row.stderr


def erased_rate(code, q, px):
    """Return ML's failure rate, summed over every pattern of erasures."""
    total = 0
    for erased in map(np.array, itertools.product([False, True], repeat=code.n)):
        noise = cd.PauliNoise(np.where(erased, 0.25, px), erased / 4, erased / 4)
        table = joint_table(DecodingProblem.from_code(code, noise))
        total += np.where(erased, q, 1 - q).prod() * (1 - table.max(axis=1).sum())
    return total


@pytest.mark.parametrize("code", [lattices.leung(), lattices.five_qubit()], ids=str)
@pytest.mark.parametrize("px", [0, 0.1])
def test_erasures_fail_as_a_sum_over_all_patterns_says(code, px):
    noise = cd.Erasure(0.3, cd.BitFlip(px))
    results = cd.compare(code, noise, decoders=["ml"], blind=True, shots=8000)
    assert_near(results.row("ml", student_noise=""), erased_rate(code, 0.3, px))
    averaged = cd.compare(code, noise.averaged(), exact=True).row("ml").value
    assert_near(results.row("ml", student_noise="blind"), averaged)


def test_given_the_erasures_alone_matching_and_bposd_are_optimal():
    decoders = ["ml", "mwpm", "bposd", "mwpm-correlated"]
    results = cd.compare(lattices.planar(4), cd.Erasure(0.4), decoders=decoders, shots=400)
    assert results.row("ml").value > 0.1
    assert results.row("mwpm").difference == pytest.approx(0, abs=1e-12)
    assert results.row("bposd").difference == pytest.approx(0, abs=1e-12)
    assert "--blind" in results.notes[0]


def test_every_qubit_erased_leaves_a_guess():
    results = cd.compare(lattices.rotated(3), cd.Erasure(1), shots=64)
    assert [results.row(name).value for name in ("ml", "mwpm")] == pytest.approx([0.75, 0.75])


@pytest.mark.parametrize("sigma", [0.05, 0.6, 3])
def test_gkp_rates_are_ratios_of_gaussian_sums(sigma):
    remainders = np.linspace(-ROOT_PI / 2, ROOT_PI / 2, 10).reshape(5, 1, 2)
    density = norm.pdf(remainders[..., None] + ROOT_PI * np.arange(-40, 40), scale=sigma)
    expected = density[..., 1::2].sum(axis=-1) / density.sum(axis=-1)
    np.testing.assert_allclose(cd.GKP(sigma).flip_rates(remainders), expected, rtol=1e-9)


def test_analog_values_decode_a_repetition_code_as_the_definition_does():
    sigma, noise = 0.6, cd.GKP(0.6)
    shifts = np.random.default_rng(0).normal(scale=sigma, size=(200_000, 3))
    odd = np.round(shifts / ROOT_PI) % 2 == 1
    density = norm.pdf(shifts[..., None] + ROOT_PI * np.arange(-6, 6), scale=sigma)
    bit = (np.log(density[..., ::2].sum(-1) / density[..., 1::2].sum(-1)).sum(axis=1) < 0).mean()
    phase = (1 - (1 - 2 * odd.mean()) ** 3) / 2
    assert noise.averaged().probabilities(1)[0, [1, 3]].sum() == pytest.approx(
        odd.mean(), abs=0.002
    )
    results = cd.compare(
        lattices.repetition(3), noise, decoders=["ml", "mwpm"], blind=True, shots=4000
    )
    assert_near(results.row("ml", student_noise=""), 1 - (1 - bit) * (1 - phase))
    assert results.row("mwpm", student_noise="").difference == pytest.approx(0, abs=1e-9)
    blind = results.row("ml", student_noise="blind")
    assert blind.difference > 5 * blind.difference_stderr


def test_gkp_qubits_flip_x_and_z_whatever_the_codes_frame():
    code, noise = lattices.xy(3), cd.GKP(0.55)
    blind = cd.compare(code, noise, decoders=["ml"], blind=True).row("ml", student_noise="blind")
    assert_near(blind, cd.compare(code, noise.averaged(), exact=True).row("ml").value)


def test_a_heralded_circuit_is_the_erasure_that_it_is():
    circuit = stim.Circuit("""
        HERALDED_ERASE(0.3) 0 1 2
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        DETECTOR rec[-3]
        X_ERROR(0.1) 0 1 2
        M 0 1 2
        DETECTOR rec[-1] rec[-2]
        DETECTOR rec[-2] rec[-3]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)
    # With 3, 2, 1 or no qubits left, ML fails at 0.028, 0.1, 0.1 and 1/2.
    expected = 0.7**3 * 0.028 + (1 - 0.7**3 - 0.3**3) * 0.1 + 0.3**3 / 2
    exact = cd.compare(circuit, exact=True)
    assert [exact.row(name).value for name in ("ml", "mwpm")] == pytest.approx([expected] * 2)
    for row in cd.compare(circuit, shots=3000).rows:
        assert not row.approximate
        assert_near(row, exact.row(row.quantity).value)


@pytest.mark.parametrize(
    ("flags", "noise"),
    [
        ("--noise erasure --p 0.2", "erasure"),
        ("--erasure 0.2 --p 0.05 --student 0.2 --rounds 2", "bitflip (erasure=0.2)"),
        ("--noise gkp --p 0.5 --student 0.4 --blind", "gkp"),
    ],
)
def test_the_command_line(flags, noise, capsys):
    assert (
        main(f"compare --code rotated --distance 3 --shots 64 --format json {flags}".split()) == 0
    )
    assert {row["noise"] for row in json.loads(capsys.readouterr().out)["rows"]} == {noise}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare --noise erasure --p 0.1 --exact", "every readout"),
        ("compare --noise gkp --p 0.5 --rounds 3", "one round"),
        ("compare --noise gkp --p=-1", "standard deviation"),
        ("compare --noise gkp --p 0.5 --erasure 0.1", "on top of Pauli noise"),
        ("compare --p 0.1 --erasure 2", "not a probability"),
        ("compare --p 0.1 --blind", "has neither"),
        ("compare --p 0.1 --student-noise gkp", "these shots have none"),
        ("compare --noise erasure --p 0.1 --sampling rare", "direct"),
        ("recover --noise erasure --p 0.1", "compare"),
    ],
)
def test_what_does_not_apply_is_refused(command, message, capsys):
    assert main(f"{command} --code steane".split()) == 2
    assert message in capsys.readouterr().err
